"""`microrobot track`: the poses in a recording or a camera's images, as tables."""

import itertools
import math
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import DEFAULT_CALIBRATION, HELP, task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_bringup.run.progress import track_progress, warn
from microrobot_core.errors import InputError
from microrobot_core.files import check_outputs
from microrobot_core.processes import catch_signals
from microrobot_core.rig import MM
from microrobot_core.task import Task
from microrobot_core.values.state import Image, Poses
from microrobot_vision.calibration.corners import mirror_warning, parse_corners
from microrobot_vision.calibration.file import files_of, load_calibration
from microrobot_vision.calibration.grid_fit import calibrate_from_corners
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.camera.source_names import identify
from microrobot_vision.camera.sources import Frame, Source, open_source
from microrobot_vision.detection.foreground import describe_things
from microrobot_vision.detection.resting import paint_out_discs
from microrobot_vision.images import read_image
from microrobot_vision.tracking import export
from microrobot_vision.tracking.overlay import annotate
from microrobot_vision.tracking.tracker import Tracker
from microrobot_vision.tracking.visibility import describe_parts, describe_resting

_MAX_WARNINGS, _MAX_NAMES = 20, 8


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_rig(parser)
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a video, a folder of images, a TIFF stack, or a camera's number",
    )
    add("--task", metavar="TASK", required=True, help=f"{HELP['task']}; it names the robots")
    add("-o", "--output", metavar="FILE.csv", required=True, help="the table; - prints it")
    add(
        "--parts",
        metavar="FILE.csv",
        help="the table of the task's parts (default: the first table's name with _parts)",
    )
    add(
        "--calibration",
        metavar="FILE",
        help="a file from 'calibrate', in place of the next two (default: calibration.yaml)",
    )
    add("--background", metavar="IMAGE", help="a picture of the empty board")
    add("--corners", metavar="x,y,x,y,x,y,x,y", help=arguments.CORNERS_HELP)
    add("--no-grid", action="store_true", help=arguments.NO_GRID_HELP)
    add("--annotated", "--video", metavar="FILE", help="write an annotated video: .mp4 or .avi")
    add(
        "--uncertainty",
        action="store_true",
        help="add the column uncertainty_mm, for positions that are coarser than usual",
    )
    add(
        "--fps",
        metavar="N",
        type=float,
        help="frames a second, for time_s (default: a video's own, or 13)",
    )


def run(args: Namespace) -> Exit:
    task = task_on_rig(args.task, args.rig)
    if args.fps is not None and not 0 < args.fps < math.inf:
        raise InputError(f"--fps must be a number over 0, but is {args.fps:g}")
    if not args.source:
        raise InputError("SOURCE is empty: give a video or a folder of images")
    if args.annotated:
        export.video_codec(args.annotated)
    parts = _parts_table(args, task)
    name = identify(args.source)
    calibration, files = _calibration(args, task)
    like, settings = calibration.background, calibration.camera
    with closing(open_source(name, args.fps, args.background, like, settings)) as source:
        check_outputs(_files(args, parts), [args.task, args.rig, *files, *source.files])
        return _run(args, task, calibration, source, parts)


def _parts_table(args: Namespace, task: Task) -> str | None:
    given: str | None = getattr(args, "parts", None)
    if given is not None and not task.parts:
        raise InputError(f"--parts is given, but the task {task.name} has no parts")
    if given == args.output == "-":
        raise InputError("-o and --parts cannot both be printed: give one of them a file")
    if given is not None or not task.parts:
        return given
    if (path := export.parts_path(args.output)) is None:
        _say("The parts' table is left out. Name a file for it with --parts.")
    return path


def _files(args: Namespace, parts: str | None) -> list[str]:
    return [path for path in (args.output, parts, args.annotated) if path not in (None, "-")]


def _calibration(args: Namespace, task: Task) -> tuple[Calibration, list[Path]]:
    """The calibration, and the files that it came from."""
    if args.background is None and args.corners is None:
        if args.calibration is None and not Path(DEFAULT_CALIBRATION).exists():
            raise InputError(
                "give --background and --corners, or --calibration with a file from "
                "'microrobot calibrate'"
            )
        path = DEFAULT_CALIBRATION if args.calibration is None else args.calibration
        return load_calibration(path, task.rig), files_of(path)
    if args.calibration is not None:
        raise InputError("--calibration replaces --background and --corners: give one or the other")
    if args.background is None or args.corners is None:
        raise InputError("--background and --corners go together")
    corners = parse_corners(args.corners)
    fit = calibrate_from_corners(task.rig, read_image(args.background), corners, not args.no_grid)
    if warning := mirror_warning(corners):
        _say(f"warning: {warning}")
    if fit.error is not None:
        moved = max(map(math.dist, corners, fit.calibration.corners))
        change = f", and moves the corners by up to {moved:.1f} pixels" if moved else ""
        _say(f"The coil grid fits to {fit.error / MM:.4f} mm rms{change}.")
    calibration, resting = paint_out_discs(fit.calibration)
    if len(resting):
        _say(f"warning: {describe_resting(task.rig, resting)}")
    return calibration, [Path(args.background)]


