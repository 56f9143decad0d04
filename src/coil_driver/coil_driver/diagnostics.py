"""The driver's state as diagnostics: the controller, the run, the poses, the supply, the heat."""

from collections.abc import Iterable

import numpy as np

from coil_driver.driver import Driver
from microrobot_core.board import waypoint_name
from microrobot_core.rig import MM
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.recovery import describe_moves
from microrobot_core.values.state import State

_WARM = 0.8  # of a coil's heat budget

_LEVELS = {
    State.HOLDING: Level.WARN,
    State.PAUSED: Level.WARN,
    State.EMERGENCY_STOP: Level.ERROR,
    State.FAILED: Level.ERROR,
}


def checks(driver: Driver, now: float) -> list[Check]:
    return [_controller(driver), _run(driver), _poses(driver, now), _supply(driver), _heat(driver)]


def _total(driver: Driver) -> str:
    return "unknown" if driver.currents is None else f"{abs(driver.currents).sum():.3f}"


def _names(driver: Driver, robots: Iterable[int]) -> str:
    return ", ".join(driver.robots[robot] for robot in robots)


def _controller(driver: Driver) -> Check:
    link = driver.link
    values = {
        "total_current_a": _total(driver),
        "handshakes": str(link.handshakes),
        "repeated_frames": str(link.repeats),
        "oe_line": "wired" if driver.rig.wiring.oe_line else "not wired",
        **{chip: "answered" if ok else "silent" for chip, ok in link.chips.items()},
    }
    level = Level.ERROR if driver.link_fault else Level.OK
    return Check("controller", level, driver.link_fault or "connected", values)


def _run(driver: Driver) -> Check:
    state, reason = driver.status.state, driver.status.reason
    given_up = describe_moves(driver.recovery.given_up if driver.recovery else ())
    values = {"state": state.value, "given_up": given_up or "nothing"}
    level, message = _LEVELS.get(state, Level.OK), reason or state.value
    if driver.recovery:
        dead = sorted(coil + 1 for coil in driver.recovery.surely_dead)
        values["dead_coils"] = ", ".join(map(waypoint_name, dead)) or "none suspected"
        if dead and level == Level.OK:
            level, message = Level.WARN, f"{message}, without the dead {values['dead_coils']}"
    return Check("run", level, message, values)


def _poses(driver: Driver, now: float) -> Check:
    guard = driver.guard
    values = {"min_distance_mm": f"{guard.min_distance / MM:.1f}"}
    if guard.poses:
        values["age_s"] = f"{now - guard.poses.time:.2f}"
    if pair := guard.closest():
        values["closest_mm"] = f"{pair.distance / MM:.1f}"
    doubt = guard.doubt(now)
    level = Level.OK if not doubt else Level.ERROR if driver.robots else Level.WARN
    return Check("poses", level, doubt or "fresh", values)


def _supply(driver: Driver) -> Check:
    allocation, notes = driver.ration, []
    if allocation.waiting_for_supply:
        notes.append(f"the step is split; waiting: {_names(driver, allocation.waiting_for_supply)}")
    if allocation.scaled:
        notes.append(f"currents are scaled down for {_names(driver, allocation.scaled)}")
    values = {"total_current_a": _total(driver), "limit_a": f"{driver.rig.supply.max_current:g}"}
    level = Level.WARN if notes else Level.OK
    return Check("supply", level, "; ".join(notes) or "within its limit", values)


def _heat(driver: Driver) -> Check:
    used = driver.heat.used
    warmest = waypoint_name(int(used.argmax()) + 1)
    values = {"warmest_coil": warmest, "budget_used": f"{used.max():.2f}", "model": "assumed"}
    if resting := [waypoint_name(int(coil) + 1) for coil in np.flatnonzero(driver.heat.resting)]:
        return Check("heat", Level.WARN, f"cooling down: {', '.join(resting)}", values)
    if used.max() > _WARM:
        return Check("heat", Level.WARN, f"{warmest} is near its heat budget", values)
    return Check("heat", Level.OK, "within the budget", values)
