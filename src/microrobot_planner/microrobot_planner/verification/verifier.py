"""Checking any plan against a task. It shares no search code and no automaton with the engine."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from microrobot_core.board import Waypoint
from microrobot_core.errors import InputError
from microrobot_core.plan import Plan, TeamState, count_moves
from microrobot_core.task import Move, Task
from microrobot_planner.ltl.formula import Formula, Op, Quantified, Timed
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.ltl.semantics import entry_at, steps_until, truth
from microrobot_planner.verification.pricing import priced
from microrobot_planner.verification.pushes import PushError, read_pushes, same_pushes
from microrobot_planner.verification.screening import suspect_steps
from microrobot_planner.verification.tracks import breaches


@dataclass(frozen=True)
class Verdict:
    """For an invalid plan, the message names the first step or conjunct that fails."""

    valid: bool
    message: str

    def __bool__(self) -> bool:
        return self.valid


def verify(task: Task, plan: Plan) -> Verdict:
    """Whether the plan carries out the task. It does not say whether a shorter plan exists."""
    if fault := next(_faults(task, parse_task_formulas(task), plan), None):
        return Verdict(False, fault)
    moves = count_moves(plan.prefix, plan.suffix)
    message, plan = (
        f"{moves} moves in {plan.steps()} steps",
        priced(task, in_task_order(task, plan)),
    )
    if task.costs or task.soft:
        message += f", at a cost of {plan.cost}"
    if plan.broken:
        message += ", giving up " + " and ".join(f"'{text}'" for text in plan.broken)
    return Verdict(True, message)


def _faults(task: Task, formulas: list[Formula], plan: Plan) -> Iterator[str]:
    """Only the first fault is meaningful: each check relies on those before it."""
    yield from shape_faults(task, plan)
    plan = in_task_order(task, plan)
    for (robot, start), found in zip(task.robots.items(), plan.state(0), strict=True):
        if found != start:
            yield f"{_step(plan, 0)}: {robot} starts on c{start}, but the plan has c{found}"
    position = cache(lambda waypoint: complex(*task.board.position(waypoint)))
    for step in suspect_steps(task, plan):
        moves = dict(
            zip(plan.robots, zip(*map(plan.state, (step - 1, step)), strict=True), strict=True)
        )
        for fault in _motion_faults(task, moves, position):
            yield f"{_step(plan, step)}: {fault}"
    if task.parts or plan.pushes:
        yield from _assembly_faults(task, formulas, plan)
    for formula in formulas:
        if not truth(formula, plan)[0]:
            yield f"'{formula.text}' does not hold{_evidence(task, formula, plan)}"
    if plan.moves not in (None, counted := count_moves(plan.prefix, plan.suffix)):
        yield f"the plan says that it has {plan.moves} moves, but it has {counted}"
    true = priced(task, plan)
    if plan.moves is not None and plan.cost not in (None, true.cost):
        yield f"the plan says that it costs {plan.cost}, but it costs {true.cost}"
    if plan.moves is not None and (kept := set(plan.broken) - set(true.broken)):
        yield f"the plan says that it gives up '{min(kept)}', but it does not"


def _assembly_faults(task: Task, formulas: list[Formula], plan: Plan) -> Iterator[str]:
    try:
        found = read_pushes(task, plan)
    except PushError as error:
        yield str(error) if error.step is None else f"{_step(plan, error.step)}: {error}"
        return
    if plan.pushes and not same_pushes(plan.pushes, found):
        yield "the plan lists other pushes than its routes make"
    for push, cell, rule in breaches(formulas, plan, found):
        where = f"{push.robot} passes c{cell} to push {push.part}"
        yield f"{_step(plan, push.start_step + 1)}: {where}, which breaks '{rule.text}'"


def shape_faults(task: Task, plan: Plan) -> Iterator[str]:
    if not plan.exists:
        yield f"there is no plan: the status is {plan.status}"
    if sorted(plan.robots) != sorted(task.robots):
        yield f"the plan moves {', '.join(plan.robots)}, but the task has {', '.join(task.robots)}"
    if not plan.suffix:
        yield "the suffix is empty; a team that ends at rest has a suffix of one entry"
    for step, state in enumerate(plan.prefix + plan.suffix):
        if len(state) != len(plan.robots):
            yield f"{_step(plan, step)}: {len(state)} waypoints for {len(plan.robots)} robots"


def in_task_order(task: Task, plan: Plan) -> Plan:
    columns = [plan.robots.index(robot) for robot in task.robots]

    def reorder(states: tuple[TeamState, ...]) -> tuple[TeamState, ...]:
        return tuple(tuple(state[column] for column in columns) for state in states)

    return replace(
        plan, robots=tuple(task.robots), prefix=reorder(plan.prefix), suffix=reorder(plan.suffix)
    )


def _motion_faults(
    task: Task, moves: dict[str, Move], position: Callable[[Waypoint], complex]
) -> Iterator[str]:
    for robot, (source, target) in moves.items():
        if source == target:
            continue
        try:
            task.board.check(target)
        except InputError as error:
            yield f"{robot}: {error}"
        if target not in task.board.neighbours(source):
            yield f"{robot} goes from c{source} to c{target}, which is not one diagonal move"
        if reason := task.why_unusable(target):
            yield f"{robot} goes to c{target}, but {reason}"
        if box := task.box_touched((source, target)):
            yield f"{robot} touches the obstacle {box} between c{source} and c{target}"
        if task.is_given_up((source, target)):
            yield f"{robot} goes from c{source} to c{target}, which does not work on this rig"
    # Robots that end a step two moves beyond the separation were never within it.
    names, ends = list(moves), np.array([position(target) for _, target in moves.values()])
    near = np.triu(np.abs(ends[:, None] - ends) < task.separation + 1.5, 1)
    for first, second in ((names[i], names[j]) for i, j in zip(*near.nonzero(), strict=True)):
        if not task.apart(moves[first], moves[second]):
            yield f"{first} and {second} are {task.why_too_close(moves[first], moves[second])}"


def _evidence(task: Task, formula: Formula, plan: Plan) -> str:
    """The step at which a false formula is decided, where a single step does that."""
    if isinstance(formula, Quantified) and formula.name == "&":
        pairs = zip(task.groups.get(formula.group) or task.robots, formula.args, strict=False)
        robot, false = next((robot, arg) for robot, arg in pairs if not truth(arg, plan)[0])
        return f" for {robot}{_evidence(task, false, plan)}"
    if isinstance(formula, Timed):
        return _timed_evidence(formula, plan)
    if not isinstance(formula, Op) or formula.name not in ("G", "U", "W", "R"):
        return ""
    needed = formula.args[-1 if formula.name == "R" else 0]
    values = truth(needed, plan)
    if all(values):
        return f": '{formula.args[-1].text}' never happens"
    return f": '{needed.text}' is false at {_step(plan, values.index(False))}"


def _timed_evidence(formula: Timed, plan: Plan) -> str:
    goal, sense = formula.args[-1], formula.operator in "FU"
    step = (
        formula.first + steps_until(plan, truth(goal, plan), sense)[entry_at(plan, formula.first)]
    )
    if not sense:
        return f": '{goal.text}' is false at step {step}"
    if step <= formula.last:
        rule = formula.args[0]
        return f": '{rule.text}' is false at {_step(plan, truth(rule, plan).index(False))}"
    late = f"happens only at step {step}" if step < math.inf else "never happens"
    return f": from step {formula.first} on, '{goal.text}' {late}"


def _step(plan: Plan, step: int) -> str:
    if step < len(plan.prefix):
        return f"step {step} (prefix[{step}])"
    if step == plan.steps():
        return f"step {step} (from the suffix's last entry back to its first)"
    return f"step {step} (suffix[{step - len(plan.prefix)}])"
