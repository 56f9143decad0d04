"""A formula's words and signs, as typed, or pasted from a paper, a PDF or its LaTeX."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from microrobot_core.parsing.literals import DASHES, JOINERS, folded

_SPELLINGS = {
    "!": r"! ~ ¬ ￢ ∼ not \neg \lnot",
    "X": r"○ ◯ ⚪ next \bigcirc",
    "F": r"<> ◇ ◊ ⋄ ♢ ♦ ⬦ ⟡ eventually finally \Diamond \diamond \lozenge",
    "G": r"[] □ ◻ ☐ ⬜ ▢ always globally \Box \square",
    "U": "u until",
    "R": "r release",
    "W": "w",
    "&": r"& && /\ ∧ ⋀ and \wedge \land",
    "|": r"| || \/ ∨ ⋁ ∣ or \vee \lor",
    "->": r"-> --> => ==> → ⟶ ⇒ ⟹ ➔ implies \to \rightarrow \Rightarrow \longrightarrow \implies",
    "<->": r"<-> <--> <=> <==> ↔ ⟷ ⇔ ⟺ iff \leftrightarrow \Leftrightarrow \iff",
    "(": "( [",
    ")": ") ]",
    "true": r"true ⊤ \top",
    "false": r"false ⊥ \bot",
}
_KINDS = {spelling: kind for kind, known in _SPELLINGS.items() for spelling in known.split()}

_PLAIN_NAME = r"""\w++(?>(?:[-.']\w++)*)|"[^"]*+"|'[^']{1,200}+\'"""
_ANY_NAME = r"""\w++(?>(?:[-.'’]\w++)*)|"[^"]*+"|[“„«「'‘][^“”„«»「」'‘’]{1,200}+[“”»」'’]"""
_GROUP = r"\{(?>(?:[^{}]|\{(?>(?:[^{}]|\{[^{}]*+\})*)\})*)\}|[^\W_]++"
_TITLE = r"\s*+\$*+(?:[φϕ𝜑𝜙]|\\(?:var)?phi)(?:_?(?:" + _GROUP + r"))?\s*+=(?![=>])\s*+&?"
_FORALL, _EXISTS = r"(?i:forall)\b|∀|\\forall\b", r"(?i:exists)\b|∃|\\exists\b"
_WINDOW = r"\[(?P<bounds>\s*+[-+]?[\d.][^][()@]{0,60}+|[^][()@,]{0,30}+,[^][()@]{0,30}+)\]"

_HINTS = {
    ",;": "Join formulas with &, or list them under 'task'.",
    "-": "Each item of a list needs '- ' and the same indentation. Implication is ->.",
    "#": "A comment cannot stand inside a formula.",
    "/\\": "YAML drops a backslash in double quotes: use single quotes. Comments begin with #.",
    "^": "It means 'and' to some and 'exclusive or' to others. Write & or !(p <-> q).",
    "?\ufffdâ": "A symbol may have been lost when the file was not saved as UTF-8.",
    "<>=≤≥": "Time bounds are written as in F[0,30], and counts as in atleast(2)@PLACE.",
    "\"'“”‘’": "A quote is not closed.",
}
_WORD_HINTS = {
    "v": "It means 'or' to some and 'release' to others. Write | or R.",
    "never": "Write G !p.",
    "then": "Write F(p & F q) for one after the other, or p -> q.",
    "xor": "Write !(p <-> q).",
}


class Token(NamedTuple):
    """`kind` is an operator, a bracket, true, false, atom, or word or sign for what is unknown.

    An atom has the spans of its robot and its place, which may be empty. `detail` is what stands in
    the brackets of `atleast(2)@PLACE`, or in those of a window such as `[0,5]`. For forall and
    exists, `robot` is the variable and `detail` its group.
    """

    kind: str
    start: int
    end: int
    robot: tuple[int, int] = (0, 0)
    place: tuple[int, int] = (0, 0)
    detail: tuple[int, int] | None = None


def tokens(text: str) -> Iterator[Token]:
    scanned = text if text.isascii() else "".join(map(_class_of, text))
    pattern = _token_pattern(_PLAIN_NAME if scanned.isascii() else _ANY_NAME)
    title = "=" in scanned[:60] and re.match(_TITLE, scanned)
    offset = title.end() if title else 0
    while match := pattern.search(scanned, offset):
        start, offset = match.span()
        if match["robot"] or match["counter"]:
            place = match.span("place") if match["place"] else (offset, offset)
            who = match.span("robot" if match["robot"] else "counter")
            yield Token("atom", start, offset, who, place, _span(match, "among"))
        elif match["forall"] or match["exists"]:
            kind, variable = "forall" if match["forall"] else "exists", _span(match, "variable")
            yield Token(kind, start, offset, variable or (0, 0), detail=_span(match, "group"))
        elif match["bounds"]:
            yield Token("window", start, offset, detail=match.span("bounds"))
        elif match["pi"]:
            yield (token := _proposition(scanned, start, offset))
            offset = token.end
        elif word := match["word"] or match["styled"] or match["subscripted"]:
            if known := _KINDS.get(word := folded(word)):
                yield Token(known, start, offset)
            elif re.fullmatch("[gfx]+", word):
                for i, letter in enumerate(word.upper()):
                    yield Token(letter, start + i, start + i + 1 if word[i + 1 :] else offset)
            else:
                yield Token("word", start, offset)
        elif not match["layout"]:
            yield Token(_KINDS.get(match[0].replace(" ", ""), "sign"), start, offset)


def _span(match: re.Match[str], group: str) -> tuple[int, int] | None:
    return None if match[group] is None else match.span(group)


def name_in(written: str) -> str:
    """A robot's or place's name without its quotes, or without the markup of LaTeX."""
    if written[:1] in ('"', "'", *"“„«「‘"):
        return written[1:-1]
    if written.startswith("{"):
        return re.sub(r"\\[A-Za-z]++|[{}\s]", "", written)
    return written


def needs_quotes(name: str) -> bool:
    first = next(tokens(f"{name}@c1"))
    return first.robot != (0, len(name))


def hint_for(unknown: str) -> str:
    """What someone who wrote this word or sign may have meant."""
    if unicodedata.category(unknown[0]) == "Co":
        return "It is from a symbol font, whose codes have no fixed meaning. Type it again."
    if unknown.startswith(("π", "\\pi")):
        return "Write the paper's propositions as ROBOT@PLACE. Obstacles need no formula."
    signs = (words for signs, words in _HINTS.items() if len(unknown) == 1 and unknown in signs)
    return _WORD_HINTS.get(folded(unknown)) or next(signs, "")


def operator_words() -> list[str]:
    return [word for word in _KINDS if word.isalpha() and len(word) > 1]


@cache
def _token_pattern(name: str) -> re.Pattern[str]:
    """With quotes beyond ASCII it is slow to compile, which every command's start would feel."""
    return re.compile(
        r"(?:(?P<counter>(?i:any|all|at_?least|at_?most|exactly))\s*+\((?P<among>[^()@]{0,300}+)\)"
        rf"|(?P<robot>{name}))\s*+@\s*+(?P<place>{name})?"
        rf"|(?:(?P<forall>{_FORALL})|(?P<exists>{_EXISTS}))\s*+"
        rf"(?:(?P<variable>{name})(?:\s*+(?:in\b|∈|\\in\b)\s*+(?P<group>{name}))?\s*+[:.]?)?"
        rf"|(?P<subscripted>[FGXUR]++)(?=_\{{?\[)|(?:_(?P<brace>\{{)?)?{_WINDOW}(?(brace)\}})"
        r"|(?P<pi>(?:π|\\pi)[_^])"
        r"|(?P<layout>\$|\\\\(?:\s*+&)?|\\[,;: ]|"
        r"\\(?:left|right|[bB]igg?|q?quad|nonumber)\b|[.,]\s*+$)"
        r"|\\(?:math[a-z]+|text[a-z]*|operatorname)\{(?P<styled>\w++)\}"
        rf"|(?P<word>{name})"
        r"|\\[A-Za-z]++|<(?:--?|==?| ?)>|(?:--?|==?)>|\[ ?\]|&&|\|\||/\\|\\/|\S"
    )


def _proposition(scanned: str, start: int, offset: int) -> Token:
    """The paper's pi, with the robot below it and the place above."""
    other = "_" if scanned[offset - 1] == "^" else r"\^"
    if not (match := re.compile(f"({_GROUP}){other}({_GROUP})").match(scanned, offset)):
        return Token("word", start, offset - 1)
    robot, place = (match.span(i) for i in ((2, 1) if other == "_" else (1, 2)))
    return Token("atom", start, match.end(), robot, place)


@cache
def _class_of(sign: str) -> str:
    """One character for one: ASCII for its twins, and _ for what only a name can hold."""
    if sign.isascii() or sign in _KINDS:
        return sign
    if sign in DASHES:
        return "-"
    if "！" <= sign <= "～" and sign != "＂":
        return chr(ord(sign) - 0xFEE0)
    if sign in "\ufe0e\ufe0f":  # these only choose how the sign before them is drawn
        return " "
    is_mark = unicodedata.category(sign) in ("Mn", "Mc", "Me", "Sk") or sign in JOINERS + "·・"
    is_picture = unicodedata.category(sign) == "So" and sign >= "☀" and sign != "\ufffd"
    return "_" if is_mark or is_picture else sign
