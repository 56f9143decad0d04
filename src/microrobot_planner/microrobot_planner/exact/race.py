"""Several searches take turns on one problem, and share the best motion and the bound."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from microrobot_planner.exact import joint, pairs, patrol
from microrobot_planner.exact.fleet import Fleet
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.motion import Effort, Standing
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.solo import Solo

_HEAD_START = 100_000  # work for the joint search alone, in which it settles most small tasks
_FEW_ROBOTS = 4


@dataclass
class _Runner:
    effort: Effort
    share: Callable[[], float]
    debt: float = 0


def race(problem: Problem, laps: bool, standing: Standing) -> Effort:
    """Work until the standing is settled. Without `laps`, only motions that end at rest count."""
    solos = []
    for robot in problem.robots if not problem.is_contradictory() else ():
        solos.append(solo := problem.solo(robot, laps))
        yield 500 + solo.steps.size * problem.grid.size // 40
        if solo.least >= NEVER:
            solos.clear()
            break
    if not solos or not (laps or pairs.can_all_rest(problem, solos)):
        standing.prove(math.inf)
        return
    standing.prove(sum(solo.least for solo in solos))
    runners = list(_runners(problem, solos, laps, standing))
    while not standing.is_settled:
        runner = min(runners, key=lambda runner: runner.debt)
        if (work := next(runner.effort, None)) is None:
            runners.remove(runner)
        else:
            runner.debt += work / runner.share()
            yield work


def _runners(
    problem: Problem, solos: list[Solo], laps: bool, standing: Standing
) -> Iterator[_Runner]:
    space = joint.Space(problem, solos, problem.robots, laps)
    is_small = len(solos) <= _FEW_ROBOTS
    is_patrol = laps and patrol.is_patrol(problem)
    proof = 0.1 if is_patrol else 2 if is_small else 0.5 / len(solos)

    def fleet() -> Effort:
        yield from Fleet(problem, laps).search(standing)

    def until_found(before: float, after: float) -> Callable[[], float]:
        return lambda: after if standing.best else before

    yield _Runner(joint.prove(space, standing), lambda: proof, -_HEAD_START * is_small / proof)
    yield _Runner(fleet(), until_found(1, 0.2 if is_patrol else 1))
    yield _Runner(joint.scout(space, standing), until_found(0.5 if is_small else 0.2, proof / 8), 1)
    if laps:
        yield _Runner(joint.refute(space, standing), lambda: 1 if is_small else 0.1, 1)
    if is_patrol:
        # Its tables are slow to make, so the others first get the time to settle an easy task.
        delay = problem.grid.size ** len(solos) / 100
        yield _Runner(patrol.prove(problem, standing), lambda: 4, delay)
    elif len(solos) > 2:
        yield _Runner(
            pairs.bound_by_pairs(problem, solos, laps, standing), lambda: 2 / len(solos), 1
        )
