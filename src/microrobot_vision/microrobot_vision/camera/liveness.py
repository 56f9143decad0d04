"""Whether a live camera's images show the present: their stamps, and frames that repeat."""

from collections import deque

import numpy as np

from microrobot_core.values.state import Image

_OTHER_CLOCK = 10.0  # seconds; no camera is this late
_NOISY_FRAMES = 5
_NOISY_SHARE = 0.3  # of the pixels, which a moving robot does not change and noise does
_FROZEN_FROM_THE_START = 5.0  # seconds


class Stamps:
    """Stamps that are zero give way to the time of arrival.

    Those of another clock are shifted to ours if `convert` is set, by the least delay seen lately.
    An image that is late, or whose stamp stands still, is then still late.
    """

    def __init__(self, max_age: float, convert: bool) -> None:
        self._max_age, self._convert = max_age, convert
        self._delays: deque[float] = deque(maxlen=500)
        self._last: float | None = None
        self.note: str | None = None
        """What was done to the last stamp."""
        self.fault: str | None = None
        """Why the driver will refuse it."""

    def time_of(self, stamp: float, now: float) -> float:
        last, self._last = self._last, stamp
        self.note = self.fault = None
        if stamp == last == 0:
            self.note = "the images have no stamps, so their time of arrival is used"
            return now
        if abs(now - stamp) > _OTHER_CLOCK and self._convert and stamp:
            if last is not None and stamp < last:  # the camera has restarted
                self._delays.clear()
            if stamp != last:
                self._delays.append(now - stamp)
            if abs(offset := min(self._delays)) > _OTHER_CLOCK:
                self.note = "the images' stamps are from another clock, and are shifted to this one"
                stamp += offset
        elif stamp != last:
            self._delays.append(now - stamp)
        if abs(age := now - stamp) > self._max_age:
            self.fault = f"the images' stamps are {abs(age):.1f} s {'old' if age > 0 else 'ahead'}"
            if abs(age) > _OTHER_CLOCK and not self._convert:
                self.fault += ": set the camera's clock, or the parameter convert_stamps"
        return stamp


class Freeze:
    """A real sensor never gives the same pixels twice. Drawn images without noise may."""

    def __init__(self, background: Image, max_age: float) -> None:
        self._background, self._max_age = self._sample(background), max_age
        self._last, self._since = self._background[:0], 0.0
        self._noisy_frames = 0

    def is_frozen(self, image: Image, now: float) -> bool:
        sample, last = self._sample(image), self._last
        if sample.shape != last.shape or (changed := np.mean(sample != last)):
            if self._noisy_frames < _NOISY_FRAMES:
                is_noisy = sample.shape == last.shape and changed > _NOISY_SHARE
                self._noisy_frames = self._noisy_frames + 1 if is_noisy else 0
            self._last, self._since = sample, now
            return False
        if self._noisy_frames >= _NOISY_FRAMES:
            return now - self._since > self._max_age / 2
        has_noise = np.mean(sample != self._background) > _NOISY_SHARE
        return bool(has_noise) and now - self._since > _FROZEN_FROM_THE_START

    @staticmethod
    def _sample(image: Image) -> Image:
        return image[::7, ::7, 1].copy()
