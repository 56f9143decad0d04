"""Compiles Numba kernels on import, for the types in their annotations, and caches them on disk."""

import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numba

from microrobot_core.files import cache_folder

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
"""All of Numba's liberties that leave NaN and infinity their meaning."""

_PLAIN = {int: numba.int64, float: numba.float64, bool: numba.boolean}


class Compiler:
    """For the kernels in one folder. `notice` is printed if they have never been compiled."""

    def __init__(self, folder: Path, notice: str, **options: Any) -> None:
        self._options = {"error_model": "numpy", **options}
        # Numba does not notice a change to a function that a kernel calls in another file.
        source = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
        self._cache = cache_folder() / f"kernels-{hashlib.sha256(source).hexdigest()[:20]}"
        if not self._cache.exists() and sys.stderr:
            print(notice, file=sys.stderr)

    def kernel(self, function: FunctionT) -> FunctionT:
        """For a function that Python calls."""
        hints = get_type_hints(function, include_extras=True)
        signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._cache)
        try:
            return numba.njit(signature, cache=True, **self._options)(function)
        except (OSError, RuntimeError, EOFError, ValueError):  # a bad cache costs only time
            return numba.njit(signature, **self._options)(function)
        finally:
            numba.config.CACHE_DIR = before

    def inner(self, function: FunctionT) -> FunctionT:
        """For a function that only kernels call."""
        return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **self._options)(function)

    def inlined(self, function: FunctionT) -> FunctionT:
        """For a part of one function, split off to be read. It is compiled with its caller.

        An `inner` function is optimised again, with all that it calls, for each level above it.
        """
        return numba.njit(inline="always", **self._options)(function)


def _numba_type(hint: Any) -> Any:
    """Of a number, of an array annotated with its Numba type, or of a named tuple of those."""
    if hint in _PLAIN:
        return _PLAIN[hint]
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    fields = get_type_hints(hint, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
