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
    "microrobot_planner.assembly.conduct": "microrobot_planner.assembly.task_automaton",
    "microrobot_planner.assembly.refusals": "microrobot_planner.assembly.infeasibility",
    "microrobot_planner.assembly.solo": "microrobot_planner.assembly.push_search",
    "microrobot_planner.assembly.team": "microrobot_planner.assembly.team_search",
    "microrobot_planner.assembly.ways": "microrobot_planner.assembly.moves",
    "microrobot_planner.exact.fleet": "microrobot_planner.exact.prioritised",
    "microrobot_planner.exact.race": "microrobot_planner.exact.portfolio",
    "microrobot_planner.exact.reasons": "microrobot_planner.exact.conflicts",
    "microrobot_planner.exact.solo": "microrobot_planner.exact.single_robot",
    "microrobot_planner.formula": "microrobot_planner.ltl.formula",
    "microrobot_planner.laps": "microrobot_planner.verification.laps",
    "microrobot_planner.mission.briefing": "microrobot_planner.mission.push_spec",
    "microrobot_planner.mission.desk": "microrobot_planner.mission.task_switch",
    "microrobot_planner.mission.ledger": "microrobot_planner.mission.deliveries",
    "microrobot_planner.mission.monitor": "microrobot_planner.ltl.monitor",
    "microrobot_planner.mission.progression": "microrobot_planner.ltl.progression",
    "microrobot_planner.mission.witness": "microrobot_planner.mission.observer",
    "microrobot_planner.names": "microrobot_planner.ltl.names",
    "microrobot_planner.normal_form": "microrobot_planner.ltl.normal_form",
    "microrobot_planner.parser": "microrobot_planner.ltl.parser",
    "microrobot_planner.pushes": "microrobot_planner.verification.pushes",
    "microrobot_planner.semantics": "microrobot_planner.ltl.semantics",
    "microrobot_planner.tokens": "microrobot_planner.ltl.lexer",
    "microrobot_planner.translation": "microrobot_planner.ltl.translation",
    "microrobot_planner.verifier": "microrobot_planner.verification.verifier",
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
        "verify": "microrobot_planner.verification.verifier:verify",
    },
}
"""For a released module, the names that it no longer holds, each with its home as `module:name`.

The module may have stayed, moved, become a folder, or gone.
"""