def _run(
    args: Namespace, task: Task, calibration: Calibration, source: Source, parts: str | None
) -> Exit:
    frames = _fitting(source, calibration)
    first = next(frames)  # before any output is touched
    tracker, tally = Tracker(task, calibration, anywhere=True), _Tally(task)
    damage = None
    with ExitStack() as stack:
        signals = stack.enter_context(catch_signals())
        uncertainty = tally.uncertainty if getattr(args, "uncertainty", False) else None
        tables = [stack.enter_context(export.table(args.output, uncertainty=uncertainty))]
        if parts:
            tables.append(stack.enter_context(export.table(parts, of_parts=True)))
        film = args.annotated and stack.enter_context(
            export.video(args.annotated, source.rate, first.image)
        )
        advance = stack.enter_context(track_progress(source.count))
        try:
            for index, (time, image) in enumerate(itertools.chain([first], frames)):
                poses = tracker.track(image, time)
                tally.add(poses, tracker, image)
                for write in tables:
                    write(index, poses)
                if film:
                    note, diameter = tracker.camera_fault or "", task.rig.robot.diameter
                    film(annotate(image, poses, calibration, diameter, note, task.parts))
                advance(index + 1)
                if signals:
                    break
        except InputError as error:
            damage = error
    report = sys.stderr if "-" in (args.output, parts) else sys.stdout
    print(tally.summary(), file=report)
    if coarse := tally.describe_coarse():
        _say(f"warning: {coarse}")
    for path in _files(args, parts):
        print(f"wrote {path}", file=report)
    if damage:
        raise InputError(f"{damage}\nThe rows of the {tally.frames} frames before that are kept.")
    if signals:
        return Exit.INTERRUPTED
    if tracker.camera_fault:
        raise InputError(
            f"{source.name}, from frame {tally.fault_since}: {tracker.camera_fault}. No robot "
            "counts as seen in those frames. Calibrate again, or take a new background."
        )
    if tally.nothing_seen:
        raise InputError(f"no robot was seen in {source.name}. {tally.instead}".strip())
    return Exit.DONE


def _fitting(source: Source, calibration: Calibration) -> Iterator[Frame]:
    """Its frames. Its warnings are printed as they arise."""
    told = 0
    for index, frame in enumerate(source):
        told += len(warn(source.warnings[told:]))
        try:
            calibration.check_size(frame.image)
        except InputError as error:
            raise InputError(f"{source.name_of(index)}: {error}") from None
        yield frame


class _Tally:
    """Counts what was seen, and warns as things go wrong."""

    def __init__(self, task: Task) -> None:
        self.frames = self.fault_since = 0
        self._seen = Counter(dict.fromkeys(task.robots, 0))
        self._parts_seen = Counter(dict.fromkeys(task.parts, 0))
        self._state = (False, False, False)
        self._warnings = 0
        self._coarse: Mapping[str, float] = {}
        self._coarse_rows, self._coarsest = Counter[str](), 0.0
        self._diameter = task.rig.robot.diameter
        self._rank: tuple[bool, ...] = ()  # discs say more than other things, and those than none
        self.instead = ""
        """What was on the board, while no robot was."""

    @property
    def nothing_seen(self) -> bool:
        return not self._seen.total()

    def uncertainty(self, robot: str) -> float:
        """In the last frame. It is 0 where the rim's fit held."""
        return self._coarse.get(robot, 0.0)

    def add(self, poses: Poses, tracker: Tracker, image: Image) -> None:
        self._seen.update(name for name, pose in poses.robots.items() if pose.seen)
        self._parts_seen.update(name for name, pose in poses.parts.items() if pose.seen)
        fault, visibility = tracker.camera_fault, tracker.visibility
        state = bool(fault), bool(visibility.strangers), bool(visibility.missing)
        began = [now and not before for now, before in zip(state, self._state, strict=True)]
        self._coarse = visibility.coarse
        self._coarse_rows.update(self._coarse.keys())
        self._coarsest = max([self._coarsest, *self._coarse.values()])
        # In frames 0, 1, 3, 7 and so on, as the robots may come into view late.
        if self.nothing_seen and not fault and not self.frames & (self.frames + 1):
            things = tracker.things_in(image)
            if (rank := (any(thing.is_disc for thing in things), bool(things))) > self._rank:
                self.instead, self._rank = describe_things(things, self._diameter), rank
        if began[0]:
            self.fault_since = self.frames
            self._warn(str(fault))
        elif not fault and (began[1] or (began[2] and not self.frames)):
            empty = not (self.frames or visibility.seen or visibility.strangers)
            self._warn(visibility.describe() + f". {self.instead}" * empty)
        if not (fault or self.frames or all(pose.seen for pose in poses.parts.values())):
            self._warn(describe_parts(poses.parts))
        for warning in poses.warnings:
            self._warn(warning)
        self._state = state
        self.frames += 1

    def summary(self) -> str:
        counts = *self._seen.items(), *self._parts_seen.items()
        shares = (f"{name} {count}" for name, count in counts)
        return f"Tracked {self.frames} frames. Seen in: {', '.join(shares)}."

    def describe_coarse(self) -> str | None:
        if not (rows := self._coarse_rows.total()):
            return None
        names = ", ".join(itertools.islice(self._coarse_rows, _MAX_NAMES))
        names += " and others" * (len(self._coarse_rows) > _MAX_NAMES)
        return (
            f"{rows} of {self._seen.total()} positions are coarse, with an uncertainty of up to "
            f"{self._coarsest / MM:.2f} mm, as the rim is not a clean circle: {names}. "
            "--uncertainty adds that to the table."
        )

    def _warn(self, text: str) -> None:
        self._warnings += 1
        if self._warnings <= _MAX_WARNINGS:
            last = " (further warnings are left out)" * (self._warnings == _MAX_WARNINGS)
            _say(f"warning: frame {self.frames}: {text}{last}")


def _say(text: str) -> None:
    print(text, file=sys.stderr)
