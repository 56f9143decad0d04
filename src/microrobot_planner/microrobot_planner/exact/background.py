"""The team search on a thread of its own, so that it has a core while the proofs have the other."""

import threading
from collections import deque
from collections.abc import Iterator

from microrobot_planner.exact.soft.choices import Candidate
from microrobot_planner.exact.soft.local_search import Finds


class Background:
    """The search hears nothing from outside, so its finds depend on its work alone.

    `newest` is its best candidate right now. `found_by` gives what it had after so much work, which
    is the same however the threads ran.
    """

    def __init__(self, search: Finds) -> None:
        self.newest: Candidate | None = None
        self.work = 0
        self._slices = self._follow(search)
        self._finds: deque[tuple[int, Candidate]] = deque()
        self._progress = threading.Condition()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._is_wanted = True
        self._error: BaseException | None = None

    def look_ahead(self, work: int) -> None:
        """Search on the caller's thread, until there is a candidate or this much work is done."""
        while not self.newest and self.work < work:
            next(self._slices)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._is_wanted = False
        if self._thread.is_alive():
            self._thread.join()

    def found_by(self, work: int) -> Iterator[Candidate]:
        """The candidates not given before. It waits until the search has come that far."""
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

    def _follow(self, search: Finds) -> Iterator[None]:
        for work, find in search:
            if find:
                self._finds.append((self.work + work, find))
                self.newest = find
            self.work += work
            yield
