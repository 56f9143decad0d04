"""The array types and the decorators of the tracker's kernels."""

from pathlib import Path
from typing import Annotated

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_core.jit import FAST_MATH, Compiler

Pixels = Annotated[NDArray[np.uint8], numba.types.Array(numba.uint8, 3, "C", readonly=True)]
Bytes3 = Annotated[NDArray[np.uint8], numba.uint8[:, :, ::1]]
Offsets = Annotated[NDArray[np.int32], numba.int32[:, :, ::1]]
Singles2 = Annotated[NDArray[np.float32], numba.float32[:, ::1]]
Singles3 = Annotated[NDArray[np.float32], numba.float32[:, :, ::1]]
Doubles = Annotated[NDArray[np.float64], numba.float64[::1]]
Doubles2 = Annotated[NDArray[np.float64], numba.float64[:, ::1]]

_COMPILER = Compiler(
    Path(__file__).parent,
    "Compiling the tracker, which takes half a minute, once",
    fastmath=FAST_MATH,
    nogil=True,
)
kernel, inner, inlined = _COMPILER.kernel, _COMPILER.inner, _COMPILER.inlined
