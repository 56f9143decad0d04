"""Bringing a file's keys, keywords and numbers to the spelling that its model expects."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from microrobot_core.errors import InputError, nearest, shown, suggest
from microrobot_core.limits import MAX_ENTRIES
from microrobot_core.parsing.literals import folded, length, number, plain_number, split_unit
from microrobot_core.parsing.yaml_tree import YamlList, YamlMap

Location = tuple[str | int, ...]


def keys_of(model: type[BaseModel]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def keyword(text: str) -> str:
    """The same for `Separation check` as for `separation_check`."""
    return folded(text).replace("-", "_").replace(" ", "_").removesuffix(".")


def numbers(value: object, count: int, most: float = math.inf) -> list[float] | None:
    """So many numbers, from [0.5, 1.5], [0,5; 1,5], [0,5, 1,5] or the text (0.5, 1.5)."""
    words = re.split(r" *; *|,? +", _as_typed(value, count, r"\S[ ;]"))
    if len(words) == 1:
        words = words[0].split(",")
    if len(words) != count:
        return None
    found = [value for word in words if (value := number(word, most)) is not None]
    return found if len(found) == count else None


def lengths(value: object, count: int, pitch: float) -> list[float] | None:
    """So many lengths with units, in pitches, from [20 mm, -1.2 cm] and the forms of `numbers`."""
    words = re.split(r" *; *|, +|(?<=[^\W\d]),", _as_typed(value, count, ";"))
    if len(words) != count or not all(re.match(r"[-+]?[.,]?\d", folded(w)) for w in words):
        return None
    if not any(split_unit(word)[1] for word in words):
        return None
    found = []
    for word in words:
        if (bare := number(word)) is not None and bare != 0:
            raise InputError(
                f"{shown(word)} has no unit, and the others have. Give each coordinate its own, "
                "as in [20 mm, 12 mm]."
            )
        is_negative = folded(word).startswith("-")
        size = 0.0 if bare == 0 else round(length(word.strip()[is_negative:], pitch), 12)
        found.append(-size if is_negative else size)
    return found


def _as_typed(value: object, count: int, several: str) -> str:
    """The text between a short list's brackets. YAML has cut it at decimal commas too.

    `several` finds an item that holds more than one value.
    """
    if isinstance(value, list) and len(value) <= 2 * count:
        if not all(isinstance(item, str) for item in value):
            return ""
        tight = value.tight if isinstance(value, YamlList) else ()
        if len(value) == count and not any(re.search(several, item) for item in value):
            tight = ()
        value = "".join(f",{' ' * (i not in tight)}{item}" for i, item in enumerate(value))[1:]
    return value.strip("()（） ") if isinstance(value, str) and len(value) <= 100 * count else ""


class Conformer:
    """Walks a model and a file's tree together. `report` gets each fault's line and location."""

    def __init__(self, report: Callable[[int, Location, str], None]) -> None:
        self._report = report

    def section(self, model: type[BaseModel], table: YamlMap, usual: Any, at: Location) -> YamlMap:
        """`usual` holds the values of the keys that the file leaves out."""
        fields, result = keys_of(model), YamlMap()
        usual = usual if isinstance(usual, Mapping) else {}
        given = {written: written if written in fields else keyword(written) for written in table}
        for written, key in given.items():
            line = table.lines[written]
            if key not in fields:
                self._report(line, (*at, written), f"unknown key. {_advice(key, model)}")
                # Reading on as if it were spelt right keeps one slip from causing more faults.
                key = nearest(key, fields) or ""
                if not key or key in given.values() or key in usual or key in result:
                    continue
            elif key in result:
                self._report(line, at, f"{shown(key)} is given twice")
                continue
            result[key] = self._value(fields[key], table[written], usual.get(key), (*at, key), line)
            result.lines[key] = line
        return result

    def _value(self, annotation: Any, value: Any, usual: Any, at: Location, line: int) -> Any:
        kind, most = _unwrapped(annotation)
        origin, args = get_origin(kind), get_args(kind)
        if isinstance(value, YamlMap) and _is_model(kind):
            return self.section(kind, value, usual, at)
        if origin is list and isinstance(value, YamlMap) and value and _is_model(args[0]):
            return self.section(args[0], value, None, at)  # the only item, without its dash
        if origin is dict and isinstance(value, YamlList) and value:
            value = self._without_dashes(value, at)
        is_typed = (origin in (dict, list) or args[1:] == (...,)) and Any not in args
        if is_typed and isinstance(value, YamlMap | YamlList) and len(value) > MAX_ENTRIES:
            self._report(line, at, f"the limit is {MAX_ENTRIES:,} entries, but got {len(value):,}")
        if is_typed and isinstance(value, YamlMap) and origin is dict:
            table = YamlMap()
            for key, item in islice(value.items(), MAX_ENTRIES):
                table[key] = self._value(args[1], item, None, (*at, key), value.lines[key])
            table.lines = value.lines
            return table
        if is_typed and isinstance(value, YamlList) and origin is not dict:
            row = YamlList()
            for index, item in enumerate(value[:MAX_ENTRIES]):
                row.append(self._value(args[0], item, None, (*at, index), value.lines[index]))
            row.lines = value.lines
            return row
        try:
            if origin is tuple and {_unwrapped(arg)[0] for arg in args} == {float}:
                return numbers(value, len(args), _unwrapped(args[0])[1]) or value
            if isinstance(value, str) and kind in (int, float):
                return _number(value, str(at[-1]), most, usual)
        except InputError as error:
            self._report(line, at, str(error))
        if isinstance(value, str) and (origin is Literal or kind is bool):
            return value if value in args else keyword(value)
        return value

    def _without_dashes(self, row: YamlList, at: Location) -> YamlList | YamlMap:
        """Names that are written as a list of `- name: value`."""
        if not all(isinstance(item, YamlMap) and len(item) == 1 for item in row):
            return row
        table = YamlMap()
        for item in row:
            if (key := next(iter(item))) in table:
                self._report(item.lines[key], at, f"{shown(key)} is given twice")
            table[key], table.lines[key] = item[key], item.lines[key]
        return table


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _unwrapped(annotation: Any) -> tuple[Any, float]:
    """The type under `Annotated` and `| None`, and its upper bound."""
    is_field = isinstance(annotation, FieldInfo)
    args = (annotation.annotation, annotation) if is_field else get_args(annotation)
    if is_field or get_origin(annotation) is Annotated:
        kind, most = _unwrapped(args[0])
        rules = [rule for arg in args[1:] for rule in getattr(arg, "metadata", ())]
        bounds = (getattr(rule, "le", getattr(rule, "lt", most)) for rule in rules)
        return kind, min([most, *bounds])
    if get_origin(annotation) in (Union, UnionType) and args[1:] == (NoneType,):
        return _unwrapped(args[0])
    return annotation, math.inf


def _number(text: str, key: str, most: float, usual: Any) -> str:
    """A unit may follow, if it is the one in the key's name."""
    large = isinstance(usual, str) and usual.isdigit() and int(usual) >= 1000
    if text.isascii() and not large and text.replace(".", "", 1).isdigit():
        return text
    if (plain := plain_number(text, most, large)) is None:
        amount, unit = split_unit(text)
        if not unit or (plain := plain_number(amount, most, large)) is None:
            return text
        if not key.endswith(f"_{unit.replace('μ', 'u')}"):
            return text
    return repr(float(plain)) if "e" in plain.lower() else plain


def _advice(key: str, model: type[BaseModel]) -> str:
    """A key that is indented too little belongs to one of the sections."""
    fields = keys_of(model)
    if homes := [home for home, inner in _sections(model) if key in keys_of(inner)]:
        return f"It belongs under {' or '.join(map(repr, homes))}."
    return suggest(key, fields)


def _sections(model: type[BaseModel]) -> Iterator[tuple[str, type[BaseModel]]]:
    for key, field in keys_of(model).items():
        if _is_model(kind := _unwrapped(field)[0]):
            yield key, kind
            yield from ((f"{key}.{inner}", section) for inner, section in _sections(kind))
