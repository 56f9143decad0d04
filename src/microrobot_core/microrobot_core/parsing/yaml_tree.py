"""YAML as dicts, lists and text that remember their lines.

YAML's own typing would turn a robot named `no` into False, keep the last of two equal keys and drop
the `!` before a formula, all in silence. So the tree is built from the parser's events, which also
stops an oversized file before it has taken much time or memory.
"""

import re
from typing import Any

import yaml

from microrobot_core.errors import InputError, shown
from microrobot_core.limits import MAX_FILE_BYTES, MAX_NESTING, MAX_VALUES
from microrobot_core.parsing.text_repair import (
    looks_mistyped,
    repair,
    tidy,
    unmask,
    without_comments,
)

QUOTE_HINT = "Put a formula or name that has one of [ ] { } , : & * in single quotes."

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"nested deeper than the limit of {MAX_NESTING}"
_HINTS = {
    "```": "Remove the lines of backticks around the text.",
    r"^ *\t": "Indent with spaces, not tabs.",
    r'".*\\': "Between double quotes a backslash is an escape. Use single quotes.",
    "[“”‘’]": "Use straight quotes at both ends.",
    r"^[\w ]+=": "Write 'key: value', with a colon.",
    "@": QUOTE_HINT,
}


class YamlMap(dict[str, Any]):
    """A mapping, with the line of each key."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


class YamlList(list[Any]):
    """A list, with each item's line, and the items that follow a comma with no space."""

    def __init__(self) -> None:
        self.lines: list[int] = []
        self.tight: set[int] = set()


class YamlText(str):
    """A text that is not all on its key's line, with the offset and number of each of its lines."""

    lines: tuple[tuple[int, int], ...]


class _NotYamlError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        self.line, self.problem = line, problem


def read_tree(text: str, name: str) -> tuple[Any, list[tuple[int, str]]]:
    """The file's value, and the line and wording of each fault that did not stop the reading."""
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    text = tidy(text, name)
    first = _Builder(text, name)
    readings = [first.read()]
    if (first.error or first.mistyped) and (repaired := repair(text)) != text:
        readings.insert(0, _Builder(repaired, name).read())
    if sound := next((reading for reading in readings if not reading.error), None):
        return sound.root, sound.faults
    error = max((r.error for r in readings if r.error), key=lambda error: error.line)
    source = "".join(text.split("\n")[error.line - 1 : error.line])[:1000]
    hint = next((f" {words}" for sign, words in _HINTS.items() if re.search(sign, source)), "")
    excerpt = f"\n    {source.strip():.120}" * bool(source.strip())
    raise InputError(f"{name}:{error.line}: not valid YAML: {error.problem}.{hint}{excerpt}")


