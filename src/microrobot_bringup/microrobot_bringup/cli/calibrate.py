"""`microrobot calibrate`: making a camera's calibration, or checking one."""

import importlib.util
import itertools
import math
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_bringup.run.progress import warn
from microrobot_core.board import Board, Waypoint, waypoint_name
from microrobot_core.errors import InputError
from microrobot_core.files import check_outputs, write_whole
from microrobot_core.rig import MM, Rig, load_rig, rig_for
from microrobot_core.values.camera_settings import FORMAT, MAX_EXPOSURE, MAX_RATE, CameraSettings
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.background import median_image
from microrobot_vision.calibration.board_search import find_board
from microrobot_vision.calibration.camera_info import Intrinsics, with_lens
from microrobot_vision.calibration.camera_motion import Landmarks
from microrobot_vision.calibration.corner_picker import click_corners, has_display
from microrobot_vision.calibration.corners import mirror_warning, parse_corners
from microrobot_vision.calibration.file import background_path, load_calibration, save_calibration
from microrobot_vision.calibration.grid_fit import GridFit, calibrate_from_corners
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.camera.source_names import Kind, identify
from microrobot_vision.camera.sources import open_source
from microrobot_vision.detection.resting import paint_out_discs
from microrobot_vision.images import describe_size, encode_png
from microrobot_vision.tracking.overlay import draw_waypoints
from microrobot_vision.tracking.visibility import describe_resting

_MAX_FRAMES = 100
_SETTLING_FRAMES = 10  # a camera that has just been opened is still finding its exposure
_FORMATS = {"MJPEG": "MJPG", "YUY2": "YUYV", "GRAY": "GREY"}  # as other programs spell them
_MAX_SPAN = 2000  # frames of a recording over which the background's are spread


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_rig(parser)
    add = parser.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="the empty board: an image, a video, a folder of images, a camera's number or "
        "device, or topic:NAME",
    )
    add("--board", metavar="COLUMNSxROWS", help="the board's coils (default: the rig's, or 8x8)")
    add("--task", metavar="TASK", help="a task, to take the board from")
    add(
        "--corners",
        metavar="x,y,x,y,x,y,x,y",
        help=f"{arguments.CORNERS_HELP} (default: find the coil grid)",
    )
    add("--click", action="store_true", help="click the corners in a window")
    add("--no-grid", action="store_true", help=arguments.NO_GRID_HELP)
    add(
        "--frames",
        metavar="N",
        type=int,
        default=15,
        help="the background is the median of this many frames (default: 15)",
    )
    add("--size", metavar="WIDTHxHEIGHT", help="the image size to ask a camera for")
    add("--fps", metavar="N", type=float, help="the frames a second to ask a camera for")
    add("--format", metavar="CODE", help="the pixel format to ask a camera for: MJPG, YUYV, ...")
    add("--exposure", metavar="MS", type=float, help="a fixed exposure to ask a camera for, in ms")
    add(
        "-o",
        "--output",
        metavar="FILE",
        default="calibration.yaml",
        help="the calibration; its pictures go beside it (default: calibration.yaml)",
    )
    add("--check", metavar="FILE", help="write nothing, and test this calibration against SOURCE")


