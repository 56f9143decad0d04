"""Where each released module and name is now. Add a row whenever one moves. Never drop one."""

MODULES: dict[str, str] = {}
"""A released module that moved as a whole, and its path now."""

NAMES: dict[str, dict[str, str]] = {
    "microrobot_planner": {
        "InputError": "microrobot_core.errors:InputError",
        "Plan": "microrobot_core.plan:Plan",
        "load_plan": "microrobot_core.plan:load_plan",
        "load_rig": "microrobot_core.rig:load_rig",
        "load_task": "microrobot_planner.reading:load_task",
        "parse_task": "microrobot_planner.reading:parse_task",
        "plan": "microrobot_planner.planning:plan",
        "verify": "microrobot_planner.verifier:verify",
    },
}
"""For a released module, the names that it no longer holds, each with its home as `module:name`.

The module may have stayed, moved, become a folder, or gone.
"""
