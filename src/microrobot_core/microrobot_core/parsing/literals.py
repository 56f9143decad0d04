"""Words, names and numbers as people type them, in any country and any editor."""

import contextlib
import math
import re
import unicodedata

from microrobot_core.errors import InputError, shown

DASHES = "‐‑‒–—―−﹣－"
JOINERS = "\u200c\u200d"  # invisible, but part of Persian words and of emoji

_ALIKE = {
    **dict.fromkeys(map(ord, DASHES), "-"),
    **dict.fromkeys(map(ord, "‘’ʼ"), "'"),
    **dict.fromkeys(map(ord, f"{JOINERS}\ufe0e\ufe0f")),
}
_NUMERALS = {
    **_ALIKE,
    **str.maketrans("．。·٫，٬＋ｅＥ", "....,'+eE"),
}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_POWER = r" ?[x×*.⋅] ?10(?:\^\{?([-+]?[0-9]+)\}?|([⁻⁺]?[⁰¹²³⁴-⁹]+))"
_MAX_NUMBER_LENGTH = 100

_UNITS = {
    1e-6: "um μm micron microns micrometer micrometers micrometre micrometres мкм 微米",
    1e-3: "mm millimeter millimeters millimetre millimetres мм 毫米",
    1e-2: "cm centimeter centimeters centimetre centimetres см 厘米",
    1.0: "m meter meters metre metres м 米",
}


def composed(name: str) -> str:
    """A name with each accent joined to its letter, which macOS keeps apart."""
    return unicodedata.normalize("NFC", name)


def lookalike(name: str) -> str:
    """The same for names that differ only in width, font, ligatures, or the kind of dash."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name.translate(_ALIKE))
    return " ".join(name.split())


def folded(word: str) -> str:
    """The same for a keyword in any case, and with any country's digits."""
    return _ascii_digits(lookalike(word).casefold())


def _ascii_digits(text: str) -> str:
    return text if text.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), text)


def plain_number(text: str, most: float = math.inf, large: bool = False) -> str | None:
    """A number as Python writes it, or None if the text is none.

    1,234 may have a decimal comma or be over a thousand, and is refused unless `most` rules out the
    latter. So is 1.234 where the value is usually `large`.
    """
    if len(text) > _MAX_NUMBER_LENGTH:
        return None
    written = _ascii_digits(text.strip().translate(_NUMERALS))
    if "10" in written and (power := re.search(_POWER + "$", written)):
        written = f"{written[: power.start()]}e{power[1] or power[2].translate(_RAISED)}"
    if not (match := re.fullmatch(r"([-+]?)([0-9.,' ]*[0-9][.]?)([eE][-+]?[0-9]+)?", written)):
        return None
    sign, digits, exponent = match.groups("")
    unsure = r"[1-9][0-9]{0,2}[.,][0-9]{3}" if large else r"[1-9][0-9]{0,2},[0-9]{3}"
    if not exponent and re.fullmatch(unsure, digits):
        whole, decimal = re.sub("[.,]", "", digits), float(digits.replace(",", "."))
        if int(whole) <= most:
            raise InputError(
                f"{text.strip()} is ambiguous: its '{digits[-4]}' may mark decimals or thousands. "
                f"Write {sign}{decimal:g}{'0' * (digits[-4] == '.' and digits[-1] != '0')} "
                f"or {sign}{whole}."
            )
    if re.fullmatch(r"[0-9]*[.,]?[0-9]*", digits):
        return sign + digits.replace(",", ".") + exponent
    # Groups of three digits, or of two before the last as in India.
    grouped = r"([1-9][0-9]{0,2}([.,' ])(?:[0-9]{2,3}\2)*[0-9]{3})(?:(?!\2)[.,]([0-9]+))?"
    if match := re.fullmatch(grouped, digits):
        return sign + match[1].replace(match[2], "") + f".{match[3]}" * bool(match[3]) + exponent
    return None


def number(text: str, most: float = math.inf) -> float | None:
    """A finite number, or None if the text is none."""
    with contextlib.suppress(ValueError):
        return value if math.isfinite(value := float(text)) else None
    plain = plain_number(text, most)
    return value if plain is not None and math.isfinite(value := float(plain)) else None


def split_unit(text: str) -> tuple[str, str]:
    """The number in "15 mm", and its unit, folded."""
    end = max(
        (i + 1 for i, sign in enumerate(text[:_MAX_NUMBER_LENGTH]) if sign.isdigit()), default=0
    )
    return text[:end], folded(text[end:]).strip(". ")


def length(text: str, pitch: float) -> float:
    """A length with a unit, in pitches. `pitch` is in metres."""
    units = {name: metres for metres, names in _UNITS.items() for name in names.split()}
    amount, unit = split_unit(text)
    metres = pitch if unit in ("pitch", "pitches") else units.get(unit)
    plain = metres and plain_number(amount, large=metres == 1e-6)
    if not metres or not plain or not 0 <= float(plain) < 1e9:
        raise InputError(
            "expected a length with its unit, such as '15 mm' or '3.7 pitch', "
            f"but got {shown(text)}"
        )
    return float(plain) * (metres / pitch)
