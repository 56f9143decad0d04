"""The visits that every plan must make, read off the formulas, and who may make them."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, permutations, product

from microrobot_core.board import Waypoint
from microrobot_planner.ltl.formula import Atom, Count, Formula, Op, is_op

Pairs = set[tuple[int, int]]

_MAX_STATIONS = 300


@dataclass(frozen=True)
class Station:
    """One of these robots is on one of these waypoints at some time. If it `recurs`, in the lap."""

    waypoints: frozenset[Waypoint]
    robots: frozenset[int]
    is_now: bool = True
    recurs: bool = False


@dataclass
class Demands:
    """Pairs of stations: by `different` robots, by the `same`, and one no later than the other."""

    stations: list[Station] = field(default_factory=list)
    different: Pairs = field(default_factory=set)
    same: Pairs = field(default_factory=set)
    ordered: Pairs = field(default_factory=set)

    def among(self, indices: Sequence[int]) -> "Demands":
        new = {old: index for index, old in enumerate(indices)}
        relations = (
            {(new[a], new[b]) for a, b in pairs if a in new and b in new}
            for pairs in (self.different, self.same, self.ordered)
        )
        return Demands([self.stations[index] for index in indices], *relations)


def demands_of(formulas: Sequence[Formula], largest: int, laps: bool) -> Demands:
    """For normal formulas with no time bounds. A region larger than `largest` is no station."""
    parts = [_demands(formula, largest) for formula in formulas]
    whole, first = _together(parts), 0
    for formula, part in zip(formulas, parts, strict=True):
        if isinstance(formula, Op) and formula.name == "U":
            goals = [
                first + i
                for i, s in enumerate(_demands(formula.args[1], largest).stations)
                if s.is_now
            ]
            barred = [i for i, s in enumerate(whole.stations) if _bars(formula.args[0], s)]
            whole.ordered.update(
                (a, b) for a, b in product(goals, barred) if a != b and a < len(whole.stations)
            )
        first += len(part.stations)
    if laps:  # what is later may be in the next lap
        return replace(whole, ordered=set())
    for (a, one), (b, other) in product(enumerate(whole.stations), repeat=2):
        if one.recurs and other.recurs and one.waypoints.isdisjoint(other.waypoints):
            whole.different.add((a, b))  # a robot at rest stays on one
    return whole


def _bars(rule: Formula, station: Station) -> bool:
    """Whether the station cannot be visited while the rule holds."""
    parts = rule.args if isinstance(rule, Op) and is_op(rule, "&") else (rule,)
    kept_out = {
        p.robot for p in parts if isinstance(p, Atom) and p.waypoints.isdisjoint(station.waypoints)
    }
    return station.robots <= kept_out


def _demands(formula: Formula, largest: int) -> Demands:
    if isinstance(formula, Atom):
        station = Station(formula.waypoints, frozenset([formula.robot]))
        return Demands([station] * (len(formula.waypoints) <= largest))
    if isinstance(formula, Count):
        place = frozenset().union(*(arg.waypoints for arg in formula.args))
        station = Station(place, frozenset(arg.robot for arg in formula.args))
        count = min(formula.least, _MAX_STATIONS) * (len(place) <= largest)
        return Demands([station] * count, different=set(permutations(range(count), 2)))
    if formula.name in ("&", "|"):
        parts = [_demands(arg, largest) for arg in formula.args]
        return _at_once(parts) if formula.name == "&" else _in_common(parts)
    inner = _demands(formula.args[-1], largest)
    match formula.name:
        case "X" | "F" | "U":
            inner.stations = [replace(station, is_now=False) for station in inner.stations]
        case "G":  # whoever is there in the end need not be who is there now
            inner.stations = [replace(each, recurs=True, is_now=False) for each in inner.stations]
        case "R":
            pass
        case _:
            raise ValueError(f"unknown operator {formula.name}")
    return inner


def _together(parts: Iterable[Demands]) -> Demands:
    whole = Demands()
    for part in parts:
        shift = len(whole.stations)
        whole.stations += part.stations
        for pairs, more in (
            (whole.different, part.different),
            (whole.same, part.same),
            (whole.ordered, part.ordered),
        ):
            pairs.update((a + shift, b + shift) for a, b in more)
    return whole.among(range(_MAX_STATIONS)) if len(whole.stations) > _MAX_STATIONS else whole


def _at_once(parts: Iterable[Demands]) -> Demands:
    whole = _together(parts)
    for (a, first), (b, second) in product(enumerate(whole.stations), repeat=2):
        if first.is_now and not second.is_now:
            whole.ordered.add((a, b))
        elif first.is_now and first.waypoints.isdisjoint(second.waypoints):
            whole.different.add((a, b))
    return whole


def _in_common(parts: Sequence[Demands]) -> Demands:
    """What every alternative demands. Stations correspond by their waypoints, in order."""
    keyed = [_keys(part) for part in parts]
    keys = [key for key in keyed[0] if all(key in each for each in keyed)] if parts else []
    if not keys:
        return Demands()
    parts = [
        part.among([each[key] for key in keys]) for part, each in zip(parts, keyed, strict=True)
    ]
    for part in parts:
        for (a, first), (b, second) in combinations(enumerate(part.stations), 2):
            if first.robots.isdisjoint(second.robots):
                part.different.update([(a, b), (b, a)])
            elif len(first.robots | second.robots) == 1:
                part.same.update([(a, b), (b, a)])
    stations = [
        Station(
            options[0].waypoints,
            frozenset().union(*(option.robots for option in options)),
            all(option.is_now for option in options),
            all(option.recurs for option in options),
        )
        for options in zip(*(part.stations for part in parts), strict=True)
    ]
    return Demands(
        stations,
        set.intersection(*(part.different for part in parts)),
        set.intersection(*(part.same for part in parts)),
        set.intersection(*(part.ordered for part in parts)),
    )


def _keys(demands: Demands) -> dict[tuple[frozenset[Waypoint], int], int]:
    seen, keys = Counter[frozenset[Waypoint]](), {}
    for index, station in enumerate(demands.stations):
        keys[station.waypoints, seen[station.waypoints]] = index
        seen[station.waypoints] += 1
    return keys
