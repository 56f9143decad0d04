"""Random patrols for teams of any size, of the same kind as cases/fleet_*.yaml."""

import math
import random

import yaml

from microrobot_core.board import Board

_APART = 3.5  # pitches; just over the separation of 15 mm


def random_fleet(robots: int, side: int, seed: int) -> str:
    """A task file. Each robot has two or three goals, and half of the robots meet in pairs."""
    rng, board = random.Random(seed), Board(side, side)
    centres = rng.sample(range(1, board.coils + 1), board.coils)
    count = min(board.coils // 32, 16)
    obstacles, free = centres[:count], centres[count:]

    def spread_out(count: int) -> list[str]:
        chosen: list[int] = []
        for centre in rng.sample(free, len(free)):
            here = board.position(centre)
            if all(math.dist(here, board.position(other)) > _APART for other in chosen):
                chosen.append(centre)
            if len(chosen) == count:
                return [f"c{centre}" for centre in chosen]
        raise ValueError(f"{count} robots do not fit on the {board} board")

    names = [f"r{number + 1}" for number in range(robots)]
    goals = [f"G F {n}@c{goal}" for n in names for goal in rng.sample(free, rng.randint(2, 3))]
    for first, second in zip(names[::4], names[1::4], strict=False):
        here, there = spread_out(2)
        goals.append(f"G F({first}@{here} & {second}@{there})")
    return yaml.safe_dump(
        {
            "board": str(board),
            "robots": dict(zip(names, spread_out(robots), strict=True)),
            "obstacles": [f"c{centre}" for centre in obstacles],
            "separation": "15 mm",
            "task": goals,
        },
        sort_keys=False,
    )
