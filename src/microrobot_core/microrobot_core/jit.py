"""Compiles Numba kernels on import, for the types in their annotations, and caches them on disk."""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_type_hints

import numba
from numba.core import event
from numba.core.errors import NumbaError

from microrobot_core.files import cache_folder

FunctionT = TypeVar("FunctionT", bound=Callable[..., Any])

FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
"""All of Numba's liberties that leave NaN and infinity their meaning."""

_PLAIN = {int: numba.int64, float: numba.float64, bool: numba.boolean}


class Compiler:
    """For the kernels in one folder. `notice` is printed if any is not found in the cache."""

    def __init__(self, folder: Path, notice: str, **options: Any) -> None:
        self._options = {"error_model": "numpy", **options}
        # Numba does not notice a change to a function that a kernel calls in another file.
        source = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
        self._cache = cache_folder() / f"kernels-{hashlib.sha256(source).hexdigest()[:20]}"
        self._notice = _Notice(notice)

    def kernel(self, function: FunctionT) -> FunctionT:
        """For a function that Python calls. A damaged or unwritable cache costs only time."""
        hints = get_type_hints(function, include_extras=True)
        signature = tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(self._cache)
        try:
            with event.install_listener("numba:compile", self._notice):
                for _ in range(2):
                    try:
                        return numba.njit(signature, cache=True, **self._options)(function)
                    except NumbaError:  # the kernel is at fault
                        raise
                    except Exception:  # whatever the cache's bytes happen to upset
                        self._discard(function.__name__)
                return numba.njit(signature, **self._options)(function)
        finally:
            numba.config.CACHE_DIR = before

    def _discard(self, kernel: str) -> None:
        with contextlib.suppress(OSError):
            for path in self._cache.glob(f"*/*.{kernel}-*.nb[ci]"):
                path.unlink(missing_ok=True)

    def inner(self, function: FunctionT) -> FunctionT:
        """For a function that only kernels call."""
        return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **self._options)(function)

    def inlined(self, function: FunctionT) -> FunctionT:
        """For a part of one function, split off to be read. It is compiled with its caller.

        An `inner` function is optimised again, with all that it calls, for each level above it.
        """
        return numba.njit(inline="always", **self._options)(function)


class _Notice(event.Listener):
    """Printed once, as Numba begins to compile."""

    def __init__(self, text: str) -> None:
        self._text = text

    def on_start(self, _: object) -> None:
        if self._text and sys.stderr:
            with contextlib.suppress(OSError):
                print(self._text, file=sys.stderr)
        self._text = ""

    def on_end(self, _: object) -> None:
        pass


def _numba_type(hint: Any) -> Any:
    """Of a number, of an array annotated with its Numba type, or of a named tuple of those."""
    if hint in _PLAIN:
        return _PLAIN[hint]
    if hasattr(hint, "__metadata__"):
        return hint.__metadata__[0]
    fields = get_type_hints(hint, include_extras=True).values()
    return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
