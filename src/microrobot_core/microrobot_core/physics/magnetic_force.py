"""The magnetic forces on a robot, integrated over its finite disc.

Each is minus the Lorentz force that the robot's field exerts on a current. The point-dipole
formula would overstate a coil's peak force by half or more at these gaps.
"""

import numpy as np

from microrobot_core.rig import Coil, Robot
from microrobot_core.values.state import Floats

_MU_0 = 4e-7 * np.pi


def _quadrature(low: float, high: float, points: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes on an interval, with weights that add up to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return low + (nodes + 1) / 2 * (high - low), weights / 2


def _mean_field(robot: Robot, radii: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """The robot's radial and upward flux density, averaged between two heights over its centre."""
    import magpylib

    magnet = magpylib.magnet.Cylinder(
        dimension=(robot.diameter, robot.thickness), polarization=(0, 0, robot.polarisation)
    )
    heights, weights = _quadrature(low, high, 4)
    points = np.stack(np.broadcast_arrays(radii[:, None], 0.0, heights), axis=-1)
    field = magnet.getB(points)
    return field[..., 0] @ weights, field[..., 2] @ weights


def _current_elements(coil: Coil) -> tuple[Floats, Floats]:
    """Points (n, 2) in the traces, and the anticlockwise length (n, 2) that each stands for."""
    points, lengths = [], []
    across, across_weights = _quadrature(-coil.trace_width / 2, coil.trace_width / 2, 2)
    for half in coil.half_sides:
        along, along_weights = _quadrature(-half, half, 20)
        right_side = ((half + across)[:, None] + 1j * along).ravel()
        upward = 2j * half * np.outer(across_weights, along_weights).ravel()
        for turn in (1, 1j, -1, -1j):
            points.append(right_side * turn)
            lengths.append(upward * turn)
    where, length = np.concatenate(points), np.concatenate(lengths)
    return np.stack([where.real, where.imag], -1), np.stack([length.real, length.imag], -1)


def coil_force(coil: Coil, robot: Robot, offsets: Floats) -> Floats:
    """Newtons per amp (n, 3) on robots at `offsets` (n, 2) from the coil's centre, in metres."""
    top = -robot.gap - robot.thickness / 2
    reach = float(np.linalg.norm(offsets, axis=1).max()) + coil.pitch
    radii = np.linspace(0, reach, 4000)
    radial, upward = _mean_field(robot, radii, top - coil.trace_thickness, top)
    force = np.zeros((len(offsets), 3))
    for (x, y), (dx, dy) in zip(*_current_elements(coil), strict=True):
        rx, ry = x - offsets[:, 0], y - offsets[:, 1]
        radius = np.maximum(np.sqrt(rx * rx + ry * ry), 1e-12)
        bz = np.interp(radius, radii, upward)
        force[:, 0] -= dy * bz
        force[:, 1] += dx * bz
        force[:, 2] -= (dx * ry - dy * rx) * np.interp(radius, radii, radial) / radius
    return force


def robot_repulsion(robot: Robot, distances: Floats) -> Floats:
    """Newtons with which two robots push each other, at centre distances beyond touching.

    A uniformly magnetised disc acts as a current around its rim.
    """
    angles = (np.arange(64) + 0.5) * np.pi / 64
    radius = robot.diameter / 2
    radii = np.hypot(distances[:, None] + radius * np.cos(angles), radius * np.sin(angles))
    _, upward = _mean_field(robot, radii.ravel(), -robot.thickness / 2, robot.thickness / 2)
    rim_current = robot.polarisation / _MU_0 * robot.thickness
    outward = (upward.reshape(radii.shape) * np.cos(angles)).mean(axis=1)
    return rim_current * np.pi * robot.diameter * outward
