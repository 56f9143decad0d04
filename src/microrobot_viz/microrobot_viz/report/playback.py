"""A run as a sequence of moments: for a film, and packed for web/report.js to play."""

import base64
import zlib
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from microrobot_core.values.state import Floats
from microrobot_viz.drawing.frame import Moment, parts_of
from microrobot_viz.report.run import Run, Tracks
from microrobot_viz.report.thinning import spread

TRAIL_SECONDS = 4.0
_MAX_GAP = 1.0  # seconds between two poses over which motion is still filled in
_MAX_POSES = 300_000
_MAX_CURRENTS = 2_500_000
_UNKNOWN = -128  # in place of a coil's share
_UNITS = (1000, 100, 100, 10, 1)  # the whole numbers in a second, a millimetre and a degree


def moment_at(run: Run, time: float) -> Moment:
    robots, trails = _poses(run.robots, time), {}
    for name, pose in robots.items():
        rows = run.robots[name]
        start, end = np.searchsorted(rows[:, 0], [time - TRAIL_SECONDS, time], "right")
        trails[name] = np.vstack([rows[start:end, 1:3], pose[:2]])
    row = int(np.searchsorted(run.currents.times, time, "right")) - 1
    amps = run.task.rig.coil.max_current / 127
    if row >= 0 and np.isnan(run.currents.total[row]):
        amps = np.nan
    return Moment(
        time=time,
        stage=max(bisect_right([stage.start for stage in run.stages], time) - 1, 0),
        robots=robots,
        parts=_poses(run.parts, time),
        trails=trails,
        currents=run.currents.shares[row] * amps if row >= 0 else None,
    )


def _poses(tracks: Tracks, time: float) -> dict[str, list[float]]:
    """Before its first row, a thing is where it was first seen."""
    poses = {}
    for name, rows in tracks.items():
        index = max(int(np.searchsorted(rows[:, 0], time, "right")) - 1, 0)
        before, after = rows[index], rows[min(index + 1, len(rows) - 1)]
        pose, gap = before[1:].copy(), after[0] - before[0]
        if 0 < gap <= _MAX_GAP and before[4] and after[4]:
            pose[:2] += (after[1:3] - before[1:3]) * max(time - before[0], 0) / gap
        poses[name] = pose.tolist()
    return poses


def pack(run: Run, moments: Sequence[float]) -> dict[str, object]:
    """What the page plays. A long run is thinned, but not around `moments`."""
    robots = [run.robots.get(name) for name in run.task.robots]
    parts = [run.parts.get(name) for name in parts_of(run.stages)]
    budget = _MAX_POSES // (len(robots) + len(parts))
    longest = max((len(rows) for rows in (*robots, *parts) if rows is not None), default=0)
    times, unknown = run.currents.times, np.isnan(run.currents.total)
    shares = np.where(unknown[:, None], np.int8(_UNKNOWN), run.currents.shares)
    # Rows that repeat the one before say nothing, and the others are mostly zeros.
    changed = np.flatnonzero(np.append(True, (shares[1:] != shares[:-1]).any(axis=1))[: len(times)])
    kept = changed[spread(times[changed], _MAX_CURRENTS // shares.shape[1], moments)]
    kept = np.union1d(kept, np.flatnonzero(np.diff(unknown, prepend=False)))  # no gap is lost
    return {
        "unknown": _UNKNOWN,
        "duration": run.duration,
        "stages": [stage.start for stage in run.stages],
        "trailSeconds": TRAIL_SECONDS,
        "maxGap": _MAX_GAP * max(longest / budget, 1),
        "thinned": longest > budget or len(kept) < len(changed),
        "units": _UNITS,
        "robots": [_track(rows, budget, moments) for rows in robots],
        "parts": [_track(rows, budget, moments) for rows in parts],
        "coils": shares.shape[1],
        "currentTimes": _differences(times[kept, None] * _UNITS[0]),
        "currents": _deflated(shares[kept].tobytes()),
    }


def _track(rows: Floats | None, budget: int, moments: Sequence[float]) -> str:
    if rows is None:
        rows = np.empty((0, len(_UNITS)))
    return _differences(rows[spread(rows[:, 0], budget, moments)] * _UNITS)


def _differences(rows: Floats) -> str:
    """Column after column, each number as its step from the one before, which packs well."""
    steps = np.diff(rows.round(), axis=0, prepend=0).clip(-(2**31), 2**31 - 1)
    return _deflated(steps.astype("<i4").T.tobytes())


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 4)).decode()
