"""The paper's validation experiments on the simulated rig: one robot, even coils, no feedback."""

import math

import numpy as np
from numpy.typing import NDArray

from microrobot_core.board import Board
from microrobot_core.physics.force_table import ForceModel
from microrobot_core.rig import Rig
from microrobot_core.values.state import Floats
from microrobot_core.values.validation import Equilibrium, Influence, Validation
from microrobot_sim.motion import TIME_STEP, Motion

_PUSH = 0.35  # pitches
_PUSH_STEP = 0.02  # pitches, in the search for the largest
_LONGEST = 2.0  # seconds that a robot has to come back
_ALL_AROUND = np.radians(np.arange(0, 360, 30))
_ONE_EIGHTH = np.radians(np.linspace(0, 45, 4))  # the coils' symmetry gives the rest
_MAP_REACH = 1.6  # pitches


def validate(rig: Rig) -> Validation:
    rig = rig.model_copy(update={"board": Board(2, 2)})
    forces, pitch = ForceModel(rig), rig.coil.pitch
    friction = float(_breakaway(rig, np.zeros(())))
    apart = rig.robot.diameter * np.geomspace(1, 100, 5000)
    return Validation(
        pitch=pitch,
        tolerance=rig.control.arrival,
        friction=friction,
        centre=_equilibrium(rig, "centre", pitch / 2, np.array([_most_amps(rig, 1), 0, 0, 0])),
        corner=_equilibrium(rig, "corner", pitch, np.full(4, -_most_amps(rig, 4))),
        influence=_influence(rig),
        robot_influence=max((d for d in apart if forces.repulsion(d) > friction), default=0.0),
    )


def _most_amps(rig: Rig, coils: int) -> float:
    """In each of so many coils: their limit, or less if full duty or the supply gives less."""
    return min(rig.coil.max_current, rig.wiring.amps_per_duty, rig.supply.max_current / coils)


def _equilibrium(rig: Rig, name: str, where: float, currents: Floats) -> Equilibrium:
    """The equilibrium that these currents make at (where, where)."""
    pitch, at = rig.coil.pitch, np.array([where, where])

    def path(offset: Floats) -> Floats:
        motion, rows = Motion(rig, (at + offset)[None]), [[0.0, *offset]]
        while rows[-1][0] < _LONGEST:
            before = motion.positions
            motion.step(currents)
            rows.append([len(rows) * TIME_STEP, *(motion.positions[0] - at)])
            if len(rows) > 2 and rows[-3][1:] == rows[-1][1:] and before is motion.positions:
                break
        return np.array(rows)

    def comes_back(distance: float) -> bool:
        ends = (path(distance * way)[-1, 1:] for way in _ways(_ONE_EIGHTH))
        return all(math.hypot(*end) <= rig.control.arrival for end in ends)

    paths = [path(_PUSH * pitch * way) for way in _ways(_ALL_AROUND)]
    rest_error = max(math.hypot(*rows[-1, 1:]) for rows in paths)
    recovers = rest_error <= rig.control.arrival
    largest = _PUSH * pitch * recovers
    while 0 < largest < 2 * pitch and comes_back(largest + _PUSH_STEP * pitch):
        largest += _PUSH_STEP * pitch
    distances, ways = np.linspace(0, pitch, 97), _ways(_ONE_EIGHTH)
    forces = ForceModel(rig)
    restoring = np.array(
        [-forces.from_coils(at + np.outer(distances, way), currents)[:, :2] @ way for way in ways]
    )
    centres = np.array([rig.metres(coil + 1) for coil in np.flatnonzero(currents).tolist()])
    return Equilibrium(
        name=name,
        coils=centres - at,
        amps=float(currents[0]),
        push=_PUSH * pitch,
        paths=paths,
        recovers=recovers,
        rest_error=rest_error,
        largest_push=largest,
        stiffness=float(restoring[0, 2] / distances[2]),
        distances=distances,
        restoring=restoring,
    )


def _influence(rig: Rig) -> Influence:
    amps, pitch = _most_amps(rig, 1), rig.coil.pitch
    axis = np.linspace(-_MAP_REACH, _MAP_REACH, 401) * pitch
    offsets = np.stack(np.meshgrid(axis, axis), axis=-1)
    radii, per_amp = np.linalg.norm(offsets, axis=-1), ForceModel(rig).per_amp(offsets)
    sideways = np.linalg.norm(per_amp[..., :2], axis=-1)
    outward = np.copysign(sideways, (per_amp[..., :2] * offsets).sum(axis=-1))

    def moves(current: float) -> NDArray[np.bool_]:
        return abs(current) * sideways > _breakaway(rig, current * per_amp[..., 2])

    def farthest(chosen: NDArray[np.bool_], among: Floats) -> float:
        return float(among[chosen].max(initial=0))

    currents, middle = amps * np.linspace(0.05, 1, 20), len(axis) // 2
    moved = [moves(current) for current in currents]
    pulled = [chosen & (outward < 0) for chosen in moved]
    low, high = 0.0, amps
    for _ in range(20):
        half = (low + high) / 2
        low, high = (low, half) if (moves(half) | moves(-half)).any() else (half, high)
    return Influence(
        amps=amps,
        axis=axis,
        force=np.where(moved[-1], amps * outward, np.nan),
        currents=currents,
        attraction=np.array([farthest(p[middle], radii[middle]) for p in pulled]),
        diagonal_attraction=np.array([farthest(p.diagonal(), radii.diagonal()) for p in pulled]),
        reach=np.array([farthest(chosen, radii) for chosen in moved]),
        least_current=high if high < amps else math.inf,
        strongest=amps * float(sideways.max()),
    )


def _breakaway(rig: Rig, lift: Floats) -> Floats:
    surface = rig.simulation
    return surface.friction_coefficient * np.maximum(rig.robot.weight - lift, 0) + surface.adhesion


def _ways(angles: Floats) -> Floats:
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1)
