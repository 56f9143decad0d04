"""Where each released module and name is now. Add a row whenever one moves. Never drop one."""

MODULES: dict[str, str] = {
    "microrobot_core.conform": "microrobot_core.parsing.normalise",
    "microrobot_core.decoding": "microrobot_core.parsing.encodings",
    "microrobot_core.document": "microrobot_core.parsing.document",
    "microrobot_core.fields": "microrobot_core.physics.magnetic_force",
    "microrobot_core.floor": "microrobot_core.push_rules",
    "microrobot_core.forces": "microrobot_core.physics.force_table",
    "microrobot_core.frames": "microrobot_core.values.names",
    "microrobot_core.health": "microrobot_core.values.diagnostics",
    "microrobot_core.pasted": "microrobot_core.parsing.text_repair",
    "microrobot_core.plan_file": "microrobot_core.formats.plan_file",
    "microrobot_core.recovery": "microrobot_core.values.recovery",
    "microrobot_core.ros.shell": "microrobot_core.ros.base_node",
    "microrobot_core.run": "microrobot_core.values.state",
    "microrobot_core.spelling": "microrobot_core.parsing.literals",
    "microrobot_core.starts": "microrobot_core.formats.start_checks",
    "microrobot_core.task_file": "microrobot_core.formats.task_file",
    "microrobot_core.task_model": "microrobot_core.formats.task_keys",
    "microrobot_core.task_values": "microrobot_core.formats.task_values",
    "microrobot_core.validation": "microrobot_core.values.validation",
    "microrobot_core.yaml_tree": "microrobot_core.parsing.yaml_tree",
}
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
