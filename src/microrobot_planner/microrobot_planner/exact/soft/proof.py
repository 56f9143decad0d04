"""The proof that a candidate is the best: branch and bound over the soft tasks to keep.

A node must keep some and has given some up. It is solved with the others left out. If its best
motion breaks any of those, the branches keep one of them each, and give up the ones before.
"""

import heapq
import math
from itertools import chain, count
from typing import NamedTuple

from microrobot_planner.exact.motion import Effort, Incumbent, Motion
from microrobot_planner.exact.portfolio import race, settle
from microrobot_planner.exact.soft.choices import Candidate, Candidates, Choices, Kept

_LAP_BOUND_WORK = 200_000  # beyond that of the node itself, for a bound that its branches share


class _Node(NamedTuple):
    floor: float
    order: int
    kept: Kept
    dropped: Kept


class _Choice(NamedTuple):
    """What is known with these kept. The bounds hold as well wherever more are."""

    kept: Kept
    resting: Incumbent
    lapping: Incumbent


class Proof:
    """`best` is the best candidate that is known to count, and `found` has the others too."""

    def __init__(self, choices: Choices) -> None:
        self._choices, self.found = choices, Candidates()
        self.best: Candidate | None = None
        self._node = _Node(0, 0, frozenset(), frozenset())
        self._open: list[_Node] = []
        self._order = count(0, -1)  # of equal nodes, the newest comes first
        self._solved: list[_Choice] = []
        self._restless: list[Kept] = []  # choices with which the team cannot end at rest
        self._root = self._choice = self._begin(frozenset())
        self._rated: list[Motion | None] = [None, None]

    def offer(self, candidate: Candidate) -> None:
        if self.found.offer(candidate):
            self._recount()
        _offer_to(self._choice, candidate)

    def run(self) -> Effort:
        """When it ends, `best` is proven the best, or there is proven to be none."""
        while True:
            yield from self._solve(self._node)
            self._solved.append(self._choice)
            if not self._open or self._open[0].floor >= self._ceiling:
                self._node, self._open = self._node._replace(floor=math.inf), []
                return
            self._node = heapq.heappop(self._open)
            self._choice = self._begin(self._node.kept)

    def bounds(self, rests: bool) -> tuple[int, float]:
        """On what the moves cost, and on the score. `rests` if a motion is known that does."""
        choices, (_, resting, lapping) = self._choices, self._root
        only_rests = choices.can_stop or (rests and not choices.everything)
        floors = self._floor(only_rests), *(node.floor for node in self._open[:1]), self._ceiling
        return max(lapping.least_cost, resting.least_cost * only_rests), min(floors)

    @property
    def _ceiling(self) -> float:
        return self.best.score if self.best else math.inf

    def _floor(self, only_rests: bool = False) -> float:
        """Of the node at hand, with all its branches."""
        (kept, resting, lapping), choices = self._choice, self._choices
        is_leaf = kept | self._node.dropped == choices.everything
        only_rests |= choices.can_stop or (is_leaf and resting.best is not None)
        own = max(lapping.bound, resting.bound if only_rests else 0)
        return max(self._node.floor, own + choices.penalty(self._node.dropped))

    def _begin(self, kept: Kept) -> _Choice:
        objective = self._choices.task.objective
        choice = _Choice(kept, Incumbent(objective), Incumbent(objective))
        for candidate in self.found:
            _offer_to(choice, candidate)
        for easier in self._solved:
            if easier.kept <= kept:
                choice.resting.prove(easier.resting.bound)
                choice.lapping.prove(easier.lapping.bound)
        return choice

    def _solve(self, node: _Node) -> Effort:
        choices, (_, resting, lapping), spent = self._choices, self._choice, 0
        if self._floor() >= self._ceiling:
            return
        problem = choices.problem(node.kept)
        for work in chain(settle(problem, resting, lapping), [1]):
            self._take_finds()
            yield work
            spent += work
            if self._floor() >= self._ceiling:
                return
        if not (motion := resting.best or lapping.best):
            return
        broken = choices.everything - choices.rated(motion).kept - node.dropped
        if broken and resting.best and not choices.can_stop:  # a branch may need a cheaper lap
            left = spent + _LAP_BOUND_WORK
            for work in race(problem, True, lapping):
                yield work
                if (left := left - work) < 0 or self._floor() >= self._ceiling:
                    break
        floor, dropped = self._floor(), node.dropped
        for index in choices.dearest_first(broken):
            dearer = floor + choices.penalty(dropped - node.dropped)
            heapq.heappush(
                self._open, _Node(dearer, next(self._order), node.kept | {index}, dropped)
            )
            dropped |= {index}

    def _take_finds(self) -> None:
        """Those of the node's own searches."""
        kept, resting, lapping = self._choice
        if resting.bound == math.inf and kept not in self._restless[-1:]:
            self._restless.append(kept)
            self._recount()
        for index, motion in enumerate((resting.best, lapping.best)):
            if motion and motion is not self._rated[index]:
                self._rated[index] = motion
                self.offer(self._choices.rated(motion))

    def _recount(self) -> None:
        self.best = self.found.best_that(
            lambda each: each.motion.rests or any(kept <= each.kept for kept in self._restless)
        )


def _offer_to(choice: _Choice, candidate: Candidate) -> None:
    if choice.kept <= candidate.kept:
        choice.lapping.offer(candidate.motion)
        if candidate.motion.rests:
            choice.resting.offer(candidate.motion)
