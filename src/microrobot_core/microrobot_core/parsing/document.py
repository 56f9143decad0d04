"""A YAML file that people type, checked against a model. Every fault has its line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationError

from microrobot_core.errors import Faults, InputError, shown
from microrobot_core.parsing.literals import folded
from microrobot_core.parsing.normalise import Conformer
from microrobot_core.parsing.normalise import Location as Location
from microrobot_core.parsing.yaml_tree import YamlList, YamlMap, read_tree


class Section(BaseModel):
    """A mapping in a file. An unknown key is an error, since it is usually a misspelt one."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def _known_format(version: int) -> int:
    if version != 1:
        raise ValueError(f"this release reads format 1, and the file is format {version}")
    return version


def is_nothing(value: object, word: str = "none") -> bool:
    return value is None or (isinstance(value, str) and folded(value) in (word, "null", "~"))


@dataclass(frozen=True)
class _Optional(BeforeValidator):
    word: str = ""

    def __get_pydantic_json_schema__(self, core: Any, handler: Any) -> dict[str, Any]:
        schema = handler(core)
        return {"anyOf": [*schema.get("anyOf", [schema]), {"const": self.word}]}


def optional(word: str) -> BeforeValidator:
    """Reads this word, and YAML's own words for nothing, as None."""
    return _Optional(lambda value: None if is_nothing(value, word) else value, word=word)


FormatVersion = Annotated[int, AfterValidator(_known_format)]
SectionT = TypeVar("SectionT", bound=BaseModel)


class Document:
    """The mapping that a YAML text holds. `name` stands for the file in messages."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.faults = Faults()
        self._at_fault: set[Location] = set()
        root, faults = read_tree(text, name)
        if not isinstance(root, YamlMap):
            found = "the file is empty" if root is None else f"found {shown(root)}"
            raise InputError(f"{name}:1: expected lines of 'key: value', but {found}")
        self.data = root
        for line, problem in faults:
            self.faults.add(f"{name}:{line}", problem)

    def where(self, location: Location) -> str:
        """FILE:LINE of the value at a location, or of the nearest one that holds it."""
        where: str = self.name
        value: Any = self.data
        for key in location:
            in_row = isinstance(value, YamlList) and key in range(len(value))
            if not (in_row or (isinstance(value, YamlMap) and key in value)):
                break
            where, value = f"{self.name}:{value.lines[key]}", value[key]
        return where

    def describe(self, location: Location, problem: str) -> str:
        return f"{self.where(location)}: {_with_keys(location, problem)}"

    def fault(self, location: Location, problem: str) -> None:
        self.faults.add(self.where(location), _with_keys(location, problem))

    def validate(self, model: type[SectionT], defaults: Mapping[str, Any] = {}) -> SectionT:
        """The document as a model. Raises one InputError that lists every fault."""
        self.data = Conformer(self._report).section(model, self.data, defaults, ())
        try:
            result = model.model_validate(_merge(defaults, self.data))
        except ValidationError as error:
            self._explain(error)
        self.faults.raise_any()
        return result

    def salvage(self, model: type[SectionT]) -> tuple[SectionT, set[str]]:
        """For a model that requires no key: the sound keys, and the names of the others.

        The caller can then look for more faults before it raises them all.
        """
        self.data = Conformer(self._report).section(model, self.data, {}, ())
        try:
            return model.model_validate(self.data), set()
        except ValidationError as error:
            self._explain(error)
            lost = {str(fault["loc"][0]) for fault in error.errors()}
        return model.model_validate({k: v for k, v in self.data.items() if k not in lost}), lost

    def _report(self, line: int, location: Location, problem: str) -> None:
        self._at_fault.add(location)
        self.faults.add(f"{self.name}:{line}", _with_keys(location, problem))

    def _explain(self, error: ValidationError) -> None:
        for fault in error.errors(include_url=False):
            location, problem = fault["loc"], explain(fault)
            if not location:  # a rule about several sections names its keys
                named = (self.where(tuple(k.split("."))) for k in re.findall(r"\w+\.\w+", problem))
                self.faults.add(max(named, key=len, default=self.name), problem)
            elif location not in self._at_fault:
                self.fault(location, problem)


def explain(fault: Mapping[str, Any], model: type[BaseModel] | None = None) -> str:
    """One of pydantic's errors, in words for the person who wrote the file."""
    kind = fault["type"]
    if kind == "missing":
        return "this is missing"
    if kind == "value_error":
        return str(fault["ctx"]["error"])
    expected = {
        "model_type": "expected 'key: value' pairs",
        "dict_type": "expected 'key: value' pairs",
        "tuple_type": "expected a list in [ ]",
        "list_type": "expected a list in [ ]",
        "bool_parsing": "expected true or false",
        "float_parsing": "expected a number, in the unit of the key's name",
        "int_parsing": "expected a whole number",
    }.get(kind, fault["msg"].replace("Input should be", "expected"))
    return f"{expected}, but got {shown(fault['input'])}"


def _with_keys(location: Location, problem: str) -> str:
    keys = ".".join(key[:60] for key in location if isinstance(key, str))
    return f"{keys if keys.isprintable() else repr(keys)}: {problem}" if keys else problem


def _merge(defaults: Any, given: Any) -> Any:
    if isinstance(defaults, Mapping) and isinstance(given, Mapping):
        return {**defaults, **{key: _merge(defaults.get(key), given[key]) for key in given}}
    return given
