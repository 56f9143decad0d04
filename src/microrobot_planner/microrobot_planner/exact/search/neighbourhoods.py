"""Large-neighbourhood search on a team's paths: retime them, reroute a few robots, and compact."""

import random
from collections.abc import Generator

import numpy as np

from microrobot_core.plan import Objective
from microrobot_planner.exact.kernels.itinerary import FAR
from microrobot_planner.exact.kernels.schedule import Schedule, Timing
from microrobot_planner.exact.search.routes import Draft, Router

Attempt = Generator[None, None, Schedule | None]
"""It pauses now and then, and ends with valid paths or None."""


class Neighbourhoods:
    def __init__(
        self, router: Router, rng: random.Random, objective: Objective, laps: bool
    ) -> None:
        self._router, self._rng, self._objective, self._laps = router, rng, objective, laps

    def fewer_moves(self, schedule: Schedule, allowance: float) -> Attempt:
        """Reroute a few robots at a time. Each change may add about so many moves."""
        rng, router = self._rng, self._router
        if not (draft := self._loosened(schedule)):
            return None
        team = len(draft.paths)
        for _ in range(1 + team // 2):
            robot, costs = rng.randrange(team), router.costs(draft.schedule)
            least, blockers = router.alone(draft, robot)
            yield
            if least < 0 or (least >= costs[robot] and rng.random() < 0.7):
                continue
            robots = [
                robot,
                *rng.sample(blockers, min(len(blockers), rng.choice((0, 1, 1, 1, 2, 2, 3, 5)))),
            ]
            if rng.random() < 0.3:
                rng.shuffle(robots)
            budget = int(costs[robots].sum() + rng.expovariate(1 / allowance))
            draft = self._rerouted(draft, robots, budget) or draft
        return router.retimed(draft.schedule)

    def fewer_steps(self, schedule: Schedule, setbacks: int) -> Attempt:
        """Cut out a few steps in which few robots move, and reroute those."""
        rng, router, (paths, lap_begins) = self._rng, self._router, schedule
        moving = paths[:, 1:] != paths[:, :-1]
        if (steps := moving.shape[1] - (not self._laps)) < 1:
            return None
        movers = moving[:, :steps].sum(axis=0)
        (first,) = rng.choices(range(steps), (1 / (0.5 + movers - movers.min()) ** 2).tolist())
        end = lap_begins if first < lap_begins else steps
        last = min(first + 1 + int(rng.expovariate(1) ** 2 * steps / 100), end)
        if last - first == steps - lap_begins and first >= lap_begins:
            return None
        robots = np.flatnonzero(moving[:, first:last].any(axis=1)).tolist()
        keeps_end = first and first != lap_begins and (last == end or rng.random() < 0.5)
        gone = slice(first, last) if keeps_end else slice(first + 1, last + 1)
        paths = np.ascontiguousarray(np.delete(paths, gone, axis=1))
        if not (draft := router.draft(paths, lap_begins - (last - first) * (first < lap_begins))):
            return None
        rng.shuffle(robots)
        if not (yield from router.complete(draft, robots, setbacks)):
            return None
        return router.retimed(draft.schedule)

    def _rerouted(self, draft: Draft, robots: list[int], budget: int) -> Draft | None:
        rng, trial = self._rng, draft.copy()
        trial.paths[robots] = draft.claims[robots]
        if rng.random() < 0.3:
            trial.paths[robots, 1:] = -1
        for robot in robots:
            lap_start = int(draft.paths[robot, draft.lap_begins]) if rng.random() < 0.5 else -1
            if (cost := self._router.add(trial, robot, min(budget + 1, FAR - 1), lap_start)) < 0:
                return None
            budget -= cost
        return trial

    def _loosened(self, schedule: Schedule) -> Draft | None:
        """The same moves with time to spare, or at least with some robots later than need be."""
        rng, router, team = self._rng, self._router, len(schedule.paths)
        kind = rng.random() * (3 if self._objective == "time" else 1)
        if kind < 0.5:
            moves = schedule.paths[:, 1:] != schedule.paths[:, :-1]
            parts = np.split(moves, [schedule.lap_begins], axis=1)
            spare = [part.shape[1] * rng.uniform(0.1, 0.6) for part in parts]
            waits = [[rng.random() ** 2 * steps for steps in spare] for _ in range(team)]
            paces = [[16 + rng.random() ** 2 * 24 for _ in parts] for _ in range(team)]
            timing = Timing(np.array(waits, np.int32), np.array(paces, np.int32))
            schedule = router.retimed(schedule, timing) or schedule
        if not self._laps and kind < 1:  # so that the last step has time after it too
            schedule = Schedule(
                np.column_stack((schedule.paths, schedule.paths[:, -1])), schedule.lap_begins + 1
            )
        if not (draft := router.draft(*schedule)) or kind >= 1:
            return draft
        repeats = np.full(draft.paths.shape[1] - 1, 1 + (0.3 < kind < 0.7), np.int32)
        for time in 0, draft.lap_begins - 1, draft.lap_begins, -1, rng.randrange(len(repeats)):
            repeats[time] += rng.randrange(5)
        paths, lap_begins = draft.slowed(repeats, self._laps).schedule
        pause = (paths[:, lap_begins:-1] == paths[:, [lap_begins]]).all(axis=0).cumprod().sum()
        return router.draft(paths, lap_begins + rng.randrange(pause))
