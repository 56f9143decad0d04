"""The three engines side by side: on the paper's case studies, and by team size and board size."""

import argparse
import math
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

from microrobot_planner.planning import ENGINES
from tests.support.fleets import random_fleet
from tests.support.planning_runs import plan

TEAMS = [(robots, 12) for robots in (1, 2, 3, 4, 5, 6)]
BOARDS = [(2, side) for side in (8, 12, 16, 24, 32, 48, 64)]
_LIMIT = 20  # seconds, for each point of the plot


def case_studies(scratch: Path) -> None:
    print("| Task | Engine | Moves | Time | Memory | Sizes |" + "\n" + "| --- " * 6 + "|")
    for task in ("case_1", "case_2", "case_3"):
        for engine in ENGINES:
            result = plan(task, 3 if engine == "exact" else 200, scratch, engine)
            answer = result.plan
            moves = (
                f"{answer['moves']}, {answer['status']}" if answer["suffix"] else answer["reason"]
            )
            cost = f"{result.seconds:.2f} s | {result.memory / 1e6:.0f} MB"
            print(
                f"| {task} | {engine} | {moves} | {cost} | {answer.get('sizes', '')} |", flush=True
            )


def scaling(scratch: Path, picture: str) -> None:
    figure = Figure(figsize=(10, 6), layout="constrained")
    grid = figure.subplots(2, 2, sharex="col")
    sweeps = (TEAMS, 0, "robots, on a 12x12 board"), (BOARDS, 1, "coils a side, with 2 robots")
    for (times, moves), (points, varied, label) in zip(grid.T, sweeps, strict=True):
        for index, engine in enumerate(ENGINES):
            rows = []
            for point in points:
                (scratch / "task.yaml").write_text(random_fleet(*point, seed=1))
                result = plan(scratch / "task.yaml", _LIMIT, scratch, engine)
                answer = result.plan
                print(point, engine, answer["status"], answer["moves"], result.seconds, flush=True)
                if not answer["suffix"]:
                    break
                rows.append((point[varied], result.seconds, answer["moves"]))
            x, seconds, counts = zip(*rows, strict=True) if rows else ((), (), ())
            times.plot(x, seconds, "o-", color=f"C{index}", label=engine)
            moves.plot(x, counts, "o-", color=f"C{index}")
        times.axhline(_LIMIT, color="grey", linestyle=":", label="time limit")
        times.set(yscale="log", ylim=(0.005, _LIMIT * math.e), ylabel="planning time (s)")
        moves.set(xlabel=label, ylabel="moves", ylim=0, xticks=[point[varied] for point in points])
    grid[0, 0].legend(loc="lower right")
    figure.savefig(picture, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", default="docs/images/engines.png", help="the plot's file")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        case_studies(Path(name))
        scaling(Path(name), args.picture)


if __name__ == "__main__":
    main()
