"""Switching on one coil at a time, so that a person can check the wiring."""

import math
from collections.abc import Callable, Sequence

from coil_driver.link.session import Link
from coil_driver.safety.current_limits import ceilings
from coil_driver.safety.thermal import HeatBudget
from microrobot_core.board import waypoint_name, waypoint_number
from microrobot_core.errors import InputError
from microrobot_core.rig import Rig


def chosen_coils(rig: Rig, names: Sequence[str]) -> list[int]:
    """The indices that names such as c5 and c9-c16 give. No names give every coil."""
    coils: list[int] = []
    for name in names or [f"c1-c{rig.board.coils}"]:
        ends = [waypoint_number(end) or 0 for end in name.split("-", 1)]
        if not 1 <= ends[0] <= ends[-1] <= rig.board.coils:
            raise InputError(
                f"expected a coil from c1 to c{rig.board.coils}, or a range such as c9-c16, "
                f"but got '{name}'"
            )
        coils += range(ends[0] - 1, ends[-1])
    return coils


def check_current(rig: Rig, amps: float) -> int:
    """The milliamps, if any coil may carry them for as long as a person likes."""
    most = min(ceilings(rig).min(), HeatBudget(rig).for_ever.min(), rig.supply.max_current)
    if not 0.001 <= abs(amps) <= most + 1e-9:
        raise InputError(
            f"the current's size must be from 0.001 to {most:g} A, which every coil of this rig "
            f"may carry for good, but is {amps:g}"
        )
    return math.trunc(round(amps * 1000, 6))


def describe_coil(rig: Rig, coil: int) -> str:
    """Where a coil lies, counted from 1 at the lower left, and what should feed it."""
    layout = rig.layout()
    output, (row, column) = layout.coils[coil], divmod(coil, rig.board.columns)
    return (
        f"{waypoint_name(coil + 1):<4} column {column + 1:>2}, row {row + 1:>2}   "
        f"board {layout.numbers[output.board]}, channel {output.channel:>2}"
    )


def hold_coil(
    link: Link, rig: Rig, coil: int, milliamps: int, done: Callable[[float], bool]
) -> None:
    """Keep one coil on until `done`, which waits for up to the seconds that it is given."""
    update = [0] * rig.board.coils
    update[coil] = milliamps
    link.update(update)
    while not done(rig.controller.watchdog / 4):
        link.update(update)
