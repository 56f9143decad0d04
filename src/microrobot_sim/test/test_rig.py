import cv2
import numpy as np
import pytest

from coil_driver.link.protocol import Frame, Kind, encode_update
from microrobot_core.formats.task_file import load_task
from microrobot_core.rig import MM, shipped_rig
from microrobot_core.values.state import Poses
from microrobot_sim.camera import Camera
from microrobot_sim.motion import Motion
from microrobot_sim.rig import Picture, SimulatedRig

RIG = shipped_rig()


def settle(positions, amps=None):
    motion, currents = Motion(RIG, np.array(positions, float)), np.zeros(64)
    for coil, value in (amps or {}).items():
        currents[coil] = value
    for _ in range(1000):
        motion.step(currents)
    return motion


def test_robots_disturb_each_other_only_inside_the_influence_radius():
    assert settle([[0, 0], [15.1 * MM, 0]]).positions.tolist() == [[0, 0], [15.1 * MM, 0]]
    a, b = settle([[0, 0], [14.5 * MM, 0]]).positions
    assert a[0] < 0
    assert 15 * MM < b[0] - a[0] < 17 * MM


def test_a_coil_moves_a_robot_only_once_it_beats_friction():
    centre = np.array(RIG.metres(28))
    start = centre + np.array([1.5 * MM, 0])
    assert settle([start], {27: 0.05}).positions[0].tolist() == start.tolist()
    assert np.hypot(*(settle([start], {27: 1}).positions[0] - centre)) < 0.3 * MM
    assert settle([start], {27: -0.2}).positions[0, 0] > start[0] + 0.5 * MM


def test_lift_off_is_counted():
    assert settle([RIG.metres(28)], {27: 1}).lift_offs == 0
    assert settle([RIG.metres(28)], {27: -1}).lift_offs == 1


def test_pictures_come_late_and_truth_often():
    rig, delays, truths = SimulatedRig(load_task("two_robots"), 0), [], 0
    for event in rig.run_until(1):
        truths += isinstance(event, Poses)
        if isinstance(event, Picture):
            delays.append(rig.time - event.time)
    assert delays == pytest.approx([0.08] * 12, abs=0.001)
    assert truths == 50


def test_the_coils_gains_are_off_by_up_to_a_tenth():
    rig = SimulatedRig(load_task("two_robots"), 0)
    rig.receive(Frame(Kind.HELLO, 0, b"\x01").encode())
    for sequence, payload in enumerate(encode_update([100] * 64), 1):
        rig.receive(Frame(Kind.SET, sequence, payload).encode())
    list(rig.run_until(0.001))
    assert 0.09 <= rig._flowing.min() < 0.092
    assert 0.108 < rig._flowing.max() <= 0.11


def test_a_robot_is_drawn_where_it_is_and_a_still_scene_gets_new_noise():
    camera = Camera(RIG, 0)
    outline = np.array(RIG.board.outline) * RIG.coil.pitch
    to_board = cv2.findHomography(camera.corners, outline)[0]
    for place in np.array([[[9.0, 21.0]], [[9.3, 20.9]]]) * MM:
        first, second = camera.picture(place), camera.picture(place)
        assert (first != second).mean() > 0.8
        red = first[..., 2] > 2.5 * first[..., 1].astype(float)
        pixels = np.argwhere(cv2.medianBlur(red.astype(np.uint8), 5))[None, :, ::-1]
        disc = cv2.perspectiveTransform(pixels.astype(float), to_board)[0]
        assert disc.mean(axis=0) == pytest.approx(place[0], abs=0.02 * MM)
        assert np.ptp(disc, axis=0) == pytest.approx([RIG.robot.diameter] * 2, rel=0.05)


def test_the_camera_is_imperfect():
    camera, nobody = Camera(RIG, 0), np.empty((0, 2))
    first, second = (camera.picture(nobody).astype(float) for _ in range(2))
    assert first.shape == (1024, 1280, 3)
    assert (first - second).std() / np.sqrt(2) == pytest.approx(3, abs=0.2)
    table = [first[y : y + 40, x : x + 40].mean() for y in (0, 490, 980) for x in (0, 1240)]
    assert min(table) < 0.9 * max(table)
    sides = np.hypot(*(camera.corners - np.roll(camera.corners, 1, axis=0)).T)
    assert np.ptp(sides) > 5


def test_overdue_pictures_can_be_dropped():
    events = SimulatedRig(load_task("two_robots"), 0).run_until(1, oldest=0.7)
    times = [event.time for event in events if isinstance(event, Picture)]
    assert times == pytest.approx([10 / 13, 11 / 13], abs=0.001)
