"""Good choices of soft tasks, by trying the team search on those next to the best so far."""

import math
import random
from collections.abc import Iterator

from microrobot_planner.exact.search.team_search import either_kind
from microrobot_planner.exact.soft.choices import Candidate, Candidates, Choices, Kept
from microrobot_planner.ltl.formula import FALSE

Finds = Iterator[tuple[int, Candidate | None]]
"""The work since the last time, and perhaps a candidate that is the best so far."""

_SET_UP = 5000  # work for each choice that is tried
_FIRST_BUDGET = 10_000
_GROWTH = 1.5


def search(choices: Choices) -> Finds:
    """It never ends. Each round gives every choice that it tries more work."""
    found, rng = Candidates(), random.Random(0)

    def attempt(kept: Kept, budget: float) -> Finds:
        """With no candidate yet, it goes on until it has one."""
        problem, spent = choices.problem(kept), 0
        yield _SET_UP * bool(kept), None
        if kept and FALSE in problem.formulas:
            return
        for work, motion in either_kind(problem, rng.getrandbits(31) * bool(found.best)):
            before = found.best
            if motion:
                found.offer(choices.rated(motion))
            yield work, found.best if found.best is not before else None
            if (spent := spent + work) > budget and found.best:
                return

    def best() -> Kept:
        return found.best.kept if found.best else frozenset()

    yield from attempt(frozenset(), 0 if choices.everything else math.inf)
    budget = float(_FIRST_BUDGET)
    possible = frozenset(
        i for i in choices.everything if FALSE not in choices.problem(frozenset([i])).formulas
    )
    while True:
        yield from attempt(possible, 3 * budget)
        for index in choices.dearest_first(possible):
            yield from attempt(best() ^ {index}, budget)
        for _ in range(len(possible)):
            flipped = rng.sample(sorted(possible), min(rng.randint(2, 4), len(possible)))
            yield from attempt(best().symmetric_difference(flipped), budget)
        yield from attempt(best(), budget * (1 + len(possible)))
        budget *= _GROWTH
