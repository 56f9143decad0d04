"""An import hook that serves released module paths and names from their present homes.

A module that moved is the new module under its old path too, so that star imports, `mock.patch`
and pickles work. Type checkers see none of this, which keeps our own code off the old paths.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from microrobot_core.compat.tables import MODULES, NAMES


def install(package: str) -> None:
    """Each package's `__init__` calls this with its own name."""
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(0, _Finder)
    _add_old_names(sys.modules[package], package)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MODULES and name not in NAMES:
            return None
        on_disk = None if name in MODULES else PathFinder.find_spec(name, path, target)
        spec = on_disk or ModuleSpec(name, None)
        spec.loader = _Loader(name, spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """`inner` is the usual loader, if there is still a file or a folder of that name."""

    def __init__(self, name: str, inner: Any) -> None:
        self._name, self._inner = name, inner

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._name in MODULES:
            module = sys.modules[self._name] = import_module(MODULES[self._name])
        elif self._inner and module.__spec__:
            module.__loader__ = module.__spec__.loader = self._inner
            self._inner.exec_module(module)
        _add_old_names(module, self._name)

    def get_code(self, name: str) -> Any:
        """For `python -m`."""
        if self._inner:
            return self._inner.get_code(name)
        from importlib.util import find_spec

        spec: Any = name in MODULES and find_spec(MODULES[name])
        return spec.loader.get_code(spec.name) if spec else None


def _add_old_names(module: ModuleType, released_as: str) -> None:
    """Each is imported on first use, so that a folder's `__init__` stays light."""
    if not (homes := NAMES.get(released_as)):
        return
    own = vars(module)

    def old_name(name: str) -> Any:
        if name == "__all__":
            return [*(name for name in own if not name.startswith("_")), *homes]
        if name not in homes:
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        home, _, new_name = homes[name].partition(":")
        return getattr(import_module(home), new_name)

    own["__getattr__"] = old_name
