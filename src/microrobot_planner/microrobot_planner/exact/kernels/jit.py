"""Compiles kernels on import, for the types in their annotations, and caches them on disk."""

import ctypes
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_type_hints

import numba
import numpy as np
from numpy.typing import NDArray

from microrobot_core.files import cache_folder

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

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

# Numba does not notice a change to a function that a kernel calls in another file.
_SOURCE = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_CACHE = cache_folder() / f"kernels-{hashlib.sha256(_SOURCE).hexdigest()[:20]}"

if not _CACHE.exists() and sys.stderr:
    print("Compiling the planner, which takes a minute, once", file=sys.stderr)


def kernel(function: FunctionT) -> FunctionT:
    """For a function that Python calls."""
    hints = get_type_hints(function, include_extras=True)
    signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_CACHE)
    try:
        return numba.njit(signature, cache=True, error_model="numpy")(function)
    except (OSError, RuntimeError, EOFError, ValueError):  # a bad cache costs only time
        return numba.njit(signature, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = before


def inner(function: FunctionT) -> FunctionT:
    """For a function that only kernels call."""
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def _numba_type(hint: Any) -> Any:
    if hint in (int, bool):
        return numba.int64 if hint is int else numba.boolean
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    fields = get_type_hints(hint, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
