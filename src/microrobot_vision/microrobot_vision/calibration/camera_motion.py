"""Noticing that the camera has moved, by patches of the background that should stay put."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from microrobot_core.rig import MM
from microrobot_core.values.state import Floats, Image
from microrobot_vision.calibration.coil_tiles import Picture, correlate, peak
from microrobot_vision.calibration.model import Calibration

Mask = NDArray[np.bool_]

_GRID = 6  # one landmark in each of this many squares a side
_TOLERANCE = 0.1 * MM
_MIN_TOLERANCE = 0.75  # pixels
_MIN_DETAIL = 2.0  # grey levels
_GLANCE = 3, 12  # the rows of a landmark that each frame is checked on, and the pixels in each
_FIRST = 12  # landmarks in a hasty survey
_SURVEY_EVERY = 100  # frames, if no glance calls for one sooner
_MATCH = 0.7
_MOST = 0.6  # of the landmarks
_DARK = 4.0  # levels added before a ratio is taken
_SMALL = 320  # pixels across the image in which a large shift is looked for


class Survey(NamedTuple):
    """How many landmarks are in place, and what is wrong if the camera has moved."""

    still: int
    fault: str | None = None


class Landmarks:
    """A hand or glare hides landmarks, and only a moved camera shows them somewhere else."""

    def __init__(self, calibration: Calibration) -> None:
        self._scale = calibration.pixels_per_metre
        self._tolerance = max(_TOLERANCE * self._scale, _MIN_TOLERANCE)
        background = calibration.background
        self._half = int(np.clip(0.17 * calibration.rig.coil.pitch * self._scale, 8, 24))
        self._reach = max(self._half // 2, int(2 * self._tolerance) + 2)
        self._places = self._choose(calibration)
        self._patches = [self._cut(background, place, self._half) for place in self._places]
        self._shrink = max(background.shape[1] // _SMALL, 1)
        self._small = self._shrunk(background)
        self._stride = background.shape[1] // 64 | 1
        self._columns = background[:, :: self._stride, 1] + np.float32(_DARK)
        # Short rows are quick to fetch. A regular pattern could fall in step with the traces.
        random = np.random.default_rng(0)
        rows = np.repeat(random.integers(-self._half, self._half, _GLANCE[0]), _GLANCE[1])
        across = random.integers(-self._half, self._half, len(rows))
        spots = self._places[:, None] + np.column_stack([across, rows])
        self._spots = 3 * (spots[..., 1] * background.shape[1] + spots[..., 0]) + 1
        self._expected = self._glance(background)
        self._agreement = np.full(len(self._places), np.inf)
        self._age = _SURVEY_EVERY
        self._fault: str | None = None

    def watch(self, image: Image) -> str | None:
        """What is wrong with the camera, if anything. Cheap enough for every frame."""
        agreement = np.einsum("ij,ij->i", self._glance(image), self._expected)
        changed = np.abs(agreement - self._agreement) > 0.12
        self._age += 1
        if (
            self._age >= _SURVEY_EVERY
            or np.count_nonzero(changed) > 0.4 * len(changed)
            or np.count_nonzero(changed[:_FIRST]) >= _FIRST / 2
        ):
            self._agreement, self._age = agreement, 0
            survey = self.survey(image, hasty=True)
            if survey.fault or survey.still >= 3:  # a covered view proves nothing either way
                self._fault = survey.fault
        return self._fault

    def survey(self, image: Image, hasty: bool = False) -> Survey:
        """Look for the landmarks around their places. A hasty survey may stop after the first."""
        if not len(self._places):
            return Survey(0)
        survey = self._survey(image, hasty)
        if survey.fault:  # a flickering lamp draws bands, which move while the board does not
            steady = self._survey(self._without_bands(image), hasty=False)
            if not steady.fault and steady.still >= _MOST * len(self._places):
                return steady
        return survey

    def _without_bands(self, image: Image) -> Image:
        """With each row as bright as the background's."""
        ratios = self._columns / (image[:, :: self._stride, 1] + np.float32(_DARK))
        gains = cv2.GaussianBlur(np.median(ratios, axis=1)[:, None], (1, 0), 0, sigmaY=1.5)
        return np.minimum(image * gains[..., None], 255).astype(np.uint8)

    def _survey(self, image: Image, hasty: bool) -> Survey:
        for count in (_FIRST, None) if hasty else (None,):
            shifts, scores, unmoved, detail = self._search(image, np.zeros(2), count)
            lengths = np.linalg.norm(shifts, axis=1)
            # A straight edge or a fine mesh matches as well elsewhere as in its place.
            near = ((lengths <= self._tolerance) | (unmoved > scores - 0.03)) & (scores > 0.5)
            moved = ~near & (scores > _MATCH)
            still = int(near.sum())
            if still >= (0.7 if count else 0.95) * len(near) and not moved.any():
                return Survey(still)
        # The coils repeat, so after a large shift a landmark may find its like near by.
        jump = self._large_shift(image)
        if np.hypot(*jump) > max(self._tolerance, 2 * self._shrink):
            further, there = self._search(image, jump)[:2]
            better, worse = there > np.maximum(scores + 0.1, _MATCH), there < scores - 0.1
            if better.sum() >= 3 + 2 * worse.sum():
                shift = jump + np.median(further[there > _MATCH], axis=0)
                return Survey(still, self._describe(float(np.hypot(*shift))))
        if moved.sum() >= max(3, still / 3) and self._move_as_one(moved, shifts):
            return Survey(still, self._describe(float(np.median(lengths[moved]))))
        if len(near) >= 8 and still < len(near) / 8 and detail.mean() > 0.6:
            return Survey(still, "the camera has moved, or the background is of another scene")
        return Survey(still)

    def _move_as_one(self, moved: Mask, shifts: Floats) -> bool:
        """Whether one shift, turn and zoom of the camera explains most of these landmarks.

        Specks and robots go their own ways, and so do false matches under bands of light.
        """
        places, steps = self._places[moved] @ (1, 1j), shifts[moved] @ (1, 1j)
        first, second = np.triu_indices(len(places), 1)
        turns = (steps[first] - steps[second]) / (places[first] - places[second])
        expected = steps[first, None] + turns[:, None] * (places - places[first, None])
        agree = np.abs(expected - steps) < self._tolerance + 0.2 * np.abs(steps)
        return bool(agree.sum(axis=1).max() >= max(3, 0.4 * len(places)))

    def _describe(self, pixels: float) -> str:
        return (
            f"the camera has moved since it was calibrated, by about {pixels:.0f} pixels "
            f"({pixels / self._scale / MM:.2f} mm)"
        )

    def _search(
        self, image: Image, offset: Floats, count: int | None = None
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Each landmark's shift, its score there and unshifted, and whether any detail shows."""
        rows = []
        for place, patch in zip(self._places[:count], self._patches, strict=False):
            view = self._cut(image, place + offset, self._half + self._reach)
            scores = correlate(view, patch)
            shift, best = peak(scores)
            level, spread = (value.item() for value in cv2.meanStdDev(view))
            own_level, own_spread = (value.item() for value in cv2.meanStdDev(patch))
            detail = spread > _MIN_DETAIL and spread * own_level > 0.5 * own_spread * level
            rows.append((*shift, best, scores[self._reach, self._reach], detail))
        table = np.array(rows)
        return table[:, :2], table[:, 2], table[:, 3], table[:, 4]

    def _large_shift(self, image: Image) -> Floats:
        shift = cv2.phaseCorrelate(self._small.copy(), self._shrunk(image))[0]
        return np.rint(np.nan_to_num(shift) * self._shrink)

    def _shrunk(self, image: Image) -> Picture:
        stride = max(self._shrink // 2, 1)
        height, width = image.shape[:2]
        sparse = cv2.resize(image, (width // stride, height // stride), None, 0, 0, 0)
        size = width // self._shrink, height // self._shrink
        small = cv2.resize(cv2.cvtColor(sparse, cv2.COLOR_BGR2GRAY), size, None, 0, 0, 3)
        return np.log(small.astype(np.float32) + 10)

    def _glance(self, image: Image) -> Picture:
        values = image.take(self._spots).astype(np.float32)
        values -= values.sum(axis=1, keepdims=True) / values.shape[1]
        return values / np.sqrt(np.einsum("ij,ij->i", values, values) + 1)[:, None]

    @staticmethod
    def _cut(image: Image, place: Floats, half: int) -> Picture:
        patch = cv2.getRectSubPix(image, (2 * half + 1,) * 2, (float(place[0]), float(place[1])))
        grey = cv2.cvtColor(patch, cv2.COLOR_BGR2GRAY).astype(np.float32)
        return np.asarray(cv2.GaussianBlur(grey, (3, 3), 0), np.float32)

    def _choose(self, calibration: Calibration) -> Floats:
        """The best corner in each square on the board, and at each of the board's own corners."""
        grey = cv2.cvtColor(calibration.background, cv2.COLOR_BGR2GRAY)
        smooth = cv2.pyrDown(cv2.GaussianBlur(grey, (0, 0), 1)).astype(np.float32)
        strength = cv2.cornerMinEigenVal(smooth, self._half | 1)
        size = np.array(grey.shape[::-1])
        border = self._half + self._reach
        low = np.maximum(calibration.corners.min(axis=0) - self._half, border)
        high = np.minimum(calibration.corners.max(axis=0) + self._half, size - border - 1)
        if (high - low < 4 * _GRID).any():
            return np.empty((0, 2), int)
        xs, ys = np.linspace(low / 2, high / 2, _GRID + 1).astype(int).T
        places = []
        for column in range(_GRID):
            for row in range(_GRID):
                square = strength[ys[row] : ys[row + 1], xs[column] : xs[column + 1]]
                x, y = cv2.minMaxLoc(square)[3]
                places.append((2 * (xs[column] + x), 2 * (ys[row] + y)))
        # Along the outline the view does not repeat, which gives away a shift by whole coils.
        rim = np.concatenate(
            [calibration.corners, (calibration.corners + np.roll(calibration.corners, 1, 0)) / 2]
        )
        in_view = ((rim >= border) & (rim < size - border - 1)).all(axis=1)
        scattered = np.random.default_rng(0).permutation(places)
        places = [*np.rint(rim[in_view]), *scattered]
        # One speck, or one robot, can be the best corner of four squares. It gets one vote.
        apart = max(3 * self._half, 1.3 * calibration.rig.robot.diameter * self._scale)
        apart = min(apart, (high - low).min() / _GRID)
        kept: list[Floats] = []
        for place in map(np.array, places):
            is_new = all(np.hypot(*(place - other)) >= apart for other in kept)
            if is_new and self._is_landmark(calibration.background, place):
                kept.append(place)
        return np.array(kept, int).reshape(-1, 2)

    def _is_landmark(self, background: Image, place: Floats) -> bool:
        """Noise is not one: little of it outlasts a blur."""
        patch = self._cut(background, place, self._half)
        blurred = cv2.GaussianBlur(patch, (0, 0), 1.2)
        fine = blurred - cv2.blur(blurred, (self._half | 1,) * 2)
        return bool(fine.std() > _MIN_DETAIL / 2 and blurred.std() > 0.6 * patch.std())
