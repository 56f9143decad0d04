"""Runs with one random fault each, judged by the simulated rig's truth."""

import argparse
import math
import random
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.rig import MM, load_rig
from microrobot_planner.planning import plan
from tests.support import runs, truth

KINDS = ("nudge", "blind", "unplug", "dead-coil")
TASKS = ("two_robots", "errands", "four_robots", "two_robots", "three_robots")
_STEP_TIME = 0.6  # seconds; a little under the usual, so that the fault comes before the end


class Result(NamedTuple):
    kind: str
    possible: bool
    completed: bool
    false_success: bool
    ended_well: bool
    seconds_after_fault: float
    story: str


@cache
def planned(name: str, rig_text: str):
    task = parse_task(runs.ERRANDS) if name == "errands" else load_task(name)
    with tempfile.NamedTemporaryFile("w") as file:
        print(f"board: {task.board}\n{rig_text}", file=file, flush=True)
        task = parse_task(task.text, load_rig(file.name))
    return task, plan(task)


def draw_fault(kind: str, task, route, choose: random.Random) -> tuple[str, float]:
    time = choose.uniform(0, _STEP_TIME * route.steps())
    if kind == "nudge":
        size, angle = choose.uniform(0, 6), choose.uniform(0, 2 * math.pi)
        shift = f"{size * math.cos(angle):.2f},{size * math.sin(angle):.2f}"
        return f"nudge:{choose.choice(route.robots)}:{time:.2f}:{shift}", time
    if kind == "dead-coil":  # one that the rest of the plan goes over or beside
        later = [
            w for step in range(int(time / _STEP_TIME), route.steps()) for w in route.state(step)
        ]
        near = {n for w in later for n in (w, *task.board.neighbours(w)) if task.board.is_centre(n)}
        return f"dead-coil:c{choose.choice(sorted(near))}:{time:.2f}", time
    return f"{kind}:{time:.2f}:{choose.uniform(0.1, 5):.2f}", time


def stays_possible(fault: str, task, folder: Path) -> bool:
    """A nudge must leave every robot on the board and break no rule.

    With a dead coil, the task must have a plan that avoids it and its four corners.
    """
    if fault.startswith("dead-coil"):
        coil = int(fault.split(":")[1][1:])
        lost = {coil, *task.board.neighbours(coil)}
        without = replace(task, given_up=frozenset((w, w) for w in lost))
        return not lost & set(task.robots.values()) and plan(without, time_limit=5).exists
    size = np.array([task.board.columns, task.board.rows]) * task.rig.coil.pitch / MM
    positions = np.concatenate([track[:, 1:] for track in truth.tracks(folder).values()])
    return bool(((positions >= 0) & (positions <= size)).all()) and not truth.broken_rules(folder)


def trial(seed: int, kinds: tuple[str, ...], rig_text: str) -> Result:
    kind, name = kinds[seed % len(kinds)], TASKS[seed // len(kinds) % len(TASKS)]
    task, route = planned(name, rig_text)
    fault, time = draw_fault(kind, task, route, random.Random(seed))
    with tempfile.TemporaryDirectory() as scratch:
        loop = runs.run(task, route, Path(scratch), seed, [fault])
        told = truth.summary(loop.folder)
        completed = told["outcome"] == "completed"
        return Result(
            kind,
            stays_possible(fault, task, loop.folder),
            completed,
            completed and bool(truth.unmet(loop.folder)),
            not loop.rig.controller.currents.any() and (completed or bool(told["reason"])),
            told["duration_s"] - time,
            f"{name} --seed {seed} --fault {fault}: {told['duration_s']:.0f} s, "
            f"{told['replans']} replans, {told['reason'] or 'completed'}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="in which the task stays possible")
    parser.add_argument("--first-seed", type=int, default=50_000)
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--small-camera", action="store_true", help="400x320, which is quicker")
    parser.add_argument("--verbose", action="store_true", help="tell of every run")
    args = parser.parse_args()
    kinds, rig_text = tuple(args.kinds), runs.SMALL_CAMERA * args.small_camera
    results: list[Result] = []
    seed, quota = args.first_seed, math.ceil(args.runs / len(kinds))
    with ProcessPoolExecutor(args.jobs) as pool:
        while wanted := Counter(dict.fromkeys(kinds, quota)) - Counter(
            result.kind for result in results if result.possible
        ):
            span = range(seed, seed := seed + len(kinds) * max(wanted.values()))
            own = [[s for s in span if kinds[s % len(kinds)] == k][:n] for k, n in wanted.items()]
            for job in [pool.submit(trial, s, kinds, rig_text) for seeds in own for s in seeds]:
                results.append(result := job.result())
                if args.verbose or result.false_success or not result.completed:
                    mark = "FALSE SUCCESS" * result.false_success
                    print(
                        "possible" if result.possible else "other", mark, result.story, flush=True
                    )
    print("| Fault | Completed where the task stays possible | Other runs, completed |")
    print("| --- | --- | --- |")
    for kind in kinds:
        groups = ([r for r in results if (r.kind, r.possible) == (kind, p)] for p in (True, False))
        cells = (f"{sum(r.completed for r in group)} of {len(group)}" for group in groups)
        print(f"| {kind} | {' | '.join(cells)} |")
    failed = [result.seconds_after_fault for result in results if not result.completed]
    print(f"False successes: {sum(result.false_success for result in results)} of {len(results)}")
    print(f"Not ended with the coils off and a cause: {sum(not r.ended_well for r in results)}")
    print(f"{len(failed)} runs failed, at most {max(failed, default=0):.0f} s after their fault")


if __name__ == "__main__":
    main()
