"""The options of a run, which the command line and the launch file share."""

import contextlib
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from microrobot_bringup.run.progress import warn
from microrobot_bringup.run.rig_check import check_rig
from microrobot_core.errors import InputError
from microrobot_core.files import read_text
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.plan import Plan
from microrobot_core.rig import Rig, load_rig, shipped_rig
from microrobot_core.task import Task
from microrobot_core.values.events import Provenance
from microrobot_core.values.state import MAX_LAPS, MAX_SEED
from microrobot_core.version import VERSION
from microrobot_planner.explanation.doubts import formula_warnings
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.mission.go_to import idle_task
from microrobot_planner.planning import DEFAULT_TIME_LIMIT, check_time_limit
from microrobot_planner.reading import load_task, with_objective
from microrobot_planner.verification.adoption import adopt
from microrobot_sim.faults import FORMS, Fault, parse_fault
from microrobot_sim.truth import PLACE_FORM, Truth

DEFAULT_TASK = "two_robots"
NO_TASK = "none"
DEFAULT_ROBOTS = "red,blue"
DEFAULT_CALIBRATION = "calibration.yaml"

_UNFINISHED = "# UNFINISHED:"

HELP = {
    "task": "a task file, or the name of a shipped task",
    "rig": "a rig file; by default the shipped rig of the task's board size",
    "robots": f"with no task: the names of the robots on the bench; by default {DEFAULT_ROBOTS}",
    "laps": "laps after the prefix; 0 runs until stopped",
    "seed": "chooses the simulated rig's errors and noise",
    "time_limit": "seconds that planning may take",
    "objective": "what to minimise: cost, time (steps) or lap; by default the task's",
    "plan": "a plan file to verify and follow, in place of planning",
    "out": "a new or empty folder for the run; by default one under runs/",
    "fault": f"what goes wrong on the simulated rig: {', '.join(FORMS.values())}; "
    "in mm, and in seconds from the first step",
    "firmware": "a folder that `make emulator` filled: the simulated rig then runs that firmware",
    "true_rig": "a rig file from which alone the simulated rig is built; by default the run's rig",
    "place": f"where a simulated robot really begins, as {PLACE_FORM} in mm",
    "port": "the Uno's serial device; without it the run is on the simulated rig",
    "camera": "with a port: a camera's number or device, or an image topic; "
    "by default the topic camera/image_raw",
    "calibration": f"with a port: the camera's calibration; by default {DEFAULT_CALIBRATION}",
}


@dataclass(frozen=True)
class RunOptions:
    """Making one checks it, formulas included, so that bad input stops before anything starts.

    `command` and `warnings` are for the record. The command is by default this process's own.
    `plan` has been adopted, and is followed in place of a first search. With `operate`, the task
    only says what is on the bench, and `objective` is for the tasks that are sent.
    """

    task: Task
    laps: int = 1
    seed: int = 0
    time_limit: float = DEFAULT_TIME_LIMIT
    out: str | None = None
    faults: tuple[str, ...] = ()
    firmware: Path | None = None
    port: str = ""
    camera: str = ""
    calibration: str = ""
    command: str = ""
    warnings: tuple[str, ...] = ()
    true_rig: Rig | None = None
    places: tuple[str, ...] = ()
    plan: Plan | None = None
    operate: bool = False
    objective: str = ""

    def __post_init__(self) -> None:
        for name, value, most in ("laps", self.laps, MAX_LAPS), ("seed", self.seed, MAX_SEED):
            if not 0 <= value <= most:
                raise InputError(f"{name} must be from 0 to {most}, but is {value}")
        check_time_limit(self.time_limit)
        parse_task_formulas(self.task)
        if (self.parsed_faults or self.firmware) and self.port:
            raise InputError(
                "faults and emulated firmware are for the simulated rig, not for a port"
            )
        if (self.truth.places or self.true_rig) and self.port:
            raise InputError("a true rig and places are for the simulated rig, not for a port")
        if (self.camera or self.calibration) and not self.port:
            raise InputError(
                "a camera and its calibration need the Uno's port too: the simulated rig has its "
                "own camera. 'microrobot track' uses a camera alone."
            )

    @property
    def provenance(self) -> Provenance:
        command = self.command or shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])
        seed = None if self.port else self.seed
        return Provenance(VERSION, seed, command.encode(errors="replace").decode(), self.warnings)

    @property
    def parsed_faults(self) -> list[Fault]:
        return [parse_fault(spec, self.task) for spec in self.faults]

    @property
    def truth(self) -> Truth:
        return Truth.of(self.task, self.true_rig, self.places)


def task_on_rig(task: str, rig: str | None, objective: str | None = None) -> Task:
    """Warns of formulas that probably do not mean what was meant."""
    loaded = load_task(task, load_rig(rig) if rig else None)
    with contextlib.suppress(InputError):  # `board` and `track` work with a formula at fault
        warn(formula_warnings(loaded))
    return with_objective(loaded, objective) if objective else loaded


def _task(given: Mapping[str, Any]) -> Task:
    robots, objective = given.get("robots"), given.get("objective")
    if given["task"] != NO_TASK:
        if robots:
            raise InputError(f"{given['task']} names the robots already: give a task or robots")
        return task_on_rig(given["task"], given["rig"], objective)
    names = [name.strip() for name in (robots or DEFAULT_ROBOTS).split(",")]
    if not all(names):
        raise InputError(f"robots must be names with commas between, but is '{robots}'")
    task = idle_task(load_rig(given["rig"]) if given["rig"] else shipped_rig(), names)
    return with_objective(task, objective) if objective else task


def run_options_from_text(given: Mapping[str, Any]) -> RunOptions:
    """Every value is a text, but `fault` and `place`, which are lists of them."""

    def number(name: str, kind: type[float]) -> float:
        try:
            return kind(given[name])
        except ValueError:
            expected = "a whole number" if kind is int else "a number"
            raise InputError(f"{name} must be {expected}, but is '{given[name]}'") from None

    operate = bool(given.get("operate")) or given["task"] == NO_TASK
    if operate and given.get("plan"):
        raise InputError("a plan is for one task, so it cannot be given for operating the bench")
    options = RunOptions(
        task=_task(given),
        operate=operate,
        objective=given.get("objective") or "",
        laps=int(number("laps", int)),
        seed=int(number("seed", int)),
        time_limit=number("time_limit", float),
        out=given["out"],
        faults=tuple(given.get("fault") or ()),
        firmware=Path(folder) if (folder := given.get("firmware")) else None,
        port=given.get("port") or "",
        camera=given.get("camera") or "",
        calibration=given.get("calibration") or "",
        command=given.get("command_line") or "",
        true_rig=load_rig(path) if (path := given.get("true_rig")) else None,
        places=tuple(given.get("place") or ()),
    )
    if path := given.get("plan"):
        options = replace(options, plan=adopt(options.task, load_plan(path)))
    if Path(rig := given["rig"] or "").is_file() and _UNFINISHED in read_text(rig, "rig file"):
        raise InputError(
            f"{rig} is from an identify that did not finish, so some of its wiring is a "
            f"guess. Give it to identify with --rig, or take out the line with '{_UNFINISHED}'."
        )
    simulated = not options.port and not options.true_rig
    warnings = check_rig(options.task, options.time_limit, simulated, options.plan)
    return replace(options, warnings=(*formula_warnings(options.task), *warn(warnings)))
