"""The `exact` engine: the plan with the fewest moves in its prefix and one lap."""

import math
from collections.abc import Iterator
from dataclasses import replace

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner import reasons
from microrobot_planner.problem import Problem
from microrobot_planner.search import Path, Search
from microrobot_planner.team_space import TeamSpace

_SLICE = 2000  # expansions; counted, not timed, so that a finished search is repeatable
_WEIGHTS = (3, 1.5, 1.2)


def solve(task: Task) -> Iterator[Plan]:
    """Yield the best plan and bound whenever they improve. The last is optimal or infeasible."""
    answer = Plan(status="unknown", engine="exact", robots=tuple(task.robots))
    problem = Problem(task)
    if not (reason := reasons.impossible_conjunct(problem)):
        # Plans that end at rest are the only ones that count if there are any.
        for laps in (False, True):
            space = TeamSpace(problem, laps)
            for best, bound in _narrow(space):
                if best:
                    answer = replace(answer, **best._asdict(), lower_bound=bound)
                    yield replace(answer, status="optimal" if bound == best.moves else "feasible")
                elif laps:  # a bound on resting plans says nothing until one is known to exist
                    yield replace(answer, lower_bound=bound)
            if answer.suffix:
                return
        reason = reasons.after_search(problem, space)
    yield replace(answer, status="infeasible", lower_bound=None, reason=reason)


def _narrow(space: TeamSpace) -> Iterator[tuple[Path | None, int]]:
    """Close in on the minimum from both sides: A* raises the bound, weighted A* finds paths."""
    proof, scouts = Search(space), [Search(space, weight) for weight in _WEIGHTS]
    best: Path | None = None
    ceiling = math.inf
    told = None
    while proof.bound < ceiling:
        if told != (ceiling, proof.bound):
            told = (ceiling, proof.bound)
            yield best, int(proof.bound)
        if best_path := proof.advance(_SLICE, ceiling):
            best = best_path
            break
        if scouts:
            if found := scouts[0].advance(_SLICE, ceiling):
                best, ceiling = found, found.moves
            if found or scouts[0].bound == math.inf:
                del scouts[0]
    if best:
        yield best, best.moves
