"""The first level: which robot visits which waypoint, and in what order."""

import random
from typing import NamedTuple

import numpy as np

from microrobot_core.plan import Objective
from microrobot_planner.exact.grid import Grid
from microrobot_planner.exact.kernels import agenda as rows
from microrobot_planner.exact.kernels.agenda import Journey, Terrain, Visits, Weights
from microrobot_planner.exact.kernels.annealing import Agendas, Cooling, Progress, anneal
from microrobot_planner.exact.kernels.basics import NEVER
from microrobot_planner.exact.kernels.distances import Distances, Tariff
from microrobot_planner.exact.kernels.formulas import AT_LEAST
from microrobot_planner.exact.kernels.repair import Workspace
from microrobot_planner.exact.kernels.word import Pace, Timetable, Word, write_timetable
from microrobot_planner.exact.search.tables import Tables

_MAX_VALUES = 50_000_000
_FEW_VISITS = 200


class Agenda(NamedTuple):
    visits: Visits
    energy: float


class EventSearch:
    """`work` adds up what it has cost, in nanoseconds or so."""

    def __init__(
        self, grid: Grid, tables: Tables, distances: Distances, objective: Objective, laps: bool
    ) -> None:
        formulas, team = tables.formulas, len(grid.starts)
        counts = formulas.nodes["amount"][formulas.nodes["operator"] == AT_LEAST]
        self.size = len(formulas.nodes) - len(formulas.leaves) + team + int(counts.sum())
        self.work = 0
        self._weights = _weights(objective, laps, team, grid.tariff())
        room = team + 64 + 4 * self.size
        self._blank = np.zeros(team + 1, rows.VISIT)
        self._blank["robot"] = [*range(team), rows.LAP]
        self._blank["waypoint"] = [*grid.starts, NEVER]
        self._agendas = Agendas(*(np.zeros(room, rows.VISIT) for _ in Agendas._fields))
        nodes = int(np.diff(formulas.first_node).max(initial=1))
        letters = min(2 * (room + 1) * (formulas.depth + 1), _MAX_VALUES // nodes)
        self._space = Workspace(
            formulas,
            Terrain(
                distances, tables.regions, grid.lattice.points, grid.lattice.too_close, tables.ties
            ),
            Journey(
                legs=np.zeros(room + 2 * team, rows.LEG),
                robots=np.zeros(team, rows.ROBOT),
                dwells=np.zeros(room + 2, np.int32),
                rows=np.zeros(room + 2, np.int32),
                times=np.zeros(room + 2, np.int32),
                tie_times=np.zeros(tables.ties.max() + 1, np.int32),
            ),
            Word(
                begins=np.zeros(2 * room + 4, np.int32),
                values=np.empty((nodes, letters), np.int16),
                unchecked=np.zeros(len(formulas.counts_steps), np.uint8),
            ),
            laps,
            moving=0.0,
        )

    def create(self, rng: random.Random, changes: int) -> Agenda | None:
        """An agenda that meets the formulas, by so many changes to one with no visits."""
        self._space = self._space._replace(moving=rng.choice((0.0, 0.5, 1.0)))
        return self._anneal(self._blank, Cooling(1.0, 1.0, 0, rng.getrandbits(31)), changes)[0]

    def improve(self, agenda: Agenda, cooling: Cooling) -> tuple[Agenda, Agenda]:
        """The best agenda on the way, and the last."""
        best, last = self._anneal(agenda.visits, cooling, 0)
        return best or agenda, last or agenda

    def timetable(self, visits: Visits, pace: Pace) -> Timetable:
        space = self._space
        table = write_timetable(space.formulas, space.terrain, visits, space.journey, pace)
        self.work += 30_000 + table.truth.size
        return table

    def in_time_order(self, agenda: Agenda) -> Visits:
        """With each event at its earliest, if the formulas allow that and it is no worse."""
        visits = agenda.visits
        self.timetable(visits, Pace(1.0, 0, 0))
        journey, rows_in_use = self._space.journey, np.arange(len(visits))
        count = int(np.argmax(journey.rows == len(visits)))
        events = journey.rows[:count].searchsorted(rows_in_use, side="right") - 1
        in_order = visits[np.argsort(journey.times[events], kind="stable")]
        if len(visits) <= _FEW_VISITS:
            found = self._anneal(in_order, Cooling(1.0, 1.0, 0, 0), 0)[0]
            return in_order if found and found.energy <= agenda.energy + 1 else visits
        # One after another, so many visits would take far too long. That is worth a few repairs.
        found = self._anneal(in_order, Cooling(1.0, 1.0, 0, 0), len(visits) // 4)[0]
        return found.visits if found and found.energy <= 1.05 * agenda.energy else visits

    def _has_endless_leg(self, progress: Progress) -> bool:
        """Whether the best agenda sends a robot where it cannot get to."""
        best = Agendas(self._agendas.best, *[self._agendas.trial] * 3)
        only_laid_out = Cooling(1.0, 1.0, 0, 0), progress._replace(rows=progress.best_rows), 0
        anneal(self._space, best, self._weights, *only_laid_out)
        journey = self._space.journey
        legs = journey.legs[: progress.best_rows - 1 + len(journey.robots)]
        return bool(legs["length"].max() >= NEVER)

    def _anneal(
        self, visits: Visits, cooling: Cooling, changes: int
    ) -> tuple[Agenda | None, Agenda | None]:
        agendas = self._agendas
        agendas.current[: len(visits)] = visits
        before = Progress(len(visits), -1, np.inf, 0)
        after = anneal(self._space, agendas, self._weights, cooling, before, changes)
        self.work += 50_000 + after.work
        if after.rows < 0 or (after.best_energy >= NEVER and self._has_endless_leg(after)):
            return None, None
        best = Agenda(agendas.best[: after.best_rows].copy(), after.best_energy)
        return best, Agenda(agendas.current[: after.rows].copy(), np.inf)


def _weights(objective: Objective, laps: bool, team: int, tariff: Tariff) -> Weights:
    if objective == "time":
        return Weights(0.4 / team, 0.4 / team, 1.0, tariff)
    return Weights(0.05 if objective == "lap" and laps else 1.0, 1.0, 0.02, tariff)
