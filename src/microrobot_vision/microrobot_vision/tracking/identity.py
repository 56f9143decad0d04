"""Which disc is which robot.

A disc that is where one was in the last frame is the same disc. Any other begins as a stranger,
and takes a missing robot's name when no other story explains it nearly as well.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from microrobot_core.geometry import Point
from microrobot_vision.detection.disc import NO_PRIOR, Appearance, Disc, Prior
from microrobot_vision.tracking.assignment import match, sure_pairs

_SAME_PLACE = 0.75  # radii
_STEADY = 0.07
_TRUST = 0.7  # of the doubt about a rim is left after each frame in which it holds
_CLEAR = 0.65  # a merit
_SAME_SIZE = 0.08
_EMERGING = 6  # frames to wait for a clear look at a disc that several robots could be
_MAX_STRANGERS = 200
_FORGET_AFTER = 300  # frames for which a hidden stranger is remembered

# Costs are negative logarithms of odds.
_MARGIN = 1.5
_AFTER_A_GAP = 1.5
_ANYWHERE = 7.5
_NEVER_SEEN = 5.0
_MOST_UNLIKE = 16.0
_UNLIKE = 9.0  # a look this different is another disc's


@dataclass(eq=False)
class Track:
    """A robot, or a stranger if it has no name. Times are counted in frames."""

    name: str | None
    position: Point
    look: Appearance | None = None
    last_seen: int = -1
    step: Point = (0.0, 0.0)
    """Its last move."""
    velocity: Point = (0.0, 0.0)
    """The mean of its recent moves."""
    whole: bool = False
    hint: Prior = NO_PRIOR
    born: int = 0
    origin: Point = (0.0, 0.0)
    company: set[str] = field(default_factory=set)
    """The robots that a stranger was seen beside, and so cannot be."""
    uncertainty: float = 0.0
    """Its last disc's."""

    @property
    def expected(self) -> Point:
        return self.position[0] + self.step[0], self.position[1] + self.step[1]


def look_alike(first: Track, second: Track) -> bool:
    """Whether both have been seen, and their looks would not tell them apart."""
    return bool(first.look and second.look and first.look.difference(second.look) < _UNLIKE)


def _may_be(track: Track, disc: Disc) -> bool:
    """Part of a rim may be a fingertip's, so it must have the right look as well."""
    return disc.plain or bool(track.look and track.look.difference(disc.look) < _UNLIKE / 2)


