"""The array types and the decorators of the planner's kernels."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_core.jit import Compiler, FunctionT

Bytes = Annotated[NDArray[np.uint8], numba.uint8[::1]]
Bytes2 = Annotated[NDArray[np.uint8], numba.uint8[:, ::1]]
Shorts = Annotated[NDArray[np.int16], numba.int16[::1]]
Shorts2 = Annotated[NDArray[np.int16], numba.int16[:, ::1]]
Ints = Annotated[NDArray[np.int32], numba.int32[::1]]
Ints2 = Annotated[NDArray[np.int32], numba.int32[:, ::1]]
Ints3 = Annotated[NDArray[np.int32], numba.int32[:, :, ::1]]
Longs = Annotated[NDArray[np.int64], numba.int64[::1]]
Longs2 = Annotated[NDArray[np.int64], numba.int64[:, ::1]]

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
Callback = Annotated[Callable[[int, int, int], int], numba.typeof(CALLBACK(max))]

_COMPILER = Compiler(
    Path(__file__).parent, "Compiling the planner, which takes a minute or two, once", nogil=True
)
kernel, inner, inlined = _COMPILER.kernel, _COMPILER.inner, _COMPILER.inlined


def light(function: FunctionT) -> FunctionT:
    """For an inner function that neither makes nor returns an array.

    Numba then counts no references to its arguments, which would take longer than its work.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    compiled = numba.njit(_nrt=False, **options)(function)
    for_types = compiled.get_call_template
    # Numba would compile it anew for each width of integer, and for each constant.
    compiled.get_call_template = lambda types, named: for_types(tuple(map(_widened, types)), named)
    return compiled


def _widened(kind: numba.types.Type) -> numba.types.Type:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def record(*fields: str) -> np.dtype[np.void]:
    """The type of a table's row, whose whole numbers a kernel reads by name: `visits[3].robot`."""
    return np.dtype([(field, np.int32) for field in fields], align=True)
