"""From a file's bytes to its text. A code page is never guessed where the guess would matter."""

import codecs
import re

from microrobot_core.errors import InputError

# UTF-32 comes first, because one of its marks begins with one of UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_NOT_TEXT = {
    b"PK\3\4": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"{\\rtf": "rich text (RTF)",
    b"%PDF-": "a PDF",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"\x1f\x8b": "compressed",
}
_DECLARED = rb"(?m)^[ \t]*#.*?coding[:=][ \t]*([-\w]{1,30})"
# Bytes whose place shows them to be signs of Windows' Western code page, and what each leaves of
# the text: no-break spaces, pairs of quotes, and then the signs in "8 x 8", "um", "not" and "- ".
_SIGNS = {
    r"\udca0": " ",
    r"(?<!\w)[\udc91\udc93]([^\udc91-\udc94\r\n]*+)[\udc92\udc94](?!\w)": r"\1",
    r"(?<=\d) ?\udcd7 ?(?=\d)|\udcb5(?=[mN]\b)|(?<!\w)\udcac|(?<!\S)[\udc95-\udc97](?=[\s>])": "",
}
_QUOTED_OR_COMMENT = r"""("[^"\r\n]*"|'[^'\r\n]*')|(?<![^\s\udca0])#[^\r\n]*"""


def decode(data: bytes, name: str, what: str) -> str:
    """`name` and `what` stand for the file in messages."""
    if kind := next((kind for start, kind in _NOT_TEXT.items() if data.startswith(start)), None):
        raise InputError(f"{name}: the {what} is {kind}. Save it as plain text, in UTF-8.")
    if wide := _wide_encoding(data):
        text = _strictly(data, wide, name, what)
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            text = _from_code_page(data.removeprefix(codecs.BOM_UTF8), name, what)
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"{name}:{line}: the {what} is not UTF-8 text. Save it as UTF-8.")
    return text.lstrip("\ufeff")


def line_at(text: str, offset: int) -> int:
    """The number of the line that holds a character, whichever way lines end."""
    feeds, returns, both = (text.count(end, 0, offset) for end in ("\n", "\r", "\r\n"))
    return feeds + returns - both + 1


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by the zeros that pad its first character."""
    if marked := next((name for mark, name in _MARKS if data.startswith(mark)), None):
        return marked
    for _, name in _MARKS if b"\0" in data[:2] else ():
        first = data[:4].decode(name, "replace")[:1]
        if "\0" < first < "\x7f":
            return name
    return None


def _strictly(data: bytes, encoding: str, name: str, what: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace")
        raise InputError(
            f"{name}:{line_at(before, len(before))}: the {what} begins as {encoding}, but this "
            "line is cut short or in another encoding. Save it as UTF-8."
        ) from None


def _from_code_page(data: bytes, name: str, what: str) -> str:
    if declared := re.search(_DECLARED, b"\n".join(data[:1000].splitlines()[:2])):
        encoding = declared[1].decode()
        try:
            if b"#\\u".decode(encoding, "replace") != "#\\u":
                raise LookupError
        except (LookupError, UnicodeError):
            raise InputError(f"{name}:1: '{encoding}' is not a known code page") from None
        return _strictly(data, encoding, name, what)
    text = data.decode(errors="surrogateescape")
    meant = re.sub(_QUOTED_OR_COMMENT, r"\1", text)
    for sign, rest in _SIGNS.items():
        meant = re.sub(sign, rest, meant)
    if doubt := re.search("[\udc80-\udcff]", meant):
        raise InputError(
            f"{name}:{line_at(meant, doubt.start())}: the {what} is not UTF-8 text, and the byte "
            f"{ord(doubt[0]) & 0xFF:#x} is another letter in each legacy encoding. Save it as "
            "UTF-8, or name its encoding in a first line such as '# encoding: cp1252'."
        )
    windows = bytes(range(0x80, 0x100)).decode("cp1252", "replace")
    return text.translate(dict(enumerate(windows, 0xDC80)))