def run(args: Namespace) -> Exit:
    if not 1 <= args.frames <= _MAX_FRAMES:
        raise InputError(f"--frames must be from 1 to {_MAX_FRAMES}, but is {args.frames}")
    if args.corners is not None and args.click:
        raise InputError("give --corners or --click, not both")
    rig = _rig(args)
    if args.check is not None:
        return _check(args, rig if args.rig or args.task or args.board else None)
    corners = None if args.corners is None else parse_corners(args.corners)
    if not Path(args.output).name:
        raise InputError(f"cannot write '{args.output}': it is not a file's name")
    overlay = Path(args.output).with_name(f"{Path(args.output).stem}_waypoints.png")
    outputs = [args.output, background_path(args.output), overlay]
    check_outputs(outputs, [args.task, args.rig, args.source])
    settings = _settings(args)
    background, files, intrinsics = _background(args, settings)
    check_outputs(outputs, files)
    fit = None
    if corners is None and not args.click and not args.no_grid:
        fit = find_board(rig, background)
        problem = f"no grid of {rig.board} coils shows in {args.source}"
        if not fit and not has_display():
            raise InputError(
                f"{problem}, and there is no display to click the corners on. "
                "Check --board, or give the corners with --corners x,y,x,y,x,y,x,y."
            )
        if not fit:
            print(f"{problem}: click the board's corners in the window.", file=sys.stderr)
    if fit is None:
        corners = click_corners(background) if corners is None else corners
        fit = calibrate_from_corners(rig, background, corners, not args.no_grid)
    fit = fit._replace(calibration=_with_camera_info(fit.calibration, intrinsics))
    calibration, resting = paint_out_discs(fit.calibration)  # refuses robots too small to see
    calibration.camera = settings._replace(size=calibration.camera.size)
    write_whole(overlay, encode_png(draw_waypoints(fit.calibration)))
    save_calibration(calibration, args.output)
    _report(fit, corners, args.no_grid)
    _report_doubts(fit, resting)
    print(f"wrote {args.output} and {outputs[1]}\nCheck that the waypoints are right in {overlay}")
    return Exit.DONE


def _rig(args: Namespace) -> Rig:
    board = Board.parse(args.board) if args.board is not None else None
    own = load_rig(args.rig) if args.rig else None
    rig = task_on_rig(args.task, args.rig).rig if args.task else own or rig_for(board, None)
    if board not in (None, rig.board):
        whose = "task" if args.task else "rig"
        raise InputError(f"--board is {board}, but the {whose}'s board is {rig.board}")
    return rig


def _settings(args: Namespace) -> CameraSettings:
    """A script of the first release passes none but the size."""
    rate, format, exposure = (getattr(args, name, None) for name in ("fps", "format", "exposure"))
    limits = ("--fps", rate, MAX_RATE), ("--exposure", exposure, 1e3 * MAX_EXPOSURE)
    for flag, value, most in limits:
        if value is not None and not 0 < value <= most:
            raise InputError(f"{flag} must be over 0 and at most {most:g}, but is {value:g}")
    if format is not None:
        format = _FORMATS.get(format.upper(), format.upper())
        if not re.fullmatch(FORMAT, format):
            raise InputError(f"--format takes a code such as MJPG or YUYV, but got '{args.format}'")
    return CameraSettings(_size(args.size), rate, format, exposure and exposure / 1e3)


def _size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{2,5})x([0-9]{2,5})", text)):
        raise InputError(f"--size takes WIDTHxHEIGHT, such as 1280x1024, but got '{text}'")
    return int(match[1]), int(match[2])


