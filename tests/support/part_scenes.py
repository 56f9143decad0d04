"""Drawn footage of parts and pushers, and how a tracker did on it. Lengths are in millimetres.

Parts are painted together before the lens blurs them, so two of one colour show no seam.
"""

import time
from dataclasses import dataclass, field

import numpy as np

from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import MM, parse_rig
from tests.support.footage import WRONG, Score
from tests.support.scenes import WHITE, Scene, read_poses, starts_mm

SIXTH = np.pi / 3


def toward(angle):
    return np.stack([np.cos(angle), np.sin(angle)], axis=-1)


def hexagon(x, y, angle, size):
    return (x, y) + size / np.sqrt(3) * toward(angle + SIXTH * (np.arange(6) + 0.5))


class PartScene(Scene):
    def __init__(self, task, look, seed=0, paints=(WHITE,), pusher_paint=(200, 150, 60)):
        super().__init__(task.rig, look, seed)
        self.sizes = [part.size * self._pitch for part in task.parts.values()]
        self._paints, self._pusher_paint = paints, pusher_paint
        pusher = task.rig.pusher
        self.pusher = np.array(pusher.outline) / MM if pusher.outline else None
        if pusher.diameter:
            self.pusher = pusher.diameter / MM / 2 * toward(np.arange(48) * np.pi / 24)

    def frame(self, robots, index=0, headings=None, hand=None, parts=()):
        """`parts` are (x, y, angle), or None for one that is away."""
        bodies = [
            (hexagon(*part, self.sizes[i]), self._paints[i % len(self._paints)])
            for i, part in enumerate(parts)
            if part is not None
        ]
        for i, place in enumerate(() if self.pusher is None else robots):
            cos, sin = toward(0 if headings is None else headings[i])
            bodies.append((place + self.pusher @ [[cos, sin], [-sin, cos]], self._pusher_paint))
        windows = [
            self._window(c.mean(axis=0), np.ptp(c, axis=0).max() * 0.6 + 0.6) for c, _ in bodies
        ]
        layers = (self._empty, 0), (self._dusty, 0), (self._sharp, 1)
        kept = [(layer, w[k], layer[w[k]].copy()) for w in windows for layer, k in layers]
        covers = [self._paint(fine, bodies) for _, fine in windows]
        for (window, fine), (sharp, cover) in zip(windows, covers, strict=True):
            self._sharp[fine] = sharp
            inner, rim = np.s_[2:-2, 2:-2], self._soften(sharp)  # the blur is wrong at the border
            dust = (self._dusty[window] - self._empty[window]) * (1 - self._soften(cover))[
                ..., None
            ]
            self._empty[window][inner], self._dusty[window][inner] = rim[inner], (rim + dust)[inner]
        image = super().frame(robots, index, headings, hand)
        for layer, window, pixels in kept:
            layer[window] = pixels
        return image

    def _paint(self, fine, bodies):
        """The window with every body on it, and the share of each pixel that they cover."""
        x, y = self._x[fine], self._y[fine]
        cover, paint, shade = np.zeros_like(x), np.zeros_like(self._sharp[fine]), 0
        for corners, colour in bodies:
            low, high = corners.min(axis=0) - 1, corners.max(axis=0) + 1
            if x.max() < low[0] or x.min() > high[0] or y.max() < low[1] or y.min() > high[1]:
                continue
            own = np.minimum(self._ramp(_depth(corners, x, y)), 1 - cover)
            cover, paint = cover + own, paint + own[..., None] * np.float32(colour)
            if self.look.shadow:
                dark = np.clip(_depth(corners, x - 0.3, y + 0.22) / 0.2 + 0.5, 0, 1)
                shade = np.maximum(shade, dark)
        lit = (1 - cover) * (1 - self.look.shadow * shade)
        return self._sharp[fine] * lit[..., None] + paint, cover