class TrackManager:
    """`reach` is how far a robot may be from its start, or go from one frame to the next.

    One that has moved less than `still` keeps its name, whatever jumps that leaves to the others.
    """

    def __init__(
        self, starts: Mapping[str, Point], radius: float, reach: float, still: float = 0.0
    ) -> None:
        self.robots = {name: Track(name, start) for name, start in starts.items()}
        self.frame = -1
        self._strangers: list[Track] = []
        self._radius, self._reach, self._still = radius, reach, still
        self._usual_size = 1.0
        self._first_sight: int | None = None
        self._named_afar: dict[
            Track, tuple[Point, Point, int]
        ] = {}  # its start, and where and when

    def in_view(self) -> list[Track]:
        """The robots and strangers of the last frame."""
        tracks = (*self.robots.values(), *self._strangers)
        return [track for track in tracks if track.look and track.last_seen == self.frame]

    def strangers(self) -> list[Track]:
        """Those in view, but for any that may yet turn out to be a robot coming back."""
        settled = self.frame - _EMERGING
        return [
            track
            for track in self.in_view()
            if track.name is None
            and (
                track.born <= settled
                or track.born == self._first_sight
                or track.company >= self.robots.keys()
            )
        ]

    def add_strangers(self, discs: Sequence[Disc]) -> None:
        """Discs that were in the last frame besides those in view."""
        self._name(self._admit(discs))

    def update(self, discs: Sequence[Disc], anywhere: bool = False) -> None:
        """Take the next frame's discs. With `anywhere`, a whole team is named however far off."""
        tracks = self.in_view()
        self.frame += 1
        if self._first_sight is None and discs:
            self._first_sight = self.frame
        pairs = [p for p in self._continued(tracks, discs) if _may_be(tracks[p[0]], discs[p[1]])]
        for row, column in pairs:
            track, disc = tracks[row], discs[column]
            steady = math.dist(track.expected, disc.position) < _STEADY * self._radius
            self._move(track, disc.position, disc.look, disc.whole)
            track.uncertainty = disc.uncertainty
            assert track.look
            doubt = 1.0 if disc.uncertainty else _TRUST * track.hint.doubt
            track.hint = Prior(self._size_of(track, disc), disc.merit, disc.habit, steady, doubt)
        taken = {column for _, column in pairs}
        self._admit([disc for i, disc in enumerate(discs) if i not in taken and disc.plain])
        if self._first_sight == self.frame:
            is_the_team = anywhere and len(self._strangers) == len(self.robots)
            self._name_by_starts(self._strangers, math.inf if is_the_team else self._reach)
        self._correct_names()
        if self._strangers:
            self._name([track for track in self._strangers if track.last_seen == self.frame])

    def _size_of(self, track: Track, disc: Disc) -> float:
        """A faint rim takes in its shadow, and comes out too large. So the clear ones set it."""
        assert track.look
        if disc.merit > _CLEAR and not disc.uncertainty:
            self._usual_size += 0.1 * (disc.look.size - self._usual_size)
            return track.look.size
        is_usual = abs(track.look.size - self._usual_size) < _SAME_SIZE
        return self._usual_size if is_usual else track.look.size

    def name_by_nearest_start(self) -> None:
        """Give the robots that were never seen to the strangers in view, however far those are.

        A stranger that could be a hidden robot is left alone.
        """
        known = {name for name, track in self.robots.items() if track.look}
        if len(known) < len(self.robots):
            self._name_by_starts([s for s in self.strangers() if s.company >= known], math.inf)

    def _name_by_starts(self, strangers: Sequence[Track], reach: float) -> None:
        """The starts say who is who, so in a crowd the best matching needs no margin."""
        robots, strangers = [t for t in self.robots.values() if not t.look], list(strangers)
        if not (robots and strangers):
            return
        distances = np.array(
            [[math.dist(r.position, s.position) for s in strangers] for r in robots]
        )
        rows, columns = match(distances, min(reach, 2 * distances.max() + self._radius))
        for row, column in zip(rows, columns, strict=True):
            if distances[row, column] >= self._reach:
                start, found = robots[row].position, strangers[column].position
                self._named_afar[robots[row]] = start, found, self.frame
            self._give_name(robots[row], strangers[column])

    def _correct_names(self) -> None:
        """A far disc that has not moved was only a spare, if another then shows at the start."""
        for track, (start, where, when) in list(self._named_afar.items()):
            if track.last_seen < self.frame or math.dist(track.position, where) > self._radius:
                del self._named_afar[track]
                continue
            new = (s for s in self._strangers if s.born > when and s.last_seen == self.frame)
            if found := next((s for s in new if math.dist(s.position, start) < self._reach), None):
                spare = replace(
                    track, name=None, born=when, origin=where, company={str(track.name)}
                )
                track.look, track.hint = None, NO_PRIOR
                self._give_name(track, found)
                self._strangers.append(spare)
                del self._named_afar[track]

    def _give_name(self, track: Track, found: Track) -> None:
        assert found.look
        self._move(track, found.position, found.look, found.whole)
        track.uncertainty = found.uncertainty
        self._strangers.remove(found)

    def _continued(self, tracks: Sequence[Track], discs: Sequence[Disc]) -> list[tuple[int, int]]:
        near = _SAME_PLACE * self._radius

        def distance(track: Track, disc: Disc) -> float:
            return min(math.dist(at, disc.position) for at in (track.position, track.expected))

        as_expected = map(math.dist, [t.expected for t in tracks], [d.position for d in discs])
        if len(tracks) == len(discs) and max(as_expected, default=0) < near:
            return [(i, i) for i in range(len(tracks))]
        distances = np.array([[distance(t, d) for d in discs] for t in tracks])
        if not distances.size:
            return []
        for row, column in np.argwhere(distances < self._still).tolist():
            if (own := distances[row, column]) == distances[:, column].min() < math.inf:
                distances[row], distances[:, column] = math.inf, math.inf
                distances[row, column] = own
        in_place = len(tracks) == len(discs) == len(self.robots) and not self._strangers
        pairs = zip(*(side.tolist() for side in match(distances, self._reach)), strict=True)

        def is_sure(row: int, column: int) -> bool:
            """With nobody missing and no stranger, a like disc far from all others will do."""
            look, disc = tracks[row].look, discs[column]
            if distances[row, column] < near:
                return True
            alone = np.count_nonzero(distances[:, column] < 2 * distances[row, column]) == 1
            return bool(
                in_place and alone and disc.plain and look and look.difference(disc.look) < 2
            )

        return [pair for pair in pairs if is_sure(*pair)]

    def _move(self, track: Track, position: Point, look: Appearance, whole: bool) -> None:
        if track.look and track.last_seen == self.frame - 1:
            dx, dy = track.step = position[0] - track.position[0], position[1] - track.position[1]
            track.velocity = 0.8 * track.velocity[0] + 0.2 * dx, 0.8 * track.velocity[1] + 0.2 * dy
        else:
            track.step = track.velocity = 0.0, 0.0
            track.hint = track.hint._replace(steady=False)
        # A robot's look outlasts passing glare. A stranger's must clear up quickly.
        share = (0.05 if whole else 0.01) if track.name else (1.0 if whole else 0.5)
        track.look = track.look.toward(look, share) if track.look else look
        track.position, track.last_seen, track.whole = position, self.frame, whole

    def _admit(self, discs: Sequence[Disc]) -> list[Track]:
        now = self.frame
        new = [
            Track(None, d.position, d.look, now, whole=d.whole, born=now, origin=d.position)
            for d in discs
        ]
        for track, disc in zip(new, discs, strict=True):
            track.uncertainty = disc.uncertainty
        self._strangers += new
        return new

    def _name(self, candidates: Sequence[Track]) -> None:
        self._note_company(candidates)
        everyone = (*self.robots.values(), *self._strangers)
        missing = [track for track in everyone if track.last_seen < self.frame]
        if missing and candidates:
            costs = np.array([[self._cost(track, c) for c in candidates] for track in missing])
            for row, column in sure_pairs(costs, _MARGIN):
                track, found = missing[row], candidates[column]
                rivals = [missing[i] for i in np.flatnonzero(np.isfinite(costs[:, column]))]
                if self._must_wait(track, found, rivals):
                    continue
                self._give_name(track, found)
            self._note_company(candidates)
            # A stranger that has come back may now be clear enough to be a missing robot.
            if back := [t for t in missing if t.name is None and t.last_seen == self.frame]:
                self._name(back)
        # One that was there for a moment only was a trick of the light, or a robot in mid-jump.
        self._strangers = [
            track
            for track in self._strangers[-_MAX_STRANGERS:]
            if self.frame - track.last_seen
            <= min(20 * (track.last_seen - track.born), _FORGET_AFTER)
            or (track.company and self.frame - track.last_seen <= 1)
        ]

    def _note_company(self, strangers: Sequence[Track]) -> None:
        seen = [name for name, track in self.robots.items() if track.last_seen == self.frame]
        for stranger in strangers:
            stranger.company.update(seen)

    def _must_wait(self, track: Track, found: Track, rivals: Sequence[Track]) -> bool:
        """Whether the likeliest story is still too doubtful to act on."""
        if not (track.look and found.look):
            return False
        distance = math.dist(track.position, found.origin)
        jumped = found.born - track.last_seen == 1 and distance < self._reach
        unlike = track.look.difference(found.look)
        if not jumped and not found.whole and self.frame - found.born < _EMERGING:
            others = [math.dist(r.position, found.origin) for r in rivals if r is not track]
            agreed = min(others, default=math.inf) > 1.5 * distance and unlike < _UNLIKE / 3
            unlike_others = all(
                r.look and r.look.difference(found.look) > 2 * _UNLIKE
                for r in rivals
                if r is not track
            )
            # The look would decide, and is not yet clear.
            if others and not agreed and not (unlike < _UNLIKE / 4 and unlike_others):
                return True
        close = jumped or distance < self._radius / 2
        return unlike > _UNLIKE * (3 if close else 1)

    def _cost(self, track: Track, found: Track) -> float:
        """Of the story that a missing track has turned up as this stranger."""
        assert found.look
        if track.name in found.company or found.born <= track.last_seen:
            return math.inf
        if track.look is None:
            if (distance := math.dist(track.position, found.position)) < self._reach:
                return self._travel(distance) + _AFTER_A_GAP * (found.born != self._first_sight)
            if found.born == self._first_sight:  # it is not at this robot's start
                return math.inf
            return self._travel(math.dist(track.position, found.origin)) + _NEVER_SEEN
        # Where the stranger first showed is what counts: going further is no evidence.
        gap = found.born - track.last_seen
        distance = math.dist(track.position, found.origin)
        jumped = gap == 1 and distance < self._reach
        unlike = min(track.look.difference(found.look), _MOST_UNLIKE)
        offset, course = np.subtract(found.origin, track.position), np.multiply(track.velocity, gap)
        along = np.clip(offset @ course / (course @ course + 1e-18), 0, 1) * course
        distance = min(distance, float(np.hypot(*(offset - along)) + 0.25 * np.hypot(*along)))
        return self._travel(distance) + unlike + _AFTER_A_GAP * (not jumped)

    def _travel(self, distance: float) -> float:
        """Long-tailed, as a hand may carry a robot anywhere."""
        return min(1.5 * math.log1p((distance / self._radius) ** 2), _ANYWHERE)
