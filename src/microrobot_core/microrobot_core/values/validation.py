"""What the validation experiments find, in SI. The simulated rig measures it, and viz draws it."""

from dataclasses import dataclass

from microrobot_core.values.state import Floats


@dataclass(frozen=True)
class Equilibrium:
    """Positions count from the equilibrium."""

    name: str
    coils: Floats  # the centres (n, 2) of those that are on
    amps: float  # in each of them
    push: float  # how far the robot was pushed, in each of several directions
    paths: list[Floats]  # rows of time, x and y after each push
    recovers: bool  # from every one of those pushes
    rest_error: float  # the largest, after them
    largest_push: float  # from which it comes back, in every direction; 0 unless it recovers
    stiffness: float  # newtons per metre
    distances: Floats
    restoring: Floats  # newtons (directions, distances); the first direction is along an axis

    @property
    def holding_force(self) -> float:
        """The steady force that drags a robot out in the weakest direction, friction aside."""
        return float(self.restoring.max(axis=1).min())


@dataclass(frozen=True)
class Influence:
    """Where one attracting coil moves a robot that is at rest."""

    amps: float
    axis: Floats  # offsets from the coil's centre, the same in x and y
    force: Floats  # newtons away from the centre (y, x); NaN where friction holds the robot
    currents: Floats
    attraction: Floats  # at each of `currents`: how far it attracts along an axis
    diagonal_attraction: Floats
    reach: Floats  # and how far it moves a robot at all, in any direction
    least_current: float  # that moves a robot anywhere; infinite if none does
    strongest: float  # the largest sideways force, whether or not friction holds against it


@dataclass(frozen=True)
class Validation:
    pitch: float
    tolerance: float
    friction: float  # the breakaway force of a robot under its own weight
    centre: Equilibrium
    corner: Equilibrium
    influence: Influence
    robot_influence: float  # the distance within which two robots at rest move each other

    @property
    def claims(self) -> dict[str, bool]:
        """The paper's findings, and whether each holds on this rig."""
        centre, corner = self.centre, self.corner
        return {
            "the centre recovers from a push": centre.recovers,
            "the corner recovers from a push": corner.recovers,
            "the corner is the weaker": corner.stiffness < centre.stiffness
            and corner.holding_force < centre.holding_force,
            "a coil attracts a robot from its corners": bool(
                self.influence.diagonal_attraction[-1] >= self.pitch / 2**0.5
            ),
        }
