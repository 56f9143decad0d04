"""Large-neighbourhood search on a team's paths: retime them, reroute a few robots, and compact."""

import random
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from microrobot_core.plan import Objective
from microrobot_planner.exact.kernels.schedule import Schedule, Timing
from microrobot_planner.exact.search.routes import Draft, Router

Attempt = Generator[None, None, Schedule | None]
"""It pauses now and then, and ends with valid paths or None."""

_COMPANIONS = (0, 0, 1, 1, 1, 2, 2, 3, 4)  # how many of those in a robot's way go again with it
_MAX_TURNED = 3


class Slack(NamedTuple):
    """The time that robots get for new routes. More saves moves, and less keeps the steps few."""

    stretch: float  # all robots take this many steps for one
    pauses: int  # the most steps that are added at a few times
    stagger: float  # if not 0, each robot's moves are spread over the busiest's, and this part more


class Neighbourhoods:
    def __init__(
        self, router: Router, rng: random.Random, objective: Objective, laps: bool
    ) -> None:
        self._router, self._rng, self._objective, self._laps = router, rng, objective, laps
        self._least: dict[int, int] = {}  # by robot, the least that it has cost alone

    def fewer_moves(self, schedule: Schedule, slack: Slack, allowance: float) -> Attempt:
        """Reroute a few robots at a time. Each change may add about so many moves."""
        rng, router = self._rng, self._router
        if not (draft := self._loosened(schedule, slack)):
            return None
        team, costs = len(draft.paths), router.costs(draft.schedule).tolist()
        for _ in range((2 if self._objective == "time" else 5) + team // 3):
            excess = [max(cost - self._least.get(r, 0), 0) + 1 for r, cost in enumerate(costs)]
            robots = rng.choices(range(team), excess)
            trial: Draft | None = draft.copy()
            if self._laps and rng.random() < 0.3:
                robots = router.partners(robots[0])
                trial = self._turned(draft, robots)
            if trial and self._reroute(trial, robots, costs, int(rng.expovariate(1 / allowance))):
                draft = trial
            yield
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

    def _turned(self, draft: Draft, robots: list[int]) -> Draft | None:
        """With these robots' laps begun elsewhere or run backwards, if the formulas allow that."""
        if len(robots) > _MAX_TURNED:
            return None
        paths, lap = draft.paths.copy(), slice(draft.lap_begins, -1)
        turned = paths[robots, lap][:, :: self._rng.choice((1, -1))]
        shift = self._rng.randrange(turned.shape[1]) * (self._rng.random() < 0.7)
        paths[robots, lap] = np.roll(turned, shift, axis=1)
        paths[:, 0] = draft.paths[:, 0]
        return self._router.draft(paths, draft.lap_begins)

    def _reroute(self, draft: Draft, robots: list[int], costs: list[int], allowance: int) -> bool:
        """Route these robots anew, and at times those in the first one's way.

        False, with the draft spoilt, if that costs too much. Otherwise `costs` are updated.
        """
        rng, first, found = self._rng, robots[0], dict[int, int]()
        starts = dict(enumerate(draft.paths[:, -1].tolist()))
        floors = {r: min(self._least.get(r, 0), cost) for r, cost in enumerate(costs)}
        if (more := rng.choice(_COMPANIONS)) or first not in self._least:
            floors[first], blockers, starts[first] = self._router.alone(draft, first)
            if not 0 <= floors[first] <= costs[first] + allowance:
                return False
            self._least[first] = min(self._least.get(first, floors[first]), floors[first])
            robots = list(dict.fromkeys(robots + rng.sample(blockers, min(len(blockers), more))))
        if rng.random() < 0.2:
            rng.shuffle(robots)
        draft.paths[robots] = draft.claims[robots]
        if rng.random() < 0.3:
            draft.paths[robots, 1:] = -1
        spare = allowance + sum(costs[robot] - floors[robot] for robot in robots)
        hurries = self._objective == "time" or rng.random() < 0.5
        for robot in robots:
            start = starts[robot] if rng.random() < 0.6 else -1
            found[robot] = self._router.add(draft, robot, floors[robot] + spare + 1, start, hurries)
            if found[robot] < 0:
                return False
            spare -= found[robot] - floors[robot]
        for robot, cost in found.items():
            costs[robot] = cost
        return True

    def _loosened(self, schedule: Schedule, slack: Slack) -> Draft | None:
        rng, router = self._rng, self._router
        if slack.stagger:
            paths, lap_begins = schedule
            lanes = np.split(paths[:, 1:] != paths[:, :-1], [lap_begins], axis=1)
            moves = np.transpose([lane.sum(axis=1) for lane in lanes])
            spans = (1 + slack.stagger) * moves.max(axis=0)
            draws = np.array([rng.random() for _ in range(4 * len(paths))]).reshape(2, -1, 2)
            used = moves + (spans - moves) * draws[0] ** 0.5
            waits, paces = (spans - used) * draws[1], 16 * (used + 1) / (moves + 1)
            timing = Timing(waits.astype(np.int32), paces.astype(np.int32))
            schedule = router.retimed(schedule, timing) or schedule
        if slack.pauses and not self._laps:  # so that the last step has time after it too
            paths = np.column_stack((schedule.paths, schedule.paths[:, -1]))
            schedule = Schedule(paths, schedule.lap_begins + 1)
        if not (draft := router.draft(*schedule)) or not slack.pauses:
            return draft
        times = np.arange(draft.paths.shape[1]) * slack.stretch + rng.random()
        repeats = np.diff(np.floor(times)).astype(np.int32)
        for time in 0, draft.lap_begins - 1, draft.lap_begins, -1, rng.randrange(len(repeats)):
            repeats[time] += rng.randint(0, slack.pauses)
        paths, lap_begins = draft.slowed(repeats, self._laps).schedule
        pause = (paths[:, lap_begins:-1] == paths[:, [lap_begins]]).all(axis=0).cumprod().sum()
        return router.draft(paths, lap_begins + rng.randrange(pause))
