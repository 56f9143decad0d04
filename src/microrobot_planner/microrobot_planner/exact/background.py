"""The team search on a thread of its own, so that it has a core while the proofs have the other."""

import threading
from collections import deque
from collections.abc import Iterator

from microrobot_core.plan import Objective
from microrobot_planner.exact.motion import Incumbent, Motion
from microrobot_planner.exact.problem import Problem
from microrobot_planner.exact.search.team_search import TeamSearch

_REST_SHARE = 0.05  # of the work, once there is a motion with a lap and still none that rests
_REST_TRIAL = 20_000  # work before that, which the two kinds share equally


class Background:
    """The search hears nothing from outside, so its finds depend on its work alone.

    `newest` is its best motion right now. `found_by` gives what it had after so much work, which is
    the same however the threads ran.
    """

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self.newest: Motion | None = None
        self.work = 0
        self._slices = self._search(problem, objective)
        self._finds: deque[tuple[int, Motion]] = deque()
        self._progress = threading.Condition()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._is_wanted = True
        self._error: BaseException | None = None

    def look_ahead(self, work: int) -> None:
        """Search on the caller's thread, until there is a motion or this much work is done."""
        while not self.newest and self.work < work:
            next(self._slices)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._is_wanted = False
        if self._thread.is_alive():
            self._thread.join()

    def found_by(self, work: int) -> Iterator[Motion]:
        """The motions not given before. It waits until the search has come that far."""
        with self._progress:
            self._progress.wait_for(lambda: self.work > work or self._error)
        if self._error:
            raise self._error
        while self._finds and self._finds[0][0] <= work:
            yield self._finds.popleft()[1]

    def _run(self) -> None:
        while self._is_wanted and not self._error:
            try:
                next(self._slices)
            except BaseException as error:  # for the caller's thread to raise
                self._error = error
            with self._progress:
                self._progress.notify()

    def _search(self, problem: Problem, objective: Objective) -> Iterator[None]:
        resting, lapping = Incumbent(objective), Incumbent(objective)
        rests = TeamSearch(problem, False, resting, seed=0).search()
        laps, lead = None, 0.0
        while True:
            if resting.best or lead <= 0 or (self.newest and self.newest.rests):
                work = next(rests)
                lead += work / (_REST_SHARE if lapping.best and self.work > _REST_TRIAL else 1)
            else:
                laps = laps or TeamSearch(problem, True, lapping, seed=0).search()
                work = next(laps)
                lead -= work
            for motion in filter(None, (resting.best, lapping.best)):
                if not self.newest or motion.rank(objective) < self.newest.rank(objective):
                    self._finds.append((self.work + work, motion))
                    self.newest = motion
            self.work += work
            yield