def _depth(corners, x, y):
    """How far points are inside a convex outline that goes anticlockwise."""
    sides = np.roll(corners, -1, axis=0) - corners
    sides /= np.linalg.norm(sides, axis=1, keepdims=True)
    lines = np.column_stack([corners, sides]).tolist()
    return np.min([dx * (y - b) - dy * (x - a) for a, b, dx, dy in lines], axis=0)


def row_task(sizes, pusher="{}", board="8x8", robots="a: [1.5, 3.5], b: [6.5, 7.5]"):
    """A task whose parts, p0 and on, lie in a row before its first robot, which is at x = 1.5."""
    rig = parse_rig(f"board: {board}\npusher: {pusher}")
    ends = (1.5 * rig.coil.pitch + rig.pusher_reach[1]) / MM + np.cumsum(sizes)
    middles = (ends - np.array(sizes) / 2) * MM / rig.coil.pitch
    parts = [f"p{i}: {{at: [{middles[i]}, 3.5], size: {size} mm}}" for i, size in enumerate(sizes)]
    return parse_task(f"robots: {{{robots}}}\nparts: {{{', '.join(parts)}}}\ntask: G true", rig)


def parts_mm(task):
    return np.array([part.at for part in task.parts.values()]) * task.rig.coil.pitch / MM


def pushes(task, scene, frames, seed=0, speed=0.3):
    """Yields robots, headings and parts, as the first robot goes to and fro with a row of parts.

    They lie flat against flat, but in every third stretch the last touches with a corner.
    """
    random, robots, places = np.random.default_rng([seed, 10]), starts_mm(task), parts_mm(task)
    phase = random.uniform(0, 2 * np.pi)
    lead = places[0] + random.uniform(-0.3, 0.3, 2)
    for index in range(frames):
        way = 0.5 * np.sin(index * speed / 5)
        ahead, heading = toward(way), phase + 0.05 * index
        back = scene.radius
        if scene.pusher is not None:
            back = (scene.pusher @ toward(way - heading)).max()
        robots[0] = lead - ahead * (back + scene.sizes[0] / 2)
        parts, at = [], lead - ahead * scene.sizes[0] / 2
        for i, size in enumerate(scene.sizes):
            turned = 0 < i == len(scene.sizes) - 1 and index // 3 % 3 == 2
            half = size / np.sqrt(3) if turned else size / 2
            parts.append((*(at + ahead * half), way + turned * SIXTH / 2))
            at = at + 2 * half * ahead
        yield robots.copy(), np.full(len(robots), heading), parts
        lead = lead + ahead * speed * np.cos(index * speed / (0.2 * scene.extent.min()))


@dataclass
class PartScore:
    robots: Score = field(default_factory=Score)
    parts: Score = field(default_factory=Score)
    degrees: list = field(default_factory=list)
    extra: int = 0
    """Discs without a name."""


def read_parts(poses):
    """Positions (parts, 2) in millimetres, angles, and which are seen."""
    parts = poses.parts.values()
    columns = zip(*((np.array(p.position) / MM, p.angle, p.seen) for p in parts), strict=True)
    return tuple(map(np.array, columns))


def degrees_off(angles, truth):
    return np.degrees(np.abs((angles - truth + SIXTH / 2) % SIXTH - SIXTH / 2))


def judge_parts(tracker, scene, motion):
    score = PartScore()
    for index, (robots, headings, parts) in enumerate(motion):
        image, truth = scene.frame(robots, index, headings, parts=parts), np.array(parts)
        before = time.process_time()
        poses = tracker.track(image, index / 13)
        score.parts.seconds.append(time.process_time() - before)
        places, angles, seen = read_parts(poses)
        score.robots.add(*read_poses(poses), robots, np.full(len(robots), np.inf), 0)
        score.parts.add(places, seen, truth[:, :2], np.full(len(truth), np.inf), 0)
        right = seen & (np.linalg.norm(places - truth[:, :2], axis=1) < WRONG)
        score.degrees += degrees_off(angles, truth[:, 2])[right].tolist()
        score.extra += len(tracker.census.strangers)
    return score
