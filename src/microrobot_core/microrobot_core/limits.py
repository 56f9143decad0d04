"""How large an input may be. docs/reference/input.md lists these limits for users."""

MAX_FILE_BYTES = 2_000_000
MAX_VALUES = 200_000  # in a YAML file, with its aliases written out
MAX_NESTING = 20

MAX_PLAN_BYTES = 32_000_000
MAX_PLAN_VALUES = 4_000_000
MAX_PLAN_LISTS = 1_000_000
MAX_PUSHES = 10_000

MAX_ROBOTS = 1000
MAX_ENTRIES = 1000  # parts, deliveries, groups, and the items of a rig or calibration file's lists
MAX_BOXES = 5000  # polygons too
MAX_POLYGON_CORNERS = 500
MAX_CORNERS = 10_000  # of all polygons together
MAX_PLACES = 10_000
MAX_PLACE_WAYPOINTS = 1_000_000  # in all places together

MAX_COST = 10_000  # of one move
MAX_PENALTY = 1_000_000
MAX_SOFT_TASKS = 100

MAX_FORMULA_CHARACTERS = 500_000  # in all formulas together
MAX_FORMULA_DEPTH = 100
MAX_ATOMS = 200_000  # any@ and all@ count once for each robot
MAX_TIME_BOUND = 10_000  # steps

MAX_FAULTS = 50
