"""What `identify` has found out about a bench."""

from dataclasses import dataclass

from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats


@dataclass(frozen=True)
class CoilFinding:
    """`took_from` is the coil whose output it has by the guess. It is None for a spare output.

    `is_reversed` is against the guess too. A coil that was not `tried` has an output that is left.
    """

    tried: bool
    took_from: int | None
    is_reversed: bool
    strength: float


@dataclass(frozen=True)
class Findings:
    """`rig` is the guess with all that was measured. Coils are given by their index.

    `notes` say how each measured key was found, by its dotted name. `differences` and `unmeasured`
    are sentences. `patches` has the friction at each corner, rows by columns, as a share of the
    usual, or NaN. `unfinished` says why not every coil was tried, or is empty.
    """

    rig: Rig
    coils: tuple[CoilFinding, ...]
    notes: dict[str, str]
    differences: tuple[str, ...]
    unmeasured: tuple[str, ...]
    patches: Floats
    seconds: float
    unfinished: str
