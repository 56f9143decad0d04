"""Reading users' text files, writing files whole, and finding the shipped ones."""

import codecs
import os
from pathlib import Path

from microrobot_core.errors import InputError

CONFIG = Path(__file__).parent / "config"

_MAX_BYTES = 32_000_000
# UTF-32 comes first, because one of its marks begins with one of UTF-16's.
_ENCODING_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def cache_folder() -> Path:
    if folder := os.environ.get("MICROROBOT_CACHE"):
        return Path(folder)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "microrobot"


def read_text(path: str | Path, what: str) -> str:
    """The text of a UTF-8 file, or of a UTF-16 or UTF-32 file with a byte-order mark."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise InputError(f"the {what} {path} is larger than {_MAX_BYTES // 10**6} MB")
    encoding = next((name for marks, name in _ENCODING_MARKS if data.startswith(marks)), None)
    try:
        text = data.decode(encoding or "utf-8-sig")
        if "\0" not in text:
            return text
        offset = data.index(0)
    except UnicodeDecodeError as error:
        offset = error.start
    line = data.count(b"\n", 0, offset) + 1
    raise InputError(f"{path}:{line}: the {what} is not UTF-8 text. Save it as UTF-8.")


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


def write_whole(path: str | Path, content: str | bytes) -> None:
    """Write a file so that a reader finds the old content or the new, never a part."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            target.write_bytes(data)
            return
        target = target.resolve()
        partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
        try:
            partial.write_bytes(data)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
