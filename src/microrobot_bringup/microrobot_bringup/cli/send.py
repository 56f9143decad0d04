"""`microrobot send`: a new task for a run that is under way, or for a bench that is operated."""

import json
import os
import shlex
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from microrobot_bringup.cli import arguments
from microrobot_bringup.graph.supervisor import check_ros
from microrobot_bringup.run.options import run_options_from_text
from microrobot_bringup.run.outcome import Exit
from microrobot_core.errors import InputError
from microrobot_core.files import read_text
from microrobot_core.processes import PARENT_VARIABLE, catch_signals


def add_arguments(parser: ArgumentParser) -> None:
    arguments.add_task(parser)
    parser.add_argument("folder", metavar="RUN", help="the run's folder")
    arguments.add_objective(parser)
    arguments.add_time_limit(parser)


def run(args: Namespace) -> Exit:
    check_ros("send")
    folder = Path(args.folder)
    if not (folder / "ros.env").is_file():
        raise InputError(f"{folder} is not the folder of an experiment: it has no ros.env")
    if (folder / "summary.json").exists():  # by now its domain may be another run's
        raise InputError(f"the run in {folder} has ended")
    given = {"task": args.task, "rig": str(folder / "rig.yaml"), "time_limit": args.time_limit}
    given["objective"] = args.objective
    options = run_options_from_text({"laps": "1", "seed": "0", "out": "", **given})
    words = shlex.split(read_text(folder / "ros.env", "file"))
    settings = dict(word.split("=", 1) for word in words if "=" in word)
    command = [sys.executable, "-P", "-m", "microrobot_bringup.nodes.send", "--ros-args"]
    command += ["--disable-external-lib-logs", "-p", f"time_limit:={options.time_limit:f}"]
    name = "".join(filter(str.isprintable, Path(args.task).name))
    command += ["-p", f"name:={json.dumps(name, ensure_ascii=False)}"]  # as YAML's quoted text
    env = {**os.environ, **settings, PARENT_VARIABLE: str(os.getpid())}
    with catch_signals():  # Ctrl-C is for the node, which cancels its request
        status = subprocess.run(command, input=options.task.text.encode(), env=env).returncode
    return Exit(status) if status in list(Exit) else Exit.NO
