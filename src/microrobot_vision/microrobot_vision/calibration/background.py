"""The empty board's picture, from several frames."""

from collections.abc import Sequence

import numpy as np

from microrobot_core.errors import InputError
from microrobot_core.values.state import Image
from microrobot_vision.images import describe_size


def median_image(images: Sequence[Image], source: str) -> Image:
    """Each pixel's median. `source` names the images in an error."""
    if len(sizes := sorted(set(map(describe_size, images)))) > 1:
        raise InputError(f"the images of {source} differ in size: {', '.join(sizes)}")
    if len(images) == 1:
        return images[0]
    median = np.empty_like(images[0])
    for top in range(0, len(median), 32):  # in strips, which takes far less memory
        strips = [image[top : top + 32] for image in images]
        median[top : top + 32] = np.rint(np.median(strips, axis=0))
    return median
