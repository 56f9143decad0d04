"""The tracker on drawn footage of 1280x1024 with four robots, beside plain Hough circles."""

import argparse
import itertools
import os
import subprocess
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from benchmarks.tracking_cameras import rough, webcams
from benchmarks.tracking_limits import limits
from benchmarks.tracking_parts import parts
from benchmarks.tracking_setup import BASE, TASK, table
from microrobot_core.rig import MM
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.tracking.assignment import match
from tests.support.footage import DISTURBED, Score, film, judge, tracker_for, write_video
from tests.support.running import RUN
from tests.support.scenes import BLACK, RED, WHITE, YELLOW, Scene

SCENES = {
    "Clean": (BASE, {}),
    "Clean, grey": (BASE.but(grey=True, palette="dark"), {}),
    "Clean, jumps of 3 mm": (BASE.but(palette="blue"), {"speed": 3}),
    "Disturbed": (BASE.but(**DISTURBED), {}),
    "Disturbed, blue, smaller": (BASE.but(**DISTURBED, palette="blue", fill=0.65), {}),
    "Disturbed, amber, glossy": (
        BASE.but(**DISTURBED, palette="amber", pattern="rings", gloss=0.15),
        {},
    ),
    "Disturbed, grey": (BASE.but(**DISTURBED, grey=True, palette="dark"), {}),
    "Disturbed, grey, red as bright as the board": (BASE.but(**DISTURBED, grey=True), {}),
}
CROWDS = {
    "All white": BASE.but(colours=(WHITE,)),
    "All red, dusty": BASE.but(colours=(RED,), palette="blue", uneven=0.4, dust=100),
    "Grey, jumping light": BASE.but(grey=True, palette="dark", jump=0.7),
    "Four colours, shadows": BASE.but(
        colours=(RED, WHITE, YELLOW, BLACK), pattern="lines", palette="amber", shadow=0.3
    ),
    "Disturbed": BASE.but(**DISTURBED),
}


def plain_hough(scene, footage):
    """OpenCV on the whole frame. It is told the radius, and each robot gets its nearest circle."""
    calibration, score = Calibration(TASK.rig, scene.background(), scene.corners), Score()
    radius = scene.radius * scene.scale
    sizes = {"minRadius": int(0.85 * radius), "maxRadius": int(1.15 * radius) + 1}
    for image, truth, gaps in footage:
        before = time.process_time()
        grey = cv2.medianBlur(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY), 5)
        circles = cv2.HoughCircles(grey, cv2.HOUGH_GRADIENT, 1, 2 * radius, None, 100, 20, **sizes)
        score.seconds.append(time.process_time() - before)
        pixels = np.empty((0, 2)) if circles is None else circles.reshape(-1, 3)[:, :2]
        found = calibration.to_board(pixels) / MM
        robots, discs = match(np.linalg.norm(truth[:, None] - found, axis=-1), 0.5)
        positions = np.zeros_like(truth)
        positions[robots] = found[discs]
        score.add(positions, np.isin(np.arange(len(truth)), robots), truth, gaps, scene.radius)
        score.false += len(found) - len(discs)
    return score


def accuracy(seed):
    row = table(
        "Scene", "Method", "Frames a second", "Rms, mm", "Worst, mm", "Seen", "False a frame"
    )
    for index, (name, (look, motion)) in enumerate(SCENES.items()):
        scene = Scene(TASK.rig, look, seed + index)
        ours = judge(tracker_for(TASK, scene), scene, film(TASK, scene, 150, seed, **motion))
        hough = plain_hough(scene, film(TASK, scene, 6, seed, speed=5))
        for title, method, score in (name, "Tracker", ours), ("", "Plain Hough", hough):
            errors = f"{score.rms:.4f}", f"{score.worst:.3f}"
            false = f"{(score.false + score.swaps) / len(score.seconds):.3g}"
            row(title, method, f"{score.rate:.0f}", *errors, f"{100 * score.seen:.1f} %", false)


def identity(seed, frames=10_000):
    """A hand is in two frames of every three, and the robots go on moving under it."""
    row = table("Scene", "Frames", "Swaps", "False", "Seen", "Worst, mm", "Frames a second")
    for index, (name, look) in enumerate(CROWDS.items()):
        scene = Scene(TASK.rig, look, seed + index)
        footage = film(TASK, scene, frames // len(CROWDS), seed + index, speed=0.15, hands=True)
        score = judge(tracker_for(TASK, scene), scene, footage)
        figures = f"{100 * score.seen:.2f} %", f"{score.worst:.3f}", f"{score.rate:.0f}"
        row(name, len(score.seconds), score.swaps, score.false, *figures)


def memory(seed):
    """The whole command, with its start-up and the decoding."""
    row = table("Frames", "Annotated video", "Peak memory", "Processor time")
    scene = Scene(TASK.rig, BASE.but(barrel=0.05, colours=(WHITE,)), seed)
    clip = [image for image, _, _ in film(TASK, scene, 75, seed, hands=True)]
    with tempfile.TemporaryDirectory() as folder:
        cv2.imwrite(f"{folder}/empty.png", scene.background())
        for frames, options in (150, []), (150, ["--annotated", "out.mp4"]), (1500, []):
            to_and_fro = itertools.islice(itertools.cycle(clip + clip[::-1]), frames)
            video = Path(folder, f"{frames}.mp4")
            if not video.exists():
                write_video(video, to_and_fro, "mp4v")
            # A small parent, as a child's peak begins at the size of whoever started it.
            command = ["/usr/bin/time", "-f", "%M %U", RUN, "track", video, "--task", TASK.name]
            command += ["--background", "empty.png", "--corners", scene.corners_text]
            done = subprocess.run(
                [*command, "-o", "out.csv", *options], cwd=folder, capture_output=True, check=True
            )
            peak, seconds = map(float, done.stderr.split()[-2:])
            row(
                frames,
                "Yes" if options else "No",
                f"{peak * 1024 / 1e6:.0f} MB",
                f"{seconds:.1f} s",
            )


def main() -> None:
    known = {
        part.__name__: part for part in (accuracy, identity, memory, parts, limits, rough, webcams)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(known)} (default: all)")
    parser.add_argument("--seed", type=int, default=3000)
    args = parser.parse_args()
    if unknown := set(args.parts) - set(known):
        parser.error(f"there is no part {unknown.pop()}")
    cv2.setNumThreads(1)
    os.environ["OPENCV_FOR_THREADS_NUM"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for name in args.parts or known:
        known[name](args.seed)


if __name__ == "__main__":
    main()
