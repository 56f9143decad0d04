"""Parts while they touch a robot and each other, and that robot."""

import numpy as np

from benchmarks.tracking_setup import BASE, table
from tests.support.footage import DISTURBED, tracker_for
from tests.support.part_scenes import PartScene, judge_parts, pushes, row_task
from tests.support.scenes import BLACK, RED, WHITE, YELLOW

FRAMES = 100
ROBOTS = "a: [1.5, 3.5], b: [9.5, 9.5]"
SQUARE = "{outline_mm: [[2, -1.8], [2, 1.8], [-1.7, 1.7], [-1.7, -1.7]]}"
WHITE_ROBOTS = BASE.but(colours=(WHITE,))
SCENES = {  # the parts' sizes, the pusher, the look, the parts' colours, mm a frame
    "Two parts": ((3, 3), "{}", BASE, (WHITE,), 0.1),
    "Three, all white, 1.5 mm a frame": ((3, 3, 3), "{}", WHITE_ROBOTS, (WHITE,), 1.5),
    "1.5, 8 and 3 mm, blue board, red robots in square pushers": (
        (1.5, 8, 3),
        SQUARE,
        BASE.but(palette="blue", colours=(RED,)),
        (YELLOW, BLACK, RED),
        0.3,
    ),
    "Grey, white robot in a white collar": (
        (3, 3),
        "{diameter_mm: 4.5}",
        WHITE_ROBOTS.but(grey=True, palette="dark"),
        (WHITE,),
        0.3,
    ),
    "Disturbed": ((3, 3), "{}", BASE.but(**DISTURBED), (WHITE,), 0.3),
    "Disturbed, amber board, black and red": (
        (3, 3),
        "{}",
        BASE.but(**DISTURBED, palette="amber"),
        (BLACK, RED),
        0.3,
    ),
    "Grey, all as bright as the board": ((3, 3), "{}", BASE.but(grey=True), (RED,), 0.3),
}


def parts(seed):
    titles = "Parts, mm", "Angle, degrees", "Parts seen", "Robots, mm", "Robots seen", "Wrong"
    row = table("Scene", *titles, "Frames a second")
    for index, (name, (sizes, pusher, look, paints, speed)) in enumerate(SCENES.items()):
        task = row_task(sizes, pusher, "11x11", ROBOTS)
        scene = PartScene(task, look, seed + index, paints, pusher_paint=WHITE)
        motion = pushes(task, scene, FRAMES, seed + index, speed)
        score = judge_parts(tracker_for(task, scene), scene, motion)
        sides = score.parts, score.robots
        errors = [f"{side.rms:.3f} ({side.worst:.3f})" for side in sides]
        seen = [f"{100 * side.seen:.1f} %" for side in sides]
        angle = f"{np.sqrt(np.mean(np.square(score.degrees))):.2f} ({max(score.degrees):.1f})"
        wrong = score.extra + sum(side.swaps + side.false for side in sides)
        row(name, errors[0], angle, seen[0], errors[1], seen[1], wrong, f"{score.parts.rate:.0f}")
