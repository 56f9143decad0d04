"""Following the parts from image to image. They get their names as robots do."""

import math
from collections.abc import Callable, Mapping, Sequence

import cv2
import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.geometry import Point
from microrobot_core.task import Task
from microrobot_core.values.state import Image, PartPose
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.disc import NO_PRIOR, Disc
from microrobot_vision.detection.hexagon import Hexagon, Sighting
from microrobot_vision.detection.hexagon_fit import MAX_SIZE_ERROR
from microrobot_vision.detection.hexagon_hough import HexagonSearch
from microrobot_vision.detection.part_detector import PartFinder
from microrobot_vision.tracking.identity import TrackManager

_MIN_APOTHEM = 6  # pixels
_COUNT_EVERY = 100  # frames between searches for hexagons that should not be there
_MAX_EXTRA = 20
_STILL = 0.3  # apothems


class _Kind:
    """The parts that are too near in size to be told apart by it."""

    def __init__(self, task: Task, names: Sequence[str], calibration: Calibration) -> None:
        pitch, parts = task.rig.coil.pitch, [task.parts[name] for name in names]
        self.apothem = (parts[0].size + parts[-1].size) * pitch / 4
        if (pixels := self.apothem * calibration.pixels_per_metre) < _MIN_APOTHEM:
            raise InputError(
                f"the part '{names[0]}' is {2 * pixels:.1f} pixels across in the camera's image, "
                f"and tracking needs {2 * _MIN_APOTHEM}"
            )
        starts = {n: (p.at[0] * pitch, p.at[1] * pitch) for n, p in zip(names, parts, strict=True)}
        reach = max(task.rig.robot.influence_radius / 2, 2 * self.apothem)
        self.roster = TrackManager(starts, self.apothem, reach, _STILL * self.apothem)
        self.search = HexagonSearch(calibration, self.apothem)

    def among(self, sightings: Sequence[Sighting]) -> list[Sighting]:
        return [seen for seen in sightings if seen.hexagon.apothem == self.apothem]


class PartTracker:
    """Each method's `background` is the calibration's, in grey if the images are."""

    def __init__(self, task: Task, calibration: Calibration) -> None:
        self._calibration, self._angles = calibration, dict.fromkeys(task.parts, 0.0)
        self._radius, self._pusher = task.rig.robot.diameter / 2, task.rig.pusher_reach[1]
        self._rig = task.rig
        groups: list[list[str]] = []
        for name in sorted(task.parts, key=lambda name: task.parts[name].size):
            if groups and task.parts[name].size <= task.parts[groups[-1][0]].size * (
                1 + MAX_SIZE_ERROR
            ):
                groups[-1].append(name)
            else:
                groups.append([name])
        # The largest first, as a corner of one is like a corner of a smaller one.
        self._kinds = [_Kind(task, names, calibration) for names in reversed(groups)]
        self._last: list[Sighting] = []
        self._frames = 0

    @property
    def poses(self) -> Mapping[str, PartPose]:
        """In the last image, in the task's order."""
        poses = {
            name: PartPose(track.position, self._angles[name], track.last_seen == self._frames - 1)
            for kind in self._kinds
            for name, track in kind.roster.robots.items()
        }
        return {name: poses[name] for name in self._angles}

    def lies_at(self, image: Image, background: Image, disc: Point) -> bool:
        """Whether what passes for a robot here has the straight flats of a part."""
        finder = PartFinder(self._rig, self._calibration, image, background)
        return any(
            any(finder.near(kind.search, disc, self._radius / 2))
            for kind in self._kinds
            if 0.65 * self._radius < kind.apothem < 1.35 * self._pusher
        )

    def beside(self, image: Image, background: Image, disc: Point) -> list[Hexagon]:
        """The parts that may touch a robot here."""
        finder = PartFinder(self._rig, self._calibration, image, background)
        return [
            part
            for kind in self._kinds
            for part in finder.near(kind.search, disc, self._pusher + 1.5 * kind.apothem)
        ]

    def erase_near(
        self, image: Image, background: Image, robot: Point, reach: float
    ) -> Image | None:
        """A copy of the last image with bare board in place of the parts that a robot may touch.

        The robot is within `reach` of this place. None if there is no such part.
        """
        near = [s for s in self._last if s.hexagon.gap(np.array(robot)) < self._pusher + reach]
        if not near:
            return None
        erased = image.copy()
        for seen in near:
            blurred = seen.hexagon._replace(apothem=seen.hexagon.apothem * (1 + 2 * seen.blur))
            corners = np.rint(self._calibration.to_pixels(blurred.corners)).astype(np.int32)
            mask = cv2.fillConvexPoly(np.zeros(image.shape[:2], np.uint8), corners, [1])
            left, top, width, height = cv2.boundingRect(mask)
            box = np.s_[top : top + height, left : left + width]
            inside = mask[box] > 0
            erased[box][inside] = (background[box][inside] * seen.gains).clip(0, 255)
        return erased

    def track(self, image: Image, background: Image, robots: Sequence[Point]) -> None:
        """Take the next image. `robots` are the discs that are seen in it."""
        finder = PartFinder(self._rig, self._calibration, image, background, robots)
        finder.follow(self._last)
        finder.prune()
        count, due = len(finder.found), self._frames % _COUNT_EVERY == 0
        for kind in self._kinds:
            before, tracks = kind.among(self._last), kind.roster.robots.values()
            lost = len(kind.among(finder.found)) < len(before)
            for last in before:
                wanted = len(before) - len(kind.among(finder.found))
                finder.search(kind.search, wanted, last.hexagon.position)
            lost = lost and sum(map(finder.is_sound, kind.among(finder.found))) < len(before)
            if lost or due or any(track.last_seen < self._frames - 1 for track in tracks):
                finder.search(kind.search, len(tracks) + _MAX_EXTRA)
        moved = [i for i, s in enumerate(finder.found) if not s.clear.all() and self._has_moved(s)]
        for index in moved:
            finder.refit(index)
        if moved or len(finder.found) > count:
            finder.prune()
        self._name(finder.found, finder.is_whole)

    def lose_sight(self) -> None:
        """The next image is of no use."""
        self._name([], bool)

    def _name(self, found: list[Sighting], is_whole: Callable[[Sighting], bool]) -> None:
        self._last, self._frames = found, self._frames + 1
        angles = {seen.hexagon.position: seen.hexagon.angle for seen in found}
        for kind in self._kinds:
            kind.roster.update(
                [
                    Disc(
                        seen.hexagon.position, seen.look, True, is_whole(seen), 1.0, NO_PRIOR.habit
                    )
                    for seen in kind.among(found)
                ]
            )
            for name, track in kind.roster.robots.items():
                self._angles[name] = angles.get(track.position, self._angles[name])

    def _has_moved(self, seen: Sighting) -> bool:
        place, _, apothem = seen.hexagon
        return all(
            math.dist(place, last.hexagon.position) > _STILL * apothem for last in self._last
        )
