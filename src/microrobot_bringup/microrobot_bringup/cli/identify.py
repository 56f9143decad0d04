"""`microrobot identify`: measuring a bench with one robot, for its rig file."""

import contextlib
import glob
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from microrobot_bringup.run.options import DEFAULT_CALIBRATION, HELP, RunOptions
from microrobot_bringup.run.outcome import Exit
from microrobot_core.errors import InputError
from microrobot_core.files import check_outputs
from microrobot_core.processes import catch_signals
from microrobot_core.rig import Rig, load_rig, shipped_rig


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    text = "the rig file to write; a picture goes beside it, as .png"
    add("-o", "--output", metavar="FILE", required=True, help=text)
    add("--rig", metavar="FILE", help="the first guess; by default the shipped 8x8 rig")
    text = "the Uno's serial device; without it the simulated rig is measured"
    add("--port", metavar="DEV", help=text)
    add("--camera", metavar="SRC", default="", help=HELP["camera"])
    add("--calibration", metavar="FILE", default="", help=HELP["calibration"])
    text = "a rig file from which alone the simulated rig is built; by default the first guess"
    add("--true-rig", metavar="FILE", help=text)
    text = "where the simulated robot begins, in mm; it may have any name"
    add("--place", metavar="ROBOT:X,Y", action="append", default=[], help=text)
    add("--seed", metavar="N", type=int, default=0, help=f"{HELP['seed']} (default: 0)")
    add("--firmware", metavar="DIR", type=Path, help=HELP["firmware"])


def run(args: Namespace) -> Exit:
    from microrobot_bringup.run.survey_bench import ROBOT, lone_robot

    if args.port == "":  # as from an unset variable, which must not pass for a real bench
        raise InputError("--port is empty: name the Uno's serial device, or leave the option out")
    if len(args.place) > 1:
        raise InputError("identify has one robot on the board, so give --place once")
    guess, output = load_rig(args.rig) if args.rig else shipped_rig(), Path(args.output)
    name = "".join(args.place).strip().rpartition(":")[0] or ROBOT
    options = RunOptions(
        task=lone_robot(guess, name),
        seed=args.seed,
        firmware=args.firmware,
        port=args.port or "",
        camera=args.camera,
        calibration=args.calibration,
        true_rig=load_rig(args.true_rig) if args.true_rig else None,
        places=tuple(args.place),
    )
    _check_outputs(output, args)
    if not options.port:
        return _simulated(guess, replace(options, true_rig=options.true_rig or guess), output)
    from microrobot_bringup.graph.identification import Identification
    from microrobot_bringup.graph.supervisor import check_ros, supervise

    check_ros("identify --port")
    return supervise(lambda: Identification(guess, options, output))


def _check_outputs(output: Path, args: Namespace) -> None:
    from microrobot_bringup.run.identification import picture_of

    calibration = Path(args.calibration or DEFAULT_CALIBRATION)
    beside = calibration.parent.glob(f"{glob.escape(calibration.stem)}_*")
    inputs = [args.rig, args.true_rig, calibration, *beside]
    check_outputs([output], inputs)
    check_outputs([output, picture_of(output)], inputs)


def _simulated(guess: Rig, options: RunOptions, output: Path) -> Exit:
    from microrobot_bringup.run.identification import identify
    from microrobot_bringup.run.survey_bench import SimulatedBench
    from microrobot_sim.rig import SimulatedRig

    with catch_signals() as signals:
        rig = SimulatedRig(options.task, options.seed, (), options.firmware, options.truth)
        what = f"the simulated rig with seed {options.seed}"
        _say(f"Measuring {what}")
        outcome = identify(guess, SimulatedBench(options.task, rig), output, what, signals, _say)
    _say(outcome.reason)
    return outcome.exit


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # the terminal or the pipe may be gone
        print(text, flush=True)
