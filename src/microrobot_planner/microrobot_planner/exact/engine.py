"""From a task to ever better answers."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.exact import conflicts
from microrobot_planner.exact.compaction import compact
from microrobot_planner.exact.kernels.schedule import ROBOT
from microrobot_planner.exact.motion import Incumbent, Motion
from microrobot_planner.exact.portfolio import race
from microrobot_planner.exact.prioritised import Fleet
from microrobot_planner.exact.problem import Problem, Setting
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.verification.verifier import verify

_PATIENCE = 2_000_000  # work on a resting plan, before a plan with a lap is sought as a stand-in
_HASTE_WORK = 15_000  # the least that is spent on saving steps
_REPORT_WORK = 20  # between reports, for each robot and step: a report must be verified


def solve(task: Task) -> Iterator[Plan]:
    """Yield the best plan and bound as they improve. The last answer is optimal or infeasible."""
    written = parse_task_formulas(task)
    problem = Problem(Setting(task), written)
    blank = answer = Plan(status="unknown", engine="exact", robots=tuple(task.robots))
    shown: Motion | None = None
    work = due = 0
    for incumbent, is_final, spent in _standings(problem):
        work += spent
        if incumbent.bound == math.inf or (work < due and not is_final):
            continue
        if incumbent.best and incumbent.best is not shown:
            shown = incumbent.best
            answer = problem.plan_of(compact(problem, shown))
            due = work + _REPORT_WORK * answer.steps() * len(task.robots)
        elif answer.lower_bound == incumbent.bound and not is_final:
            continue
        answer = replace(answer, lower_bound=int(incumbent.bound))
        yield answer
    if shown:
        final = _hastened(problem, shown, work) or answer
        yield replace(final, status="optimal", lower_bound=final.moves)
    else:
        for reason in conflicts.explain(problem.setting, written, work):
            yield replace(blank, status="infeasible", reason=reason)


def _standings(problem: Problem) -> Iterator[tuple[Incumbent, bool, int]]:
    """The standing that counts, whether it is the last, and the work since the one before.

    Plans that end at rest are the only ones that count if there are any. Until that is known, the
    standing of plans with a lap is the one to tell: its bound holds for both kinds.
    """
    resting, lapping = Incumbent(), Incumbent()
    rests, laps = race(problem, False, resting), race(problem, True, lapping)
    lead = -_PATIENCE
    for work in rests:
        yield resting if resting.best else lapping, False, work
        lead += work
        while not resting.best and lead > 0 and (work := next(laps, 0)):
            yield lapping, False, work
            lead -= work
        if lapping.bound == math.inf:
            return
    if resting.best:
        yield resting, True, 0
        return
    for work in laps:
        yield lapping, False, work
    yield lapping, True, 0


def _hastened(problem: Problem, motion: Motion, work: int) -> Plan | None:
    """A plan with as many moves as this shortest motion and fewer steps, if one turns up."""
    motion = compact(problem, motion)
    if (
        problem.counts_steps
        or motion.steps <= np.bincount(motion.moves[:, ROBOT], minlength=1).max()
    ):
        return None
    laps = motion.steps > motion.lap_begins
    fleet = Fleet(problem, laps)
    quicker = fleet.hasten(motion, _HASTE_WORK + min(work // 10, 100 * _HASTE_WORK))
    if quicker.steps < motion.steps and len(quicker.moves) == len(motion.moves):
        plan = problem.plan_of(quicker)
        return plan if verify(problem.setting.task, plan) else None
    return None
