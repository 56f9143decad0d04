"""Undoing what chats, web pages, word processors and input methods do to a file's text.

Nothing here adds or removes a line, so messages still name the right one.
"""

import re
from collections.abc import Callable

from microrobot_core.errors import InputError
from microrobot_core.parsing.encodings import line_at

_SPACES = [0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000]
_INVISIBLE = [0xAD, 0x61C, 0x200B, 0x200E, 0x200F, 0xFEFF, *range(0x202A, 0x202F)]
_TIDY = {
    **dict.fromkeys(_SPACES, " "),
    **dict.fromkeys([*_INVISIBLE, *range(0x2060, 0x206A)]),
    **dict.fromkeys(map(ord, "\r\v\f\x85\u2028\u2029"), "\n"),
}
_CONTROL = "[\0-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"

_WIDE = {"：": ": ", "，": ", ", "、": ", ", "；": "; ", "［": "[", "］": "]", "｛": "{", "｝": "}"}
_WIDE |= {"【": "[", "】": "]", "＃": " #", "،": ", "}
_BULLETS = "•▪‣·●–—−－\uf0b7"
_DOUBLE, _SINGLE = "“”„‟«»「」＂", "‘’‚"

# These stand in for the signs that are part of a formula, but would be structure to YAML.
_MASKS = {"!": "\U0010fff0", "[": "\U0010fff1", "]": "\U0010fff2", '"': "\U0010fff3"}
_MASKS |= {",": "\U0010fff4"}
_MASK = str.maketrans(_MASKS)
_UNMASK = str.maketrans({mask: sign for sign, mask in _MASKS.items()})

_VALUE_START = r"(?<![^\s\[{,:])"
_SLASHED = rf'{_VALUE_START}"(?>(?:[^"\\/\n]*+(?:/\\(?![\\"])|\\/))+)[^"\\/\n]*+"(?! *@)'
_LEFT_ALONE = (
    r"(?<!\S)#.*"
    r"""|(?<![^\s\[{,:@(])(?:"(?>(?:[^"\\\n]|\\.)*)"(?! *@)|'(?>(?:[^'\n]|'')*)')"""
)
_QUOTED = r""""(?>(?:[^"\\\n]|\\.)*)"|"[^"\n]*+"|'[^'\n]*+'|[“„«「‘][^”“»」’\n]{0,200}+[”“»」’]"""
_FORMULA_GOES_ON = r" *+[^\s,\]}#:][^\n@]{0,200}+@"
_COORDINATE = r"[-\d.; ]++(?:[^\W\d]++ *+)?"


def tidy(text: str, name: str) -> str:
    """The text with plain spaces and line ends, nothing invisible, and no code fence around it."""
    text = text.replace("\r\n", "\n").translate(_TIDY).removesuffix("\x1a")
    if not text.replace("\n", "").isprintable() and (control := re.search(_CONTROL, text)):
        raise InputError(
            f"{name}:{line_at(text, control.start())}: there is a control character, "
            f"U+{ord(control[0]):04X}. Delete it, or save the file as plain UTF-8 text."
        )
    body = text.strip()
    if body.startswith("```") and body.endswith("```") and "\n" in body:
        opening = text.index("\n", text.index("```"))
        return "\n" * text.count("\n", 0, opening) + text[opening : text.rindex("```")]
    return text


def looks_mistyped(value: str) -> bool:
    """Whether an unquoted YAML value is more likely to be structure that YAML did not see."""
    if not value.isascii() and (
        value[0] in _DOUBLE + _SINGLE + _BULLETS
        or ('"' not in value and any(sign in value for sign in _WIDE))
    ):
        return True
    return (value.startswith("(") or ":" in value) and "@" not in value


def without_comments(text: str) -> str:
    """YAML ends an unquoted formula at a comment, and takes one in a block for part of the text."""
    return re.sub(rf"({_QUOTED})|(?<!\S)#.*", lambda found: found[1] or "", text)


def straighten(text: str) -> str:
    """With the brackets, commas and quotes of JSON in place of their typographic twins."""
    text = re.sub(f"[{_DOUBLE}]", '"', text)
    return _replace("|".join(_WIDE), _WIDE.__getitem__, text)


def repair(text: str) -> str:
    """The YAML that was meant by a text which is none, or looks mistyped. Values need `unmask`."""
    if "#" in text:
        text = without_comments(text)
    if "\t" in text:
        text = re.sub(r"(?m)^[ \t]++(?=#|$)", "", text)
        text = re.sub(r"(?<=\S)[ \t]++", lambda gap: gap[0].replace("\t", " "), text)
        if not re.search(r"(?m)^\t*+ ", text):  # among spaces, a tab's width would be a guess
            text = text.replace("\t", "  ")
    # JSON writes an emoji as two escapes, which YAML does not join.
    text = re.sub(r"(?i)\\u(d[89ab][0-9a-f]{2})\\u(d[c-f][0-9a-f]{2})", _joined, text)
    # Between double quotes YAML would take the backslash of /\ or \/ for an escape.
    text = re.sub(
        _SLASHED, lambda found: _single_quoted(found[0]) if "@" in found[0] else found[0], text
    )
    if not text.isascii():
        text = re.sub(rf"(?m)^( *+)[{_BULLETS}] ", r"\1- ", text)
        for quotes in _DOUBLE, _SINGLE:
            text = _replace(_curly_value(quotes), _single_quoted, text)
        text = _replace("|".join(_WIDE), _WIDE.__getitem__, text)
    text = _replace(r"(?<=\w):(?=[\w\[{(\"'!])", lambda colon: ": ", text)
    point = rf"\({_COORDINATE}(?>(?:,{_COORDINATE})+)\)(?!{_FORMULA_GOES_ON})"
    text = _replace(point, lambda pair: f"[{pair[1:-1]}]", text)
    starts = (
        rf"{_VALUE_START}!(?!!(?:str|int|float|bool|null|map|seq|set|binary|python)\b(?!@))",
        r"\[ ?\](?= *+[^\s,\]}#])",
        rf"\[[^\[\]{{}}\n@#]{{1,30}}+\](?={_FORMULA_GOES_ON})",  # an operator's bounds
        rf'{_VALUE_START}"[^"\n]*+"(?= *@)',
    )
    return _replace("|".join(starts), lambda signs: signs.translate(_MASK), text)


def unmask(value: str) -> str:
    return value if value.isascii() else value.translate(_UNMASK)


def _replace(pattern: str, change: Callable[[str], str], text: str) -> str:
    """Everywhere but in comments and between straight quotes."""
    if not re.search(pattern, text):
        return text
    return re.sub(f"({_LEFT_ALONE})|{pattern}", lambda found: found[1] or change(found[0]), text)


def _curly_value(quotes: str) -> str:
    """A whole key or value between typographic quotes, which may hold quoted names."""
    quote, other = f"[{quotes}]", f"[^{quotes}\n]*+"
    return (
        rf"(?<![^\s\[{{,:：，]){quote}(?!{other}{quote} *@){other}"
        rf"(?:{quote}{other}{quote}{other}){{0,8}}?{quote}(?= *+(?:[,\]}}:：，#\n]|$))"
    )


def _single_quoted(value: str) -> str:
    return "'" + value[1:-1].strip().replace("'", "''") + "'"


def _joined(escapes: re.Match[str]) -> str:
    return bytes.fromhex(escapes[1] + escapes[2]).decode("utf-16-be")
