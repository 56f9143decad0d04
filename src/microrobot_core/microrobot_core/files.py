"""Reading users' text files, writing files whole, and finding the shipped ones."""

import os
import threading
from collections.abc import Iterable
from pathlib import Path

from microrobot_core.errors import InputError
from microrobot_core.limits import MAX_PLAN_BYTES
from microrobot_core.parsing.encodings import decode

CONFIG = Path(__file__).parent / "config"


def cache_folder() -> Path:
    if folder := os.environ.get("MICROROBOT_CACHE"):
        return Path(folder)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "microrobot"


def read_text(path: str | Path, what: str, max_bytes: int = MAX_PLAN_BYTES) -> str:
    """The text of a file, in any encoding that leaves no doubt."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"the {what} {path} is larger than the limit of {max_bytes // 10**6} MB")
    return decode(data, str(path), what)


def check_writable(path: str | Path) -> None:
    """Refuse an output path before the work that would fill it."""
    target = Path(path)
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {target.parent}")
        if not os.access(target if target.exists() else target.parent, os.W_OK):
            raise InputError(f"cannot write {path}: permission denied")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def same_file(first: str | Path, second: str | Path) -> bool:
    return Path(first).is_file() and Path(second).is_file() and Path(first).samefile(second)


def check_outputs(outputs: Iterable[str | Path], inputs: Iterable[str | Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    sources = [path for path in inputs if path]
    taken = set()
    for path in outputs:
        check_writable(path)
        if Path(path).exists() and any(same_file(path, source) for source in sources):
            raise InputError(f"cannot write {path}: it is one of the input files")
        if os.path.realpath(path) in taken:
            raise InputError(f"cannot write {path}: two of the outputs have that name")
        taken.add(os.path.realpath(path))


def write_whole(path: str | Path, content: str | bytes) -> None:
    """Write a file so that a reader finds the old content or the new, never a part."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            target.write_bytes(data)
            return
        target = target.resolve()
        partial = target.with_name(f".{target.name:.40}.{threading.get_native_id()}.partial")
        try:
            partial.write_bytes(data)
            if target.exists():
                partial.chmod(target.stat().st_mode & 0o777)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
