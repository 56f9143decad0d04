"""`microrobot calibrate`: making a camera's calibration, or checking one."""

import importlib.util
import itertools
import math
import re
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from contextlib import closing
from pathlib import Path

import numpy as np

from microrobot_bringup.cli import arguments
from microrobot_bringup.run.options import task_on_rig
from microrobot_bringup.run.outcome import Exit
from microrobot_core.board import Board, waypoint_name
from microrobot_core.errors import InputError
from microrobot_core.files import check_outputs, write_whole
from microrobot_core.rig import MM, Rig, load_rig, rig_for
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.background import median_image
from microrobot_vision.calibration.board_search import find_board
from microrobot_vision.calibration.camera_motion import Landmarks
from microrobot_vision.calibration.corner_picker import click_corners, has_display
from microrobot_vision.calibration.corners import mirror_warning, parse_corners
from microrobot_vision.calibration.file import background_path, load_calibration, save_calibration
from microrobot_vision.calibration.grid_fit import GridFit, calibrate_from_corners
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.camera.source_names import Kind, identify
from microrobot_vision.camera.sources import Camera, open_source
from microrobot_vision.detection.robot_detector import Detector
from microrobot_vision.images import describe_size, encode_png
from microrobot_vision.tracking.overlay import draw_waypoints

_MAX_FRAMES = 100
_SETTLING_FRAMES = 10  # a camera that has just been opened is still finding its exposure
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
    background, files = _background(args, _size(args.size))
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
    Detector(rig, fit.calibration)  # refuses robots too small to see
    write_whole(overlay, encode_png(draw_waypoints(fit.calibration)))
    save_calibration(fit.calibration, args.output, fit.error and fit.error / MM)
    _report(fit, corners, args.no_grid)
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


def _size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{2,5})x([0-9]{2,5})", text)):
        raise InputError(f"--size takes WIDTHxHEIGHT, such as 1280x1024, but got '{text}'")
    return int(match[1]), int(match[2])


def _background(args: Namespace, size: tuple[int, int] | None) -> tuple[Image, Collection[Path]]:
    """The median of the source's frames, and the source's files."""
    name, files = identify(args.source), list[Path]()
    if name.kind == Kind.TOPIC:
        if not importlib.util.find_spec("rclpy"):
            raise InputError(f"reading the topic {name.where} needs ROS 2. Use ./run.")
        from microrobot_vision.ros.topic_source import take_images

        images = take_images(name.where, args.frames)
    else:
        with closing(open_source(name)) as source:
            first, stride = 0, max(min(source.count or 0, _MAX_SPAN) // args.frames, 1)
            if isinstance(source, Camera):
                first = _SETTLING_FRAMES
                if size:
                    source.ask_for_size(*size)
            chosen = itertools.islice(source, first, first + stride * args.frames, stride)
            images, files = [frame.image for frame in chosen], list(source.files)
    return median_image(images, args.source), files


def _check(args: Namespace, rig: Rig | None) -> Exit:
    calibration = load_calibration(args.check, rig)
    height, width = calibration.background.shape[:2]
    image = _background(args, (width, height))[0]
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
    if not fit.anchored:
        print(
            "warning: the coils are not symmetric, so the whole map may be off by a trace's "
            "width. Give the corners with --corners or --click.",
            file=sys.stderr,
        )
    if fit.odd_coils:
        names = ", ".join(map(waypoint_name, fit.odd_coils[:12]))
        print(
            f"warning: something hides the coils at {names}. Is the board empty?", file=sys.stderr
        )
    if warning := mirror_warning(calibration.corners):
        print(f"warning: {warning}", file=sys.stderr)
