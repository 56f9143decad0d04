"""A bench that a script operates: simulated, or real."""

import atexit
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microrobot._arguments import File, file, real, whole
from microrobot._loading import load_rig, load_task
from microrobot._results import RunResult, load_run
from microrobot._runs import checked_for_rig, deferred_signals, given_plan, simulation_options
from microrobot_bringup.run import hardware_check
from microrobot_bringup.run.options import DEFAULT_CALIBRATION, RunOptions
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_bringup.run.rig_check import stale_radius
from microrobot_bringup.run.scripting import backends
from microrobot_bringup.run.scripting.session import Session
from microrobot_core.board import Waypoint, typed_waypoint
from microrobot_core.errors import InputError, shown
from microrobot_core.plan import Plan
from microrobot_core.rig import MM, Rig, shipped_rig
from microrobot_core.task import Task
from microrobot_core.values.state import MAX_LAPS
from microrobot_planner import reading
from microrobot_planner.mission.go_to import among_obstacles, idle_task
from microrobot_planner.planning import DEFAULT_TIME_LIMIT
from microrobot_vision.calibration.file import load_calibration, save_calibration

Place = str | int | Sequence[float]
Robots = Mapping[str, Place] | Sequence[str] | Task | File


class Bench:
    """Made by `simulated` or `hardware`. Use it in a `with` block, from one thread at a time.

    Each call returns with the coils off, and so does an error or Ctrl-C in one. Between calls the
    watchdog is fed and the camera keeps track of the robots. On the simulated rig, time passes
    only during calls.

    Attributes:
        rig: The rig that the software takes the bench for.
        robots: The robots' names.
        folder: The run folder of the whole session. Each `run` has one of its own inside it.
    """

    def __init__(self, options: RunOptions, backend: backends.Backend) -> None:
        for doubt in (doubts := stale_radius(options.task.rig)):
            warnings.warn(doubt, stacklevel=3)
        options = replace(options, warnings=(*options.warnings, *doubts))
        self._options, self._session = options, Session(options, backend)
        self.rig, self.robots = options.task.rig, tuple(options.task.robots)
        self.folder = self._session.folder
        atexit.register(self.close)

    def poses(self) -> dict[str, tuple[float, float]]:
        """Each robot's x and y in metres, from a new picture.

        Raises:
            BenchError: If the camera does not show them all within `control.hold_timeout_s`.
        """
        return {name: pose.position for name, pose in self._session.look().robots.items()}

    def goto(self, goals: Mapping[str, Place] | None = None, /, **named: Place) -> None:
        """Bring robots to places, and return when the camera has seen them there.

        The others make way if they must. A place is a waypoint such as "c55" or 55, the name of a
        task's place that has one waypoint, or x and y in metres, which mean the nearest waypoint.

        Raises:
            InputError: If there is no way there. Nothing has moved then.
            BenchError: If they did not get there.
        """
        if not isinstance(goals, Mapping | None):
            raise InputError(f"goals must map robots to places, but is {goals!r:.60}")
        places = {**(goals or {}), **named}
        task = self._options.task
        waypoints = {
            name: _waypoint(place, task.rig, task.places) for name, place in places.items()
        }
        with deferred_signals() as caught:
            self._session.go_to(waypoints, caught)

    def run(
        self,
        task: Task | File,
        *,
        laps: int = 1,
        time_limit: float | None = None,
        plan: Plan | File | None = None,
    ) -> RunResult:
        """Bring the robots to a task's starts, and run it.

        Args:
            task: A `Task`, or anything that `load_task` takes, for as many robots as the bench
                has. Those with other names than the bench's are matched by the least travel.
            laps: Laps after the prefix. 0 runs until Ctrl-C.
            time_limit: Seconds that planning may take. By default, the bench's.
            plan: A `Plan` or a plan file to verify and follow, in place of planning.

        Returns:
            A `RunResult`, in the task's names. A run that fails is no error: see its `outcome`.
        """
        task = among_obstacles(_on_rig(task, self.rig), self._options.task)
        options = RunOptions(
            task=task,
            laps=whole("laps", laps, MAX_LAPS),
            seed=self._options.seed,
            time_limit=self._options.time_limit
            if time_limit is None
            else real("time_limit", time_limit),
            port=self._options.port,
            command=f"{self._options.command}.run({task.name!r}, laps={laps})",
            plan=given_plan(task, plan),
        )
        options = checked_for_rig(options, simulated=not (options.port or self._options.true_rig))
        with deferred_signals() as caught:
            return replace(load_run(self._session.run(options, caught)), task=task)

    def apply(self, currents: ArrayLike, seconds: float) -> NDArray[np.float64]:
        """Drive the coils with these amps for so long. Positive attracts.

        Currents beyond a coil's or the supply's limit are all scaled down evenly, with a warning.

        Args:
            currents: Of shape (rows, columns). Row 0 is the lowest.
            seconds: For how long.

        Returns:
            The amps that the controller confirmed.

        Raises:
            BenchError: If a fail-safe ended it early, as for a robot that is out of sight or too
                close to another, or a coil that is too hot.
        """
        shape = self.rig.board.rows, self.rig.board.columns
        try:
            amps = np.array(currents, float)
        except (TypeError, ValueError):
            raise InputError(f"currents must be numbers, but are {currents!r:.60}") from None
        if amps.shape != shape or not np.isfinite(amps).all():
            raise InputError(
                f"currents must be finite and of shape {shape}; their shape is {amps.shape}"
            )
        if not 0 < (seconds := real("seconds", seconds)) < math.inf:
            raise InputError(f"seconds must be over 0, but is {seconds:g}")
        with deferred_signals() as caught:
            flowed = self._session.apply(amps, seconds, caught)
        if not np.allclose(flowed, amps, atol=0.002):
            asked, given = (f"{abs(each).sum():.3g} A" for each in (amps, flowed))
            warnings.warn(f"the rig's limits allow only {given} of these {asked}", stacklevel=2)
        return flowed

    def close(self) -> None:
        """Switch off, let go of the port and the camera, and write the summary and the report."""
        self.__exit__(None, None, None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        atexit.unregister(self.close)
        if isinstance(error, KeyboardInterrupt):
            outcome = Outcome(Exit.INTERRUPTED, "interrupted by Ctrl-C")
        elif error:
            outcome = Outcome(Exit.NO, f"the script raised {type(error).__name__}: {error}")
        else:
            outcome = Outcome(Exit.INTERRUPTED, "the script closed the bench")
        with deferred_signals():
            self._session.close(outcome)


def simulated(
    robots: Robots,
    *,
    seed: int = 0,
    rig: Rig | File | None = None,
    out: File | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    faults: str | Iterable[str] | None = None,
    firmware: File | None = None,
    true_rig: Rig | File | None = None,
    place: Mapping[str, Sequence[float]] | None = None,
) -> Bench:
    """A bench on the simulated rig, which runs faster than real time.

    Args:
        robots: Each robot's name and where it begins, or only their names. Or a task, whose
            obstacles, parts and separation `goto` then heeds too.
        seed: Chooses the simulated rig's errors and noise.
        rig: A `Rig` or a rig file. By default the task's, or the shipped 8x8 rig.
        out: A new or empty folder for the record. By default, a new one under runs/.
        time_limit: Seconds that each search for a plan may take.
        faults: As for `simulate`, and so are `firmware`, `true_rig` and `place`.
    """
    task = _team(robots, rig)
    options = simulation_options(task, seed, faults, time_limit, out, firmware, true_rig, place)
    options = replace(options, command=f"microrobot.simulated({list(task.robots)}, seed={seed})")
    return Bench(options, backends.Simulated(options))


def hardware(
    robots: Robots,
    *,
    port: File,
    camera: int | str | Callable[[], NDArray[np.uint8]],
    calibration: File = DEFAULT_CALIBRATION,
    rig: Rig | File | None = None,
    out: File | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Bench:
    """A lab's bench. Each disc on the board takes the name of the nearest start.

    Args:
        robots: As for `simulated`, and so are `rig`, `out` and `time_limit`.
        port: The Uno's serial device.
        camera: A camera's number or device, or "topic:NAME" where there is ROS. Or a function
            that waits for the next picture and returns it, for a camera with a library of its own.
        calibration: The file that `microrobot calibrate` wrote.

    Raises:
        InputError: If the controller does not answer, or the calibration does not fit.
    """
    task, device = _team(robots, rig), str(file(port, "serial device"))
    options = RunOptions(
        task=task,
        time_limit=real("time_limit", time_limit),
        out=None if out is None else str(file(out, "run folder")),
        port=device,
        command=f"microrobot.hardware({list(task.robots)}, port={device!r})",
        warnings=hardware_check.warn_of_gaps(task.rig),
    )
    loaded = load_calibration(Path(file(calibration, "calibration file")), task.rig)
    source = camera if callable(camera) else str(camera)
    bench = Bench(options, backends.Hardware(task, device, source, loaded))
    save_calibration(loaded, bench.folder / "calibration.yaml")
    return bench


def _team(robots: Robots, rig: Rig | File | None) -> Task:
    own = rig if isinstance(rig, Rig | None) else load_rig(rig)
    if isinstance(robots, Task | str | PathLike):
        return _on_rig(robots, own)
    if not (
        isinstance(robots, Iterable) and robots and all(isinstance(name, str) for name in robots)
    ):
        raise InputError(f"robots must name at least one robot, but is {robots!r:.60}")
    own = own or shipped_rig()
    if isinstance(robots, Mapping):
        return idle_task(own, {name: _waypoint(at, own, {}) for name, at in robots.items()})
    return idle_task(own, list(robots))


def _on_rig(task: Task | File, rig: Rig | None) -> Task:
    if not isinstance(task, Task):
        return load_task(task, rig)
    return task if rig in (None, task.rig) else reading.parse_task(task.text, rig, name=task.name)


def _waypoint(place: Place, rig: Rig, places: Mapping[str, frozenset[Waypoint]]) -> Waypoint:
    if isinstance(place, str):
        if len(places.get(place, ())) == 1:
            return min(places[place])
        if (number := typed_waypoint(place)) is None:
            raise InputError(f"{shown(place)} is no waypoint such as c10, nor a place that has one")
        return rig.board.check(number)
    if isinstance(place, Integral) and not isinstance(place, bool):
        return rig.board.check(int(place))
    try:
        x, y = (float(value) / rig.coil.pitch for value in place)  # type: ignore[union-attr]
    except (TypeError, ValueError):
        raise InputError(
            f"expected a waypoint, or x and y in metres, but got {place!r:.60}"
        ) from None
    if not (0 <= x <= rig.board.columns and 0 <= y <= rig.board.rows):
        width, height = (
            coils * rig.coil.pitch / MM for coils in (rig.board.columns, rig.board.rows)
        )
        raise InputError(
            f"{place!r:.60} is in metres, and off the board of {width:.4g} x {height:.4g} mm"
        )
    return rig.board.nearest((x, y))
