"""Several searches take turns on one problem, and share the best motion and the bound."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from microrobot_planner.exact import groups, joint, patrol
from microrobot_planner.exact.automata.profiles import TooLargeError
from microrobot_planner.exact.bounds.tours import bound_by_stations
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.motion import Effort, Incumbent
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.search.team_search import TeamSearch
from microrobot_planner.exact.single_robot import SingleRobotCosts
from microrobot_planner.ltl.formula import next_depth
from microrobot_planner.ltl.semantics import truth

_HEAD_START = 100_000  # work for the joint search alone, in which it settles most small tasks
_FEW_ROBOTS = 4
_PATIENCE = 50_000  # work on proofs about resting plans, before those with a lap have a turn


@dataclass
class _Runner:
    effort: Effort
    first_share: float  # until there is a motion
    share: float
    debt: float = 0


def settle(problem: Problem, resting: Incumbent, lapping: Incumbent) -> Effort:
    """Work until the incumbent that counts is settled.

    Plans that end at rest are the only ones that count if there are any. Until that is known, the
    bounds on plans with a lap are the ones to tell, since they hold for both kinds.
    """
    laps, lead = race(problem, True, lapping), -math.inf if problem.can_stop else -_PATIENCE
    for work in race(problem, False, resting):
        yield work
        lead += work * (4 if lapping.best and not lapping.is_settled else 1)
        while not resting.best and lead > 0 and (work := next(laps, 0)):
            yield work
            lead -= work
        if lapping.bound == math.inf:
            return
    if not resting.best and problem.can_stop:
        lapping.prove(math.inf)
    elif not resting.best:
        yield from laps


def race(problem: Problem, laps: bool, incumbent: Incumbent) -> Effort:
    """Work until the incumbent is settled. Without `laps`, only motions that end at rest count."""
    if incumbent.is_settled:
        return
    try:
        yield from _race(problem, laps, incumbent)
    except TooLargeError:  # all that needs no automaton can go on
        yield from bound_by_stations(problem, [0] * len(problem.robots), laps, incumbent)
        search = _Runner(_search(problem, laps, incumbent), 1, 1)
        yield from _take_turns([search, *_without_time(problem, laps, incumbent)], incumbent)


def _race(problem: Problem, laps: bool, incumbent: Incumbent) -> Effort:
    solos = []
    for robot in problem.robots if not problem.is_contradictory() else ():
        solos.append(solo := problem.solo(robot, laps))
        yield 500 + solo.steps.size * problem.grid.size // 40
        is_timed = laps and problem.untimed is not problem
        if solo.least >= NEVER or (is_timed and problem.solo(robot, False).must_break_a_duty()):
            solos.clear()
            break
    if not solos or not (laps or groups.can_all_rest(problem, solos)):
        incumbent.prove(math.inf)
        return
    # The robots move side by side, so a bound on time is the busiest one's, and never a sum.
    steps = max(max(solo.least for solo in solos) + (not laps), 1)
    if incumbent.objective == "time" and not laps:
        waiting = (solo for solo in solos if any(next_depth(d.formula) for d in solo.duties))
        steps = max([steps, *(solo.least_steps() + 1 for solo in waiting)])
    first = steps if incumbent.objective == "time" else sum(solo.least_lap for solo in solos)
    incumbent.prove_floors(sum(solo.least for solo in solos), first)
    yield 1
    if not incumbent.is_settled:
        yield from _take_turns(list(_runners(problem, solos, laps, incumbent)), incumbent)


def _take_turns(runners: list[_Runner], incumbent: Incumbent) -> Effort:
    while not incumbent.is_settled:
        runner = min(runners, key=lambda runner: runner.debt)
        if (work := next(runner.effort, None)) is None:
            runners.remove(runner)
        else:
            runner.debt += work / (runner.share if incumbent.best else runner.first_share)
            yield work


def _search(problem: Problem, laps: bool, incumbent: Incumbent) -> Effort:
    yield from TeamSearch(problem, laps, incumbent, seed=1).search()


def _without_time(problem: Problem, laps: bool, incumbent: Incumbent) -> Iterator[_Runner]:
    """Where time bounds leave room, the easier problem has the same best, and no counters."""
    easier, relaxed = problem.untimed, Incumbent(incumbent.objective)

    def effort() -> Effort:
        for work in chain(race(easier, laps, relaxed), [1]):
            if incumbent.best:
                relaxed.offer(incumbent.best)
            incumbent.prove(relaxed.bound)
            incumbent.prove_floors(relaxed.least_cost)
            yield work
        if relaxed.best:
            early = TeamSearch(easier, laps, relaxed, seed=0).compacted(relaxed.best)
            plan = problem.plan_of(early)
            if all(truth(formula, plan)[0] for formula in problem.formulas):
                incumbent.offer(early)

    if easier is not problem:
        yield _Runner(effort(), 1, 2)


def _runners(
    problem: Problem, solos: list[SingleRobotCosts], laps: bool, incumbent: Incumbent
) -> Iterator[_Runner]:
    """The searches that suit the problem. Shares of the work are relative to 1."""
    space = joint.Space(problem, solos, problem.robots, laps, incumbent.objective)
    is_small = len(solos) <= _FEW_ROBOTS
    is_patrol = laps and incumbent.objective == "cost" and patrol.is_patrol(problem)
    proof = 0.1 if is_patrol else 2 if is_small else 0.4 / len(solos)
    helper = 0.5 if is_small else 1 / len(solos)
    scouting = proof / 8

    yield _Runner(joint.prove(space, incumbent), proof, proof, -_HEAD_START * is_small / proof)
    yield from _without_time(problem, laps, incumbent)
    yield _Runner(bound_by_stations(problem, [solo.least for solo in solos], laps, incumbent), 8, 8)
    # Where it is mostly in Python, a second team search only slows down the first.
    yield _Runner(_search(problem, laps, incumbent), 0.1, 2 if problem.is_large else 0.02)
    yield _Runner(joint.scout(space, incumbent, space.one_by_one_suffices), helper, scouting)
    if not space.one_by_one_suffices and incumbent.objective != "time":
        yield _Runner(joint.scout(space, incumbent, one_by_one=True), helper, scouting)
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
        yield _Runner(
            groups.bound_by_groups(problem, solos, laps, incumbent), 2 * helper, 2 * helper
        )
