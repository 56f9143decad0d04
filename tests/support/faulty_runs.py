"""Seeded runs with several overlapping faults, each held against a reading of its poses.csv."""

import json
import math
import random
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from microrobot_bringup.run.loop import Loop
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import MM, parse_rig
from microrobot_planner import exact
from microrobot_sim.faults import parse_fault
from microrobot_viz.recording.run_folder import create_run_folder
from microrobot_viz.recording.tables import Recorder
from tests.support import truth
from tests.support.pose_reading import Reading

RIG_TEXT = "simulation: {camera: {width_px: 320, height_px: 256, blur_px: 0.6}}\n"
RIG = parse_rig(RIG_TEXT)
HANG = 600  # simulated seconds
_STEP_TIME = 0.6
_STARTS = {"a": (10, 18, 19, 85, 93), "b": (47, 55, 54, 126, 117)}


class Clause(NamedTuple):
    """`holds` takes a reading and the places. Each place is near the start of `a`, but for q."""

    formula: str
    holds: Callable[[Reading, dict], bool]


CLAUSES = {
    "avoid": Clause("G !a@zone", lambda r, p: not r.visits("a", p["zone"])),
    "until": Clause("!a@p U b@q", lambda r, p: r.not_before(("a", p["p"]), ("b", p["q"]))),
    "until, alone": Clause(
        "!a@zone U a@p", lambda r, p: r.not_before(("a", p["zone"]), ("a", p["p"]))
    ),
    "order": Clause("F(b@q & F a@r)", lambda r, p: r.in_order(("b", p["q"]), ("a", p["r"]))),
    "reaction": Clause(
        "G(a@zone -> F a@r)", lambda r, p: r.responds(("a", p["zone"]), ("a", p["r"]))
    ),
    "reaction of another": Clause(
        "G(a@zone -> F b@q)", lambda r, p: r.responds(("a", p["zone"]), ("b", p["q"]))
    ),
    "one way": Clause(
        "G(a@p -> G !a@back)", lambda r, p: r.never_after(("a", p["p"]), ("a", p["back"]))
    ),
    "next": Clause("G(a@p -> X a@next)", lambda r, p: r.goes_straight_on("a", p["p"], p["next"])),
    "stay": Clause("F G a@r", lambda r, p: r.ends("a", p["r"])),
    "patrol": Clause("G F a@p & G F a@r", lambda r, p: r.visits("a", p["r"])),
}
_VISITS = Clause("F a@p & F b@q", lambda r, p: r.visits("a", p["p"]) and r.visits("b", p["q"]))


class Trial(NamedTuple):
    """`faults` are what is wrong with the run. `story` has what it takes to repeat it."""

    clauses: list[str]
    outcome: str
    reason: str
    contradicted: list[str]
    faults: list[str]
    story: str


def first_plan(task, time_limit=30):
    """In this process and with no clock, so that a seed gives one run."""
    for answer in exact.solve(task):
        if answer.exists:
            break
    return replace(answer, planning_time_s=0.0)


def random_task(choose):
    """Two or three clauses beside a visit for each robot, and a plan for them."""
    board = RIG.board

    def near(waypoint, least, most):
        away = (math.dist(board.position(w), board.position(waypoint)) for w in board.waypoints)
        return [w for w, d in zip(board.waypoints, away, strict=True) if least <= d <= most]

    while True:
        starts = {robot: choose.choice(own) for robot, own in _STARTS.items()}
        around = [w for w in near(starts["a"], 0.5, 2.2) if not board.on_border(w)]
        p, r, *zone = choose.sample(around, 7)
        onward, *back = choose.sample(board.neighbours(p), 3)
        q = choose.choice([w for w in near(starts["b"], 0.5, 1.6) if not board.on_border(w)])
        places = {"p": [p], "q": [q], "r": [r], "zone": zone, "next": [onward], "back": back}
        names = choose.sample(sorted(CLAUSES), choose.choice((2, 3)))
        content = {
            "robots": {robot: f"c{start}" for robot, start in starts.items()},
            "places": {name: [f"c{w}" for w in own] for name, own in places.items()},
            "task": [_VISITS.formula, *(CLAUSES[name].formula for name in names)],
        }
        try:
            task = parse_task(json.dumps(content), RIG)
        except InputError:
            continue
        if _is_plausible(names, places) and (plan := first_plan(task)).exists:
            return task, plan, names, places


