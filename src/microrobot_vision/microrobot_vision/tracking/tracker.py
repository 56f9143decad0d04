"""Following the robots and the parts from image to image."""

import math

from microrobot_core.board import waypoint_name
from microrobot_core.task import Task
from microrobot_core.values.state import Image, Pose, Poses
from microrobot_vision.calibration.camera_motion import Landmarks
from microrobot_vision.calibration.model import Calibration
from microrobot_vision.detection.disc import Disc
from microrobot_vision.detection.foreground import Thing, find_things
from microrobot_vision.detection.robot_detector import Detector
from microrobot_vision.tracking.assignment import match
from microrobot_vision.tracking.identity import Track, TrackManager
from microrobot_vision.tracking.look_alikes import LookAlikes
from microrobot_vision.tracking.part_tracker import PartTracker
from microrobot_vision.tracking.visibility import Visibility, describe_place

__all__ = ["Tracker", "match"]

_JUMP = 2.5  # radii around a robot's last place that are searched before the whole image is
_CHANGED = 4.5  # a difference of looks that glare seldom makes
_COUNT_EVERY = 100  # frames between searches for discs that should not be there


class Tracker:
    """Names come from the task's starts and from continuity. Colour only settles doubts.

    The background is never updated, so a robot can rest for any time. With `anywhere`, robots
    need not be near their starts, and discs take their names by the least travel.
    """

    def __init__(self, task: Task, calibration: Calibration, anywhere: bool = False) -> None:
        robot = task.rig.robot
        self._task, self._calibration, self._anywhere = task, calibration, anywhere
        self._parts = PartTracker(task, calibration) if task.parts else None
        self._detector = Detector(task.rig, calibration, self._parts)
        self._detector.accept(calibration.background)  # so that the first image is not late
        self._landmarks = Landmarks(calibration)
        self._jump = _JUMP * robot.diameter / 2
        starts = {name: task.rig.metres(start) for name, start in task.robots.items()}
        # Robots keep an influence radius apart, so within half of it a disc has one owner.
        reach = max(robot.influence_radius / 2, robot.diameter / 2)
        self._tracks = TrackManager(starts, robot.diameter / 2, reach)
        self._uncounted: tuple[Image, list[Disc]] | None = None
        self.camera_fault: str | None = None
        """Why the last image did not fit the calibration. No robot is seen in such an image."""
        self._look_alikes = LookAlikes(task.rig.control.max_pose_age)

    @property
    def visibility(self) -> Visibility:
        """Who was in the last image."""
        in_view = self._tracks.in_view()
        seen = {track.name: track.position for track in in_view if track.name is not None}
        robots = self._tracks.robots.items()
        missing = {name: track.position for name, track in robots if name not in seen}
        strangers = tuple(track.position for track in self._tracks.strangers())
        coarse = {t.name: t.uncertainty for t in in_view if t.name is not None and t.uncertainty}
        return Visibility(seen, missing, strangers, coarse)

    census = visibility  # its released name

    def things_in(self, image: Image) -> list[Thing]:
        """Whatever lies on the board, of any size. This is slow."""
        return find_things(self._detector, self._calibration, image)

    def track(self, image: Image, time: float) -> Poses:
        """Every robot's and every part's pose in an image taken at this time."""
        image, tracks = self._detector.accept(image), self._tracks
        self.camera_fault = self._landmarks.watch(image)
        if self.camera_fault:
            self._uncounted = None
        discs = [] if self.camera_fault else self._find(image)
        if self._parts and self.camera_fault:
            self._parts.lose_sight()
        elif self._parts:
            self._parts.track(image, self._detector.background, [d.position for d in discs])
            self._find_beside_parts(image, self._parts, discs)
        unnamed = [(t, t.position) for t in tracks.robots.values() if self._anywhere and not t.look]
        tracks.update(discs, anywhere=self._anywhere)
        if unnamed:
            tracks.name_by_nearest_start()
        pitch = self._task.rig.coil.pitch
        displaced = [track for track, start in unnamed if math.dist(track.position, start) > pitch]
        robots = {
            n: Pose(t.position, t.last_seen == tracks.frame) for n, t in tracks.robots.items()
        }
        seen = {name for name, pose in robots.items() if pose.seen}
        warnings = self._look_alikes.watch(time, tracks.robots, seen)
        warnings += (self._describe_displaced(displaced),) if displaced else ()
        return Poses(time, robots, self._parts.poses if self._parts else {}, warnings)

    def _describe_displaced(self, robots: list[Track]) -> str:
        rig, starts = self._task.rig, self._task.robots
        places = "; ".join(
            f"{track.name} at {describe_place(rig, track.position)}, and not at "
            f"{waypoint_name(starts[str(track.name)])}"
            for track in robots
        )
        return f"some robots are not at their starts, so each has the nearest disc: {places}"

    def _find(self, image: Image) -> list[Disc]:
        detector, tracks = self._detector, self._tracks
        discs: list[Disc] = []

        def take(disc: Disc | None, track: Track) -> bool:
            if disc is None or detector.overlaps(disc.position, discs):
                return False
            if self._is_suspect(disc, track) and detector.is_impostor(image, disc):
                return False
            discs.append(disc)
            return True

        in_view = tracks.in_view()
        lost = [t for t in in_view if not take(detector.fit(image, t.expected, t.hint), t)]
        for track in list(lost):
            hint = track.hint._replace(steady=False)
            if track.step != (0, 0) and take(detector.fit(image, track.position, hint), track):
                lost.remove(track)
            elif nearby := detector.search(image, discs, track.position, self._jump, hint):
                discs += nearby
                like = track.look and track.look.difference(nearby[0].look) < 1
                if like and not (
                    self._uncounted and detector.fit(self._uncounted[0], nearby[0].position)
                ):
                    lost.remove(track)
        if lost:
            self._count_last_image(lost[0])
        absent = [track for track in tracks.robots.values() if track not in in_view]

        def look_for(robots: list[Track]) -> None:
            for track in robots:
                if not detector.overlaps(track.position, discs):
                    disc = detector.fit(image, track.position, track.hint._replace(steady=False))
                    take(disc if disc and disc.plain else None, track)

        look_for([track for track in absent if track.look])
        if lost or absent or tracks.frame % _COUNT_EVERY == 0:
            discs += detector.search(image, discs, wanted=len(tracks.robots))
            look_for([track for track in absent if not track.look])  # a start is a rough guess
            self._uncounted = None
        else:
            self._uncounted = image, discs
        return discs

    def _find_beside_parts(self, image: Image, parts: PartTracker, discs: list[Disc]) -> None:
        """Add the robots whose faint rims were lost beside a part's strong edges."""
        detector = self._detector
        for track in self._tracks.robots.values():
            if any(math.dist(track.position, disc.position) < self._jump for disc in discs):
                continue
            erased = parts.erase_near(image, detector.background, track.position, self._jump)
            if erased is None:
                continue
            hint = track.hint._replace(steady=False)
            disc = detector.fit(erased, track.expected, hint)
            if not disc or detector.overlaps(disc.position, discs):
                discs += detector.search(erased, discs, track.position, self._jump, hint)
            elif not detector.is_impostor(erased, disc):
                discs.append(disc)

    def _is_suspect(self, disc: Disc, track: Track) -> bool:
        """Whether something else may have come to where a robot is expected."""
        if track.last_seen != self._tracks.frame or not track.look:
            return True
        if self._parts and not disc.round:
            return True
        return disc.plain and not disc.whole and track.look.difference(disc.look) > _CHANGED

    def _count_last_image(self, lost: Track) -> None:
        """A disc that was there before a robot went missing must not get that robot's name."""
        if self._uncounted:
            image, discs = self._uncounted
            if self._detector.fit(image, lost.position):  # else the caller has reused its memory
                self._tracks.add_strangers(self._detector.search(image, discs))
