"""Several searches take turns on one problem, and share the best motion and the bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from microrobot_planner.exact import joint, pairs, patrol
from microrobot_planner.exact.allocation import allocate
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.motion import Effort, Incumbent
from microrobot_planner.exact.prioritised import Fleet
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.single_robot import SingleRobotCosts

_HEAD_START = 100_000  # work for the joint search alone, in which it settles most small tasks
_FEW_ROBOTS = 4


@dataclass
class _Runner:
    effort: Effort
    first_share: float  # until there is a motion
    share: float
    debt: float = 0


def race(problem: Problem, laps: bool, incumbent: Incumbent) -> Effort:
    """Work until the standing is settled. Without `laps`, only motions that end at rest count."""
    solos = []
    for robot in problem.robots if not problem.is_contradictory() else ():
        solos.append(solo := problem.solo(robot, laps))
        yield 500 + solo.steps.size * problem.grid.size // 40
        if solo.least >= NEVER:
            solos.clear()
            break
    if not solos or not (laps or pairs.can_all_rest(problem, solos)):
        incumbent.prove(math.inf)
        return
    incumbent.prove(sum(solo.least for solo in solos))
    runners = list(_runners(problem, solos, laps, incumbent))
    while not incumbent.is_settled:
        runner = min(runners, key=lambda runner: runner.debt)
        if (work := next(runner.effort, None)) is None:
            runners.remove(runner)
        else:
            runner.debt += work / (runner.share if incumbent.best else runner.first_share)
            yield work


def _runners(
    problem: Problem, solos: list[SingleRobotCosts], laps: bool, incumbent: Incumbent
) -> Iterator[_Runner]:
    """The searches that suit the problem. Shares of the work are relative to 1."""
    space = joint.Space(problem, solos, problem.robots, laps)
    is_small = len(solos) <= _FEW_ROBOTS
    is_patrol = laps and patrol.is_patrol(problem)
    proof = 0.1 if is_patrol else 2 if is_small else 0.4 / len(solos)
    helper = 0.5 if is_small else 1 / len(solos)

    def fleet() -> Effort:
        stricter = yield from allocate(problem, laps)
        if all(stricter.solo(robot, laps).least < NEVER for robot in problem.robots):
            yield from Fleet(stricter, laps).search(incumbent)

    yield _Runner(joint.prove(space, incumbent), proof, proof, -_HEAD_START * is_small / proof)
    yield _Runner(fleet(), 1, 0.2 if is_patrol else 1)
    yield _Runner(joint.scout(space, incumbent, space.one_by_one_suffices), helper, proof / 8)
    if not space.one_by_one_suffices:
        yield _Runner(joint.scout(space, incumbent, one_by_one=True), helper, proof / 8)
    if laps:
        yield _Runner(
            joint.scout(space, incumbent, space.one_by_one_suffices, True), helper, helper
        )
        yield _Runner(joint.refute(space, incumbent), 2 * helper, helper)
    if is_patrol:
        # Its tables are slow to make, so the others first get the time to settle an easy task.
        delay = problem.grid.size ** len(solos) / 100
        yield _Runner(patrol.prove(problem, incumbent), 4, 4, delay)
    elif len(solos) > 2:
        yield _Runner(pairs.bound_by_pairs(problem, solos, laps, incumbent), helper, helper)
