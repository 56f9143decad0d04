"""Robots that are not perfect discs, and runs by cameras that are not perfect either."""

import io
import json
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from benchmarks.tracking_setup import table
from microrobot_core.rig import MM
from microrobot_vision.detection.robot_detector import Detector
from tests.support.footage import WRONG
from tests.support.rough_discs import FACES, OUTLINES, RIG, Bench, packed
from tests.support.webcam_runs import run_with_webcam

BENCHES = [{}, {"pitch": 104}, {"shadow": 0.35}, {"level": 60}, {"level": 190, "shadow": 0.4}]
KINDS = [(face, "round", 0) for face in FACES]
KINDS += [("white", outline, 0) for outline in list(OUTLINES)[1:]]
KINDS += [("white", "round", 3), ("ball", "round", 7), ("white", "round", 19)]


def rough(seed):
    """Each kind in one picture of each bench, with no earlier frame to go by."""
    row = table("Face", "Outline", "Touching", "Seen", "False", "Rms, mm", "Worst, mm")
    random, benches = np.random.default_rng(seed), [Bench(**keys, seed=seed) for keys in BENCHES]
    apart = np.array([(x, y) for x in (6, 17, 28) for y in (8, 22)])
    for face, outline, touching in KINDS:
        errors, count, false = [], 0, 0
        for bench in benches:
            truth = packed(touching) if touching else apart + 2 * random.random(apart.shape)
            found = (
                Detector(RIG, bench.calibration()).detect(bench.frame(truth, face, outline)) / MM
            )
            off = np.linalg.norm(found[:, None] - truth, axis=-1).min(axis=1)
            errors += off[off < WRONG].tolist()
            count, false = count + len(truth), false + int((off >= WRONG).sum())
        figures = f"{np.sqrt(np.mean(np.square(errors))):.3f}", f"{max(errors):.2f}"
        row(face, outline, touching or "", f"{len(errors)} of {count}", false, *figures)


def webcams(_seed):
    row = table("Images", "Stamps", "Outcome")
    for encoding, offset in ("yuyv", 0.8), ("jpeg", 0), ("yuyv", -0.3):
        with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
            run, _ = run_with_webcam(Path(folder), encoding, offset)
            summary = json.loads((run.folder / "summary.json").read_text())
        stamps = f"{abs(offset)} s {'old' if offset > 0 else 'ahead'}" if offset else "True"
        row(encoding.upper(), stamps, summary["outcome"])
