"""How soon every node has ended after Ctrl-C, and whether any complained."""

import argparse
import random
import sys
import tempfile
import time
from pathlib import Path

from microrobot_bringup.graph.dds import Domain
from tests.support.running import RUN, Run, eventually, is_alive

NODES = 7
# The task, the words after which Ctrl-C comes, and the most seconds after them.
MOMENTS = {
    "The nodes start": ("two_robots", "another terminal", 4.0),
    "The planner searches": ("three_robots", "Planning", 2.0),
    "The robots move": ("two_robots", "step 1", 2.0),
}


def interrupt(folder: Path, moment: str, launch: bool, share: float) -> tuple[float, bool]:
    task, words, most = MOMENTS[moment]
    command = [RUN, "experiment", task, "--objective", "lap", "--out", folder]
    if launch:
        command = ["ros2", "launch", "microrobot_bringup", "experiment.launch.py"]
        command += [f"task:={task}", "objective:=lap", f"out:={folder}"]
    (domain := Domain()).release()
    env = {"ROS_DOMAIN_ID": str(domain.number), "ROS_LOG_DIR": f"{folder}_logs"}
    with Run(folder, command=command, env=env) as run:
        run.wait_for(words)
        eventually(lambda: len(run.process.children()) >= NODES)
        time.sleep(share * most)
        nodes = run.process.children(recursive=True)
        pressed = time.monotonic()
        run.press_ctrl_c()
        eventually(lambda: not any(map(is_alive, nodes)))
        seconds = time.monotonic() - pressed
        run.finish()
    said = run.output + "".join(log.read_text() for log in folder.glob("logs/*"))
    clean = "Run stopped" in said and "ERROR" not in said and "Traceback" not in said
    if not clean:
        print(said, file=sys.stderr)
    return seconds, clean


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=4, help="at each moment")
    parser.add_argument("--launch", action="store_true", help="with ros2 launch, if it is there")
    args, choose = parser.parse_args(), random.Random(0)
    print("| Ctrl-C while | The last node ends after, at worst | Clean |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for number, moment in enumerate(MOMENTS):
            tries = [
                interrupt(Path(scratch, f"{number}_{n}"), moment, args.launch, choose.random())
                for n in range(args.tries)
            ]
            seconds, clean = zip(*tries, strict=True)
            print(f"| {moment} | {max(seconds):.2f} s | {sum(clean)} of {len(tries)} |", flush=True)


if __name__ == "__main__":
    main()
