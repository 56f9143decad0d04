"""Seeded tasks that would be hopeless with their bounds, counts or choices written out."""

import random


def _centre(x, y):
    return [x + 0.5, y + 0.5]


def _sites(rng, side, count):
    """Coils far enough from each other for a robot each."""
    every = [_centre(x, y) for x in range(1, side - 1, 4) for y in range(1, side - 1, 4)]
    return rng.sample(every, count)


def deadlines(seed):
    """Ten robots on 24x24, each with two goals that are due within 1000 steps."""
    sites = _sites(random.Random(seed), 24, 30)
    return {
        "board": "24x24",
        "robots": {f"r{i}": sites[i] for i in range(10)},
        "places": {f"p{i}": sites[10 + i] for i in range(20)},
        "task": [f"F[0,1000] r{i % 10}@p{i}" for i in range(20)],
    }


def crossing(seed):
    """Thirty robots must cross a strip of the board, in which there may be three at a time."""
    rng = random.Random(seed)
    west, east = (
        [_centre(x + x0, y) for x in (0, 4, 8, 12) for y in range(1, 39, 4)] for x0 in (1, 26)
    )
    return {
        "board": "40x40",
        "robots": {f"r{i}": at for i, at in enumerate(rng.sample(west, 30))},
        "places": {f"p{i}": at for i, at in enumerate(rng.sample(east, 30))}
        | {"zone": {"box": [16, 0, 24, 40]}},
        "task": ["G atmost(3)@zone", *(f"F G r{i}@p{i}" for i in range(30))],
    }


def gathering(seed):
    """The same team must all be beyond that strip at once, with no place for each."""
    task = crossing(seed)
    task["places"] = {"zone": task["places"]["zone"], "east": {"box": [26, 0, 40, 40]}}
    return task | {"task": ["G atmost(3)@zone", "F all@east"]}


def wishes(seed):
    """Four robots on 20x20, with a goal each and twelve soft tasks, of which some conflict."""
    rng = random.Random(seed)
    sites = _sites(rng, 20, 20)
    forms = [
        "F {r}@{p}",
        "F any@{p}",
        "F[0,12] {r}@{p}",
        "F({r}@{p} & F {r}@{q})",
        "G !{r}@lane",
        "F G {r}@{p}",
    ]
    texts = (
        forms[i % 6].format(r=f"r{rng.randrange(4)}", p=f"p{4 + i}", q=f"p{rng.randrange(4)}")
        for i in range(12)
    )
    return {
        "board": "20x20",
        "robots": {f"r{i}": sites[i] for i in range(4)},
        "places": {f"p{i}": sites[4 + i] for i in range(16)} | {"lane": {"box": [7, 3, 8, 17]}},
        "task": [f"F r{i}@p{i}" for i in range(4)],
        "soft": [{"task": text, "penalty": rng.randint(5, 30)} for text in texts],
    }
