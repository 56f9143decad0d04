# The 8x8 rig of Kantaros and others. Values marked "assumed" are not in their paper.
# To describe another rig, write a file with the keys that differ and pass it with --rig.
format: 1
board: 8x8
defaults: shipped             # auto: the lengths that a file leaves out follow its pitch

coil:                         # concentric square turns
  pitch_mm: 4.33
  turns: 5
  trace_width_mm: 0.178
  trace_spacing_mm: 0.178     # also between neighbouring coils
  trace_thickness_mm: 0.178
  max_current_a: 1.0

robot:                        # a disc, magnetised through its thickness
  diameter_mm: 3.125
  thickness_mm: 0.79
  polarisation_t: 1.30        # N42
  density_kg_m3: 7500
  gap_mm: 0.2                 # from the traces to the magnet; assumed
  influence_radius_mm: auto   # the separation of a task that sets none; auto: from the magnet

pusher:                       # what of a robot touches parts; assumed
  outline_mm: round           # or a convex outline about the magnet, as [[x, y], ...]
  diameter_mm: auto           # of a round one; auto: the robot's own rim

supply:
  max_current_a: 60           # the mean over a PWM cycle
  peak_current_a: 60          # at any moment, however the boards' pulses coincide

heat:                         # of each coil; both assumed
  continuous_current_a: 0.7   # the RMS current that it may carry for ever
  time_at_max_current_s: 30   # and, from cold, max_current_a for this long

control:
  rate_hz: 3
  arrival_mm: 0.4             # as measured, which keeps the true error under 0.5 mm
  max_pose_age_s: 0.6         # older poses switch the coils off
  stamp_lag_s: 0              # how much older a picture is than its time stamp says
  hold_timeout_s: 10          # a run fails after this long without poses or the controller
  step_timeout_s: 20          # a run fails when one step takes this long
  stall_s: 2                  # a robot that comes no nearer for this long backs off and retries
  move_tries: 3               # a move that fails this often in a row is avoided from then on
  max_replans: 30             # a run fails when one lap needs more new plans than this
  min_distance_mm: auto       # closer robots switch the coils off; auto: 0.8 of the separation

assembly:
  aim_mm: 0.4                 # a part that is measured farther from its target is pushed again
  tolerance_mm: 1.0           # no run completes with a delivered part farther off
  stroke_mm: 0.7              # how far a part is pushed between two looks

patterns:                     # how the driver chooses currents, and what it assumes
  kind: derived               # from the force model; or fixed, a table; or paper, equal currents
  friction_coefficient: 0.1   # assumed, as are the next five
  adhesion_un: 197            # the sideways force that moves a weightless robot
  sliding_ratio: 0.75         # sliding friction over breakaway force
  drag_n_s_m: 0.018           # the force against a sliding robot, over its speed
  friction_error: 0.3         # the real friction may be this share lower or higher
  coil_gain_error: 0.1        # and each coil this share weaker or stronger

controller:
  baud: 500000
  watchdog_s: 0.8             # the controller switches off after this long without an update

wiring:                       # all assumed; docs/hardware/hardware.md explains it
  multiplexer: 0x77           # the TCA9548A's address, or none
  share_allcall: false        # true allows an SX1509 at 0x70
  oe_line: false              # true once the Uno can switch the boards off without the I2C bus
  polarity: 1                 # -1 if a coil attracts with its direction pin high
  amps_per_duty: 1.0          # a coil's current at full duty, 1.8 at most; measure it
  boards:                     # numbered from 1; those that carry no coil are not used
    - {multiplexer_channel: 0, pca9685: 0x40, sx1509: 0x3e}
    - {multiplexer_channel: 1, pca9685: 0x40, sx1509: 0x3e}
    - {multiplexer_channel: 2, pca9685: 0x40, sx1509: 0x3e}
    - {multiplexer_channel: 3, pca9685: 0x40, sx1509: 0x3e}
    - {multiplexer_channel: 4, pca9685: 0x40, sx1509: 0x3e}
    - {multiplexer_channel: 5, pca9685: 0x40, sx1509: 0x3e}
    - {multiplexer_channel: 6, pca9685: 0x40, sx1509: 0x3e}
    - {multiplexer_channel: 7, pca9685: 0x40, sx1509: 0x3e}
  # c1 to c16 are on channels 0 to 15 of board 1, and so on. List the coils that differ, as in
  # {c7: {board: 2, channel: 0, polarity: -1, amps_per_duty: 0.9, strength: 1.1}}
  coils: {}

simulation:                   # read by the simulated rig alone
  friction_coefficient: 0.1   # assumed
  adhesion_un: 197            # fitted: robots at rest ignore each other from 15 mm on
  sliding_ratio: 0.75         # sliding friction over breakaway force; assumed
  drag_n_s_m: 0.018           # assumed
  coil_gain_error: 0.1        # each coil is up to this much stronger or weaker; assumed
  pwm_hz: none                # none: each coil carries its mean current; the firmware's is 1526
  placement_error_mm: 0.2     # robots begin up to this far from their starts; assumed
  parts:                      # all assumed
    thickness_mm: 0.79
    density_kg_m3: 1180       # printed resin
    friction_coefficient: 0.3 # on the board
    film: 0.5                 # adhesion and drag for a given area, as a share of a robot's
    contact_friction: 0.3     # against a pusher or another part
  camera:
    width_px: 1280            # assumed
    height_px: 1024           # assumed
    rate_hz: 13
    latency_s: 0.08           # assumed, as are the next four
    perspective: 0.03         # how far the board's corners shift, as a share of its size
    blur_px: 1.2
    noise_levels: 3           # standard deviation, out of 255
    uneven_light: 0.3         # the darkest part of the image is this much dimmer