def _is_plausible(names, places):
    """It only saves the planner some refusals."""
    return not {"stay", "patrol"} <= set(names) and not RIG.board.on_border(places["next"][0])


def random_faults(choose, task, plan):
    """Two to five, around one moment. Pushes go to waypoints, where they matter most."""
    moment, faults = choose.uniform(0, _STEP_TIME * (plan.steps() + 1)), []
    wanted = choose.randint(2, 5)
    while len(faults) < wanted:
        time, robot = max(moment + choose.uniform(-1, 1.5), 0), choose.choice("aaab")
        kind = choose.choice(["push"] * 5 + ["blind", "unplug", "dead-coil", "hide", "and back"])
        i, j = choose.randint(-2, 2), choose.randint(-2, 2)
        half, slip = RIG.coil.pitch / MM / 2, choose.choice((0.1, 0.9))
        shift = [half * k + choose.uniform(-slip, slip) for k in (i + j, i - j)]
        if kind == "push":
            faults.append(_nudge(robot, time, shift))
        elif kind in ("blind", "unplug"):
            faults.append(f"{kind}:{time:.2f}:{choose.uniform(0.1, 3):.2f}")
        elif kind == "dead-coil":
            at = choose.choice(plan.state(choose.randrange(plan.steps())))
            coils = [w for w in (at, *task.board.neighbours(at)) if task.board.is_centre(w)]
            faults.append(f"dead-coil:c{choose.choice(coils)}:{time:.2f}")
        elif len(faults) + 2 <= wanted:
            robot, shift = ("b", (100, 0)) if kind == "hide" else (robot, shift)
            later = time + choose.uniform(0.2, 3)
            faults += [_nudge(robot, time, shift), _nudge(robot, later, [-v for v in shift])]
    return faults


def _nudge(robot, time, shift):
    return f"nudge:{robot}:{time:.2f}:{shift[0]:.2f},{shift[1]:.2f}"


def trial(seed: int, folder: Path) -> Trial:
    choose = random.Random(seed)
    task, plan, names, places = random_task(choose)
    specs = random_faults(choose, task, plan)
    loop = Loop(task, seed, [parse_fault(spec, task) for spec in specs])
    with closing(Recorder(create_run_folder(task, folder), live=False)) as recorder:
        loop.start(plan, 1, first_plan, 30)
        while not loop.driver.status.state.ended and loop.rig.time < HANG:
            loop.tick(recorder)
    last = loop.mission.plan
    lap = dict(zip(last.robots, zip(*last.suffix, strict=True), strict=True))
    status, reading = loop.driver.status, Reading(folder, RIG, lap if last.suffix[1:] else {})
    clauses = [_VISITS, *map(CLAUSES.get, names)]
    contradicted = [clause.formula for clause in clauses if not clause.holds(reading, places)]
    faults = ["it hangs"] * (not status.state.ended)
    if loop.driver.currents is None:  # the line is down, so the watchdog must do it
        list(loop.rig.run_until(loop.rig.time + RIG.controller.watchdog, oldest=math.inf))
    faults += ["coils are on"] * bool(loop.rig.controller.currents.any())
    if status.state == "completed":
        times, amps = truth.currents(folder)
        off_since = float(times[1:][amps[:-1].any(axis=1)].max(initial=0))
        faults += [f"poses.csv contradicts {formula}" for formula in contradicted]
        faults += ["no last picture"] * (not reading.all_seen or reading.end <= off_since)
    story = f"seed {seed}: {task.text} {' '.join(f'--fault {spec}' for spec in specs)}"
    return Trial(names, str(status.state), status.reason, contradicted, faults, story)