class _Builder:
    def __init__(self, text: str, name: str) -> None:
        self._text, self._name = text, name
        self._source: list[str] = []
        self._anchors: dict[str, Any] = {}
        self._values = self._characters = 0
        self.root: Any = None
        self.faults: list[tuple[int, str]] = []
        self.mistyped = False
        self.error: _NotYamlError | None = None

    def read(self) -> "_Builder":
        try:
            self._next = _LOADER(self._text).get_event
            while not isinstance(event := self._next(), yaml.StreamEndEvent):
                if not isinstance(event, yaml.NodeEvent):
                    continue
                value = self._node(event, 0, line := _line(event))
                if value is not None and self.root is not None:
                    raise _NotYamlError(line, "a second document begins. Remove the '---' above")
                self.root = self.root if value is None else value
        except yaml.MarkedYAMLError as error:
            self.error = _explained(error)
        except _NotYamlError as error:
            self.error = error
        return self

    def _node(self, event: Any, depth: int, line: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise _NotYamlError(line, f"the alias *{event.anchor:.60} follows no such anchor")
            self._count_alias(self._anchors[event.anchor], depth, line)
            return self._anchors[event.anchor]
        is_scalar = isinstance(event, yaml.ScalarEvent)
        if event.tag and (is_scalar or not event.tag.startswith("tag:yaml.org")):
            raise _NotYamlError(_line(event), "a ! begins a tag, unless the value is in quotes")
        self._count(event.value if is_scalar else "", depth, line)
        value: Any
        if is_scalar:
            value = self._scalar(event, line)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._row(depth + 1)
        else:
            value = self._table(depth + 1, event.flow_style)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _count(self, text: str, depth: int, line: int) -> None:
        self._values += 1
        self._characters += len(text)
        if depth > MAX_NESTING:
            raise InputError(f"{self._name}:{line}: {_TOO_DEEP}")
        if self._values > MAX_VALUES or self._characters > MAX_FILE_BYTES:
            raise InputError(
                f"{self._name}:{line}: too large: the limit is {MAX_VALUES:,} values and "
                f"{MAX_FILE_BYTES // 10**6} MB, with all aliases written out"
            )

    def _count_alias(self, value: Any, depth: int, line: int) -> None:
        self._count(value if isinstance(value, str) else "", depth, line)
        if isinstance(value, list | dict):
            for item in value if isinstance(value, list) else (*value, *value.values()):
                self._count_alias(item, depth + 1, line)

    def _scalar(self, event: Any, line: int) -> str | None:
        if not event.style:
            if not event.value:
                return None
            self.mistyped = self.mistyped or looks_mistyped(event.value)
        elif event.style == '"' and "/" in event.value and "@" in event.value:
            self.mistyped = True
        if (
            "#" in event.value
            and "@" in event.value
            and event.end_mark.line > event.start_mark.line
        ):
            self.mistyped = self.mistyped or without_comments(event.value) != event.value
        text = unmask(event.value)
        operator = "[GFX]+|always|eventually|next|not"
        if event.anchor and "@" in text and re.fullmatch(operator, event.anchor):
            problem = f"YAML takes &{event.anchor} for an anchor, and drops it. Remove the &."
            self.faults.append((line, problem))
        return text if event.end_mark.line + 1 == line else self._passage(text, event)

    def _passage(self, text: str, event: Any) -> YamlText:
        self._source = self._source or self._text.split("\n")
        first, offset = event.start_mark.line, 0
        lines = [(0, first + 1)]
        for number in range(first, min(event.end_mark.line + 1, len(self._source))):
            start = event.start_mark.column if number == first else 0
            piece = unmask(self._source[number][start:]).strip(" \t'\"")
            window = len(self._source[number]) + 100
            if piece and (found := text.find(piece[:20], offset, offset + window)) >= 0:
                lines.append((found, number + 1))
                offset = found + (len(piece) if text.startswith(piece, found) else 1)
        passage = YamlText(text)
        passage.lines = tuple(lines)
        return passage

    def _row(self, depth: int) -> YamlList:
        row, end = YamlList(), -2
        while not isinstance(event := self._next(), yaml.SequenceEndEvent):
            if event.start_mark.index == end + 1:
                row.tight.add(len(row))
            end = event.end_mark.index
            row.lines.append(line := _line(event))
            row.append(self._node(event, depth, line))
        return row

    def _table(self, depth: int, in_braces: bool) -> YamlMap:
        table, last, end = YamlMap(), "", -2
        merged: list[object] = []
        while not isinstance(event := self._next(), yaml.MappingEndEvent):
            mistyped, line = self.mistyped, _line(event)
            key = self._node(event, depth, line)
            if not isinstance(key, str):
                raise _NotYamlError(line, "a key must be a name")
            # A name may hold any punctuation, but does not begin with a quote or a bullet.
            self.mistyped = mistyped or (self.mistyped and not key[0].isalnum() and key[0] != "(")
            value = self._node(given := self._next(), depth, line)
            tight, end = event.start_mark.index == end + 1, given.end_mark.index
            if in_braces and value is None:
                if tight and key[:1].isdigit() and isinstance(table.get(last), str):
                    table[last] += f",{key}"  # a decimal comma, at which YAML has cut a number
                    continue
                self.mistyped = True
            if key == "<<" and not event.style and isinstance(value, dict | list):
                merged += value if isinstance(value, list) else [value]
            elif key in table:
                before = f", first on line {table.lines[key]}" * (table.lines[key] != line)
                self.faults.append((line, f"{shown(key)} is given twice{before}"))
            else:
                table[last := str(key)], table.lines[key] = value, line
        for other in merged:
            if not isinstance(other, YamlMap):
                raise _NotYamlError(line, "<< merges only 'key: value' pairs")
            for key in (key for key in other if key not in table):
                table[key], table.lines[key] = other[key], other.lines[key]
        return table


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _explained(error: yaml.MarkedYAMLError) -> _NotYamlError:
    """YAML notices a missing colon, quote or bracket lines later. The fault is where it began."""
    context, problem = error.context or "", error.problem or ""
    found = error.problem_mark.line + 1 if error.problem_mark else 1
    began = error.context_mark.line + 1 if error.context_mark else found
    if "nesting" in problem:  # the scanner looks ahead, and may be the first to notice
        return _NotYamlError(found, _TOO_DEEP)
    if "simple key" in context:
        return _NotYamlError(began, "expected 'key: value', or '- ' before an item")
    if "quoted scalar" in context and "escape" not in problem:
        return _NotYamlError(began, "a quote is never closed")
    if "flow" in context and began != found:
        return _NotYamlError(began, f"a bracket is not closed, or line {found} lacks a comma")
    if "block" in context or "not allowed" in problem:
        problem += ". Check the line's indentation and colons"
    return _NotYamlError(found, problem)
