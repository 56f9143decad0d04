"""The derived patterns on other coils and magnets, with one robot on random walks."""

import argparse
from itertools import product

from microrobot_core.rig import parse_rig
from tests.support.walks import Score, follow, random_walk, refusal, varied

# Pitch in mm and turns; the magnet's diameter and thickness in mm.
GEOMETRIES = (
    (2.5, 3, 1.5, 0.5),
    (4.33, 2, 3.125, 0.79),
    (4.33, 5, 3.125, 1.6),
    (4.33, 5, 6, 0.79),
    (6, 7, 4.5, 1.2),
    (8, 5, 3.125, 0.79),
    (8, 8, 6, 1.5),
    (8, 10, 6, 3),
    (12, 14, 9, 2),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--walks", type=int, default=2, help="of 20 steps, each at 3 frictions")
    parser.add_argument("--first-seed", type=int, default=9000)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.walks)
    print("| Pitch | Turns | Magnet | Refused | Good steps | Time a step |\n" + "| --- " * 6 + "|")
    for pitch, turns, diameter, thickness in GEOMETRIES:
        rig = parse_rig(
            f"coil: {{pitch_mm: {pitch}, turns: {turns}}}\n"
            f"robot: {{diameter_mm: {diameter}, thickness_mm: {thickness}}}"
        )
        walks = {seed: random_walk(rig, seed, robots=1) for seed in seeds}
        accepted, score = [seed for seed in seeds if not refusal(rig, walks[seed])], Score()
        for seed, friction in product(accepted, (0.7, 1.0, 1.3)):
            follow(varied(rig, friction=friction), walks[seed], seed, score)
        outcome = f"{len(seeds) - len(accepted)} of {len(seeds)} | {score.good} of {score.steps}"
        time = f"{score.ticks / score.good / rig.control.rate:.2f} s" if score.good else ""
        print(f"| {pitch} mm | {turns} | {diameter} x {thickness} mm | {outcome} | {time} |")


if __name__ == "__main__":
    main()
