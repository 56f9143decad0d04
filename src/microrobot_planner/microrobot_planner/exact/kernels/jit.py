"""The array types and the decorators of the planner's kernels."""

import ctypes
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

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

Row = Any
"""Of a table whose type `record` made."""

whole: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""In a kernel `int` keeps a number's width, but the fields of a named tuple must all be wide."""

CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64)
Callback = Annotated[Callable[[int, int, int], int], numba.typeof(CALLBACK(max))]

_COMPILER = Compiler(
    Path(__file__).parent, "Compiling the planner, which takes a minute or two, once", nogil=True
)
kernel, inner = _COMPILER.kernel, _COMPILER.inner


def light(function: FunctionT, **options: bool) -> FunctionT:
    """For an inner function that neither makes nor returns an array.

    Numba then counts no references to its arguments, which would take longer than its work.
    """
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compiled = numba.njit(error_model="numpy", **options)(function)
    for_types = compiled.get_call_template
    # Numba would compile it anew for each width of integer, and for each constant.
    compiled.get_call_template = lambda types, named: for_types(tuple(map(_widened, types)), named)
    return compiled


def hot(function: FunctionT) -> FunctionT:
    """For a `light` function in an innermost loop. It is merged into its callers."""
    return light(function, forceinline=True)


def _widened(kind: numba.types.Type) -> numba.types.Type:
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


def record(*fields: str) -> np.dtype[np.void]:
    """The type of a table's row, whose whole numbers a kernel reads by name: `visits[3].robot`."""
    return np.dtype([(field, np.int32) for field in fields], align=True)
