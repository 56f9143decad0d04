"""From a click on the live page to the first current, and memory over many go-tos."""

import argparse
import json
import random
import tempfile
import urllib.request
from itertools import cycle
from pathlib import Path

import numpy as np

from microrobot_core.rig import shipped_rig
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from tests.support.browser import open_page
from tests.support.operating import on_screen
from tests.support.running import Run

_NOTE_CLICKS = """window.clicks = [];
onpointerdown = (event) => clicks.push((performance.timeOrigin + event.timeStamp) / 1000)"""
_FAR = (12, 26, 19, 10, 28, 37)  # for the last, the other robot makes way
_NEAR = (84, 10)  # one move apart


def click(run: Run, count: int) -> list[float]:
    """The time of each click, by the browser. They fall anywhere between two control ticks."""
    rig, chance = shipped_rig(), random.Random(0)
    with open_page(run.page()) as page:
        page.get_by_role("radio", name="red").check()
        page.evaluate(f"() => {{ {_NOTE_CLICKS} }}")
        for _, goal in zip(range(count), cycle(_FAR), strict=False):
            page.wait_for_timeout(chance.uniform(400, 800))
            page.mouse.click(*on_screen(page, rig, goal))
            run.wait_for(f"red to c{goal} completed")
        return page.evaluate("clicks")


def go_to(run: Run, goal: int) -> None:
    """As the page asks, but with no browser."""
    url, body = run.page(), json.dumps({"robot": "red", "place": f"c{goal}"}).encode()
    headers = {"Origin": url.rstrip("/"), "X-Microrobot": "job"}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(urllib.request.Request(f"{url}job/go_to", body, headers)) as answer:
        assert (said := json.load(answer))["success"], said
    run.wait_for(f"red to c{goal} completed")


def megabytes(run: Run) -> dict[str, float]:
    """Of each node, with its engine."""
    return {
        Path(node.cmdline()[1]).name: sum(p.memory_info().rss for p in (node, *node.children()))
        / 1e6
        for node in run.process.children()
    }


def delays(folder: Path, clicks: list[float]) -> np.ndarray:
    """Until the recorder hears of currents, which the controller has acknowledged by then."""
    bag = Bag(folder / "bag")
    stored = bag.messages([topics.CURRENTS])
    on = np.array([each[1] / 1e9 for each in stored if any(bag.decode(*each).currents)])
    return on[np.searchsorted(on, clicks)] - clicks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clicks", type=int, default=30)
    parser.add_argument("--go-tos", type=int, default=500)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Run(Path(scratch, "run"), "operate") as run:
        run.wait_for("Ready")
        clicks = click(run, args.clicks) if args.clicks else []
        for number, goal in zip(range(1, args.go_tos + 1), cycle(_NEAR), strict=False):
            go_to(run, goal)
            if number % 50 == 0:
                held = megabytes(run)
                each = ", ".join(f"{name} {size:.1f}" for name, size in held.items())
                print(f"after {number} go-tos: {sum(held.values()):.1f} MB ({each})", flush=True)
        run.press_ctrl_c()
        run.finish()
        if clicks:
            taken = delays(run.folder, clicks)
            print(
                f"click to first current, {len(taken)} clicks: median {np.median(taken):.2f} s, "
                f"longest {taken.max():.2f} s"
            )


if __name__ == "__main__":
    main()