def _background(
    args: Namespace, settings: CameraSettings, like: Image | None = None
) -> tuple[Image, Collection[Path], Intrinsics | None]:
    """The median of the source's frames, the source's files, and a topic's `camera_info`."""
    name = identify(args.source)
    if name.kind == Kind.TOPIC:
        if not importlib.util.find_spec("rclpy"):
            raise InputError(f"reading the topic {name.where} needs ROS 2. Use ./run.")
        from microrobot_vision.ros.topic_source import listen

        if like is None and any(settings):
            warn(["a topic's size, rate, format and exposure are set in the camera's own driver"])
        images, intrinsics = listen(name.where, args.frames)
        return median_image(images, args.source), [], intrinsics
    with closing(open_source(name, like=like, settings=settings)) as source:
        first = _SETTLING_FRAMES if name.kind == Kind.CAMERA else 0
        stride = max(min(source.count or 0, _MAX_SPAN) // args.frames, 1)
        chosen = itertools.islice(source, first, first + stride * (args.frames - 1) + 1, stride)
        images = [frame.image for frame in chosen]
    warn(source.warnings)
    return median_image(images, args.source), source.files, None


def _with_camera_info(calibration: Calibration, intrinsics: Intrinsics | None) -> Calibration:
    """The coil grid measures the lens as it is now, so it comes first."""
    if not (intrinsics and intrinsics.distorts) or calibration.error is not None:
        return calibration
    try:
        calibration = with_lens(calibration, intrinsics)
    except InputError as error:
        warn([f"the camera's camera_info is not used: {error}"])
    else:
        print("The lens's distortion is taken from camera_info")
    return calibration


def _check(args: Namespace, rig: Rig | None) -> Exit:
    calibration = load_calibration(args.check, rig)
    image = _background(args, calibration.camera, calibration.background)[0]
    try:
        calibration.check_size(image)
    except InputError as error:
        print(f"{args.check} does not fit: {error}")
        return Exit.NO
    survey = Landmarks(calibration).survey(image)
    if survey.fault:
        print(f"{args.check} does not fit: {survey.fault}. Calibrate again.")
    elif not survey.still:
        print(f"cannot tell: {args.source} and the background have no detail in common")
    else:
        print(f"{args.check} fits: {survey.still} landmarks are where they were")
    return Exit.DONE if survey.still and not survey.fault else Exit.NO


def _report(fit: GridFit, given: Floats | None, no_grid: bool) -> None:
    calibration, rig = fit.calibration, fit.calibration.rig
    scale = calibration.pixels_per_metre * MM
    print(
        f"Board {rig.board} in images of {describe_size(calibration.background)}: "
        f"{scale:.1f} pixels a mm, so a robot is {scale * rig.robot.diameter / MM:.0f} across"
    )
    print("Corners: " + ",".join(f"{value:.2f}" for value in calibration.corners.ravel()))
    if given is not None and (moved := max(map(math.dist, given, calibration.corners))):
        print(f"The coil grid moved the given corners by up to {moved:.1f} pixels")
    if calibration.lens.distorts:
        straight = Calibration(rig, calibration.background, calibration.corners)
        points = np.array([rig.metres(waypoint) for waypoint in rig.board.waypoints])
        bent = np.linalg.norm(straight.to_board(calibration.to_pixels(points)) - points, axis=1)
        print(f"Lens distortion: up to {bent.max() / MM:.3f} mm, corrected")
    if fit.error is None:
        why = "was not used" if no_grid else "does not show within a quarter pitch of the corners"
        print(
            f"Error: not measured, as the coil grid {why}. "
            f"Each pixel that a corner is off costs up to {1 / scale:.3f} mm."
        )
    else:
        crossings = (rig.board.columns - 1) * (rig.board.rows - 1)
        places = f"{crossings} crossings" if fit.at_crossings else f"{rig.board.coils} coils"
        print(
            f"Error: {fit.error / MM:.4f} mm rms, {fit.errors.max() / MM:.4f} mm at worst, "
            f"over {len(fit.errors)} of {places}"
        )


def _names(coils: Sequence[Waypoint]) -> str:
    return ", ".join(map(waypoint_name, coils[:12])) + " and more" * (len(coils) > 12)


def _report_doubts(fit: GridFit, resting: Floats) -> None:
    rig, warnings = fit.calibration.rig, []
    if not fit.anchored:
        warnings.append(
            "the coils are not symmetric, so the whole map may be off by a trace's width. "
            "Give the corners with --corners or --click."
        )
    reach = (rig.coil.pitch + rig.robot.diameter) / math.sqrt(2)
    covered = [
        coil
        for coil in fit.odd_coils
        if any(math.dist(rig.metres(coil), centre) < reach for centre in resting)
    ]
    if covered:
        warnings.append(f"something hides the coils at {_names(covered)}. Is the board empty?")
    if len(resting):
        warnings.append(describe_resting(rig, resting))
    if others := [coil for coil in fit.odd_coils if coil not in covered]:
        print(
            f"Unlike the other coils: {_names(others)}. "
            "Printing there does no harm, but take off anything loose."
        )
    warn([*warnings, *filter(None, [mirror_warning(fit.calibration.corners)])])
