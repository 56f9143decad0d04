"""Whether a live camera's images show the present: their stamps, and frames that repeat."""

import math
from collections import deque

import numpy as np

from microrobot_core.values.state import Image

_BELIEVABLE = 0.75  # of the oldest that poses may be; the rest is for the wait until the next
_DRIFT = 5e-4  # seconds a second by which two clocks may part
_ON_TIME = 0.1  # seconds
_NOISY_FRAMES = 5
_NOISY_SHARE = 0.3  # of the pixels, which a moving robot does not change and noise does
_BUFFERS = 8  # that a stuck driver may hand out in turn
_PATCHES = 8  # a side
_FAINT = 8  # levels
_FROZEN_FROM_THE_START = 5.0  # seconds


class Stamps:
    """Stamps that are zero give way to the time of arrival.

    With `convert`, stamps that are off by a constant amount are shifted to our clock, so that
    the quickest image so far is `latency` old. The shift does not follow a camera that falls
    behind, so an image that is later than that one, or whose stamp stands still, stays late.
    """

    def __init__(self, max_age: float, convert: bool, latency: float = 0.0) -> None:
        self._max_age, self._convert = max_age, convert
        self._latency = min(latency, _BELIEVABLE * max_age)
        self._last: float | None = None
        self._arrived = 0.0
        self.restart()
        self.note: str | None = None
        """What was done to the last stamp."""
        self.fault: str | None = None
        """Why the driver will refuse it."""

    def restart(self) -> None:
        """The camera's driver has started again, and its stamps may be off by another amount."""
        self._least = self._delay = math.inf

    def time_of(self, stamp: float, now: float) -> float:
        last, self._last = self._last, stamp
        self.note = self.fault = None
        if stamp == last == 0:
            self.note = "the images have no stamps, so their time of arrival is used"
            return now
        if self._convert and stamp:
            if last is not None and stamp < last / 2:  # a clock that counts from its own start
                self.restart()
            if stamp != last:
                self._measure(now - stamp, now)
            if self._is_off():
                self.note = f"the images' stamps are {_off(self._least)}, and are shifted to fit"
                stamp = min(stamp + self._least - self._latency, now)
        if not -_ON_TIME <= (age := now - stamp) <= self._max_age:
            self.fault = f"the images' stamps are {_off(age)}"
            if not self._convert:
                self.fault += ": set the camera's clock, or the parameter convert_stamps"
            elif age > 0:
                self.fault = f"the camera has fallen behind: {self.fault}"
        return stamp

    def _is_off(self) -> bool:
        return self._least < math.inf and not 0 <= self._least <= _BELIEVABLE * self._max_age

    def _measure(self, delay: float, now: float) -> None:
        if self._is_off() and delay < self._least + _ON_TIME:
            self._least += _DRIFT * min(now - self._arrived, 1.0)
        # It takes two in a row, so that one wild stamp does not make all later ones seem late.
        confirmed = delay if self._least == math.inf else max(delay, self._delay)
        self._least, self._delay, self._arrived = min(self._least, confirmed), delay, now


def _off(age: float) -> str:
    return f"{abs(age):.1f} s {'old' if age > 0 else 'ahead'}"


class Freeze:
    """A real sensor never gives the same pixels twice. Drawn images without noise may."""

    def __init__(self, background: Image, max_age: float) -> None:
        self._background, self._max_age = self._sample(background), max_age
        self._last, self._since = self._background[:0], 0.0
        self._noisy_frames = 0
        self._recent = deque[int](maxlen=_BUFFERS)

    def is_frozen(self, image: Image, now: float) -> bool:
        sample, last = self._sample(image), self._last
        if self._noisy_frames < _NOISY_FRAMES:  # a drawn scene may well come back to a picture
            self._recent = deque(list(self._recent)[-1:], _BUFFERS)
        if (code := hash(sample.tobytes())) not in self._recent:
            self._recent.append(code)
            if self._noisy_frames < _NOISY_FRAMES:
                is_noisy = sample.shape == last.shape and _is_noise(sample, last)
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


def _is_noise(now: Image, before: Image) -> bool:
    """Compression and a camera's own smoothing leave little noise, but they leave it all over."""
    change = np.abs(now.astype(np.int16) - before)
    faint = np.argwhere((change > 0) & (change < _FAINT))
    patches = np.unique(faint * _PATCHES // now.shape @ (_PATCHES, 1))
    return bool(np.mean(change > 0) > _NOISY_SHARE or len(patches) > 0.7 * _PATCHES**2)
