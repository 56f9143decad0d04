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

_PARENTS = {path.rpartition(".")[0] for path in (*MODULES, *NAMES)}
_SERVED = {*MODULES, *NAMES, *_PARENTS}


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
        if name not in _SERVED:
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
    """Each is imported on first use, so that a folder's `__init__` stays light.

    A package's old submodules are among them: importing one used to bring its siblings along.
    """
    if released_as not in NAMES and released_as not in _PARENTS:
        return
    own, homes = vars(module), NAMES.get(released_as, {})

    def old_name(name: str) -> Any:
        if name in homes:
            home, _, new_name = homes[name].partition(":")
            return getattr(import_module(home), new_name)
        if (path := f"{released_as}.{name}") in _SERVED:
            return import_module(path)
        if name == "__all__":
            return [*filter(is_exported, own), *homes]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    def is_exported(name: str) -> bool:
        """A folder's new modules, such as `link.port`, must not overwrite a script's variables."""
        is_submodule = f"{module.__name__}.{name}" in sys.modules
        return not name.startswith("_") and not is_submodule

    own.update(__getattr__=old_name, __dir__=lambda: [*own, *homes])
