"""JSON Schemas of the task and rig files, for editors.

`python -m microrobot_core.schemas` writes them to config/schemas. They describe the plain spelling
of each value, while the readers take many more.
"""

import json
import re
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

from microrobot_core.files import CONFIG, read_text, write_whole
from microrobot_core.formats.task_keys import TaskFile
from microrobot_core.limits import (
    MAX_COST,
    MAX_PENALTY,
    MAX_POLYGON_CORNERS,
    MAX_ROBOTS,
    MAX_SOFT_TASKS,
)
from microrobot_core.rig import Rig, shipped_rig
from microrobot_core.rig_auto import AUTO_KEYS

Schema = dict[str, Any]

_BOARD = {"type": "string", "pattern": r"^[0-9]+\s*[xX×]\s*[0-9]+$", "examples": ["8x8"]}
_LENGTH = {"type": "string", "pattern": r"[0-9]\s*[^\s0-9.,]", "examples": ["15 mm", "3.7 pitch"]}
_HEX = {"type": "string", "pattern": "^0[xX][0-9a-fA-F]+$"}
_NAME = {"type": ["string", "number", "boolean"]}  # an editor's YAML does not take 1 for text


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def function_plain_schema(self, schema: Any) -> Schema:
        return dict(_BOARD)  # only the board's size has a validator and no type

    def default_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])  # a model's defaults are in SI


def _of(model: type[BaseModel], title: str) -> Schema:
    schema = model.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_Generator
    )
    definitions = schema.pop("$defs")
    schema["properties"]["format"] = {"const": 1}
    draft = "http://json-schema.org/draft-07/schema#"  # the newest that all YAML editors know
    return {"$schema": draft, **schema, "title": title, "definitions": definitions}


def _coordinates(count: int) -> Schema:
    """Each in pitches, or with its unit."""
    length = {"type": "string", "pattern": r"^[-+]?[0-9.]+\s*[^\s0-9.,]", "examples": ["20 mm"]}
    return _array(_either({"type": "number"}, length)) | {"minItems": count, "maxItems": count}


def _array(items: Schema) -> Schema:
    return {"type": "array", "items": items}


def _whole(least: int, most: int) -> Schema:
    return {"type": "integer", "minimum": least, "maximum": most}


def _either(*choices: Schema) -> Schema:
    return {"anyOf": list(choices)}


def task_schema() -> Schema:
    """The model leaves open what only the board can check, so those shapes are added here."""
    schema = _of(TaskFile, "microrobot task")
    keys, definitions = schema["properties"], schema["definitions"]
    waypoint, region = ({"$ref": f"#/definitions/{name}"} for name in ("Waypoint", "Region"))
    numbered = {"type": "string", "pattern": "^[cC][0-9]+$"}
    corners = _array(waypoint) | {"minItems": 3, "maxItems": MAX_POLYGON_CORNERS}
    definitions["Waypoint"] = _either(numbered, _coordinates(2))
    definitions["Region"] = {
        "type": "object",
        "properties": {
            "box": {**_coordinates(4), "description": "x0, y0, x1, y1, edges included"},
            "polygon": {**corners, "description": "The corners, in their order around it"},
        },
        "minProperties": 1,
        "maxProperties": 1,
        "additionalProperties": False,
    }
    formula, point = {"type": ["string", "boolean"]}, _either(_coordinates(2), {"type": "string"})
    part, delivery = (definitions[name]["properties"] for name in ("PartEntry", "DeliveryEntry"))
    starts = {"additionalProperties": waypoint, "minProperties": 1, "maxProperties": MAX_ROBOTS}
    places = {"additionalProperties": _either(waypoint, _array(waypoint), region)}
    members = _array(_NAME) | {"minItems": 1, "uniqueItems": True}
    soft = definitions["SoftEntry"]
    soft["required"] = ["task", "penalty"]
    keys["soft"]["maxItems"] = MAX_SOFT_TASKS
    for section, key, shape in (
        (keys, "groups", {"type": "object", "additionalProperties": members}),
        (keys, "costs", {"type": "object", "additionalProperties": _whole(1, MAX_COST)}),
        (soft["properties"], "task", _either(formula, _array(formula))),
        (soft["properties"], "penalty", _whole(0, MAX_PENALTY)),
        (keys, "robots", {"type": "object", **starts}),
        (keys, "places", {"type": "object", **places}),
        (keys, "obstacles", _either(_array(_either(waypoint, region)), waypoint, region)),
        (keys, "separation", _LENGTH),
        (keys, "task", _either(formula, _array(formula))),
        (part, "at", point),
        (part, "size", _LENGTH),
        (delivery, "to", point),
        (delivery, "part", _NAME),
        (delivery, "robot", _NAME),
    ):
        section[key] = {k: v for k, v in section[key].items() if k == "description"} | shape
    needs = [{"required": [key]} for key in ("task", "soft", "deliveries")]
    return schema | {"required": ["robots"], "anyOf": needs}


def rig_schema() -> Schema:
    """Every key is optional. Its default and its description are from the shipped rig."""
    schema, comments = _of(Rig, "microrobot rig"), _comments()
    definitions = schema["definitions"]

    def describe(section: Schema, defaults: Schema, at: str) -> None:
        section.pop("required", None)
        section.pop("description", None)  # a model's docstring is for programmers
        for key, entry in section["properties"].items():
            if comment := comments.get(at + key):
                entry["description"] = comment
            if reference := entry.get("allOf", [entry])[0].get("$ref"):
                describe(definitions[reference.rpartition("/")[2]], defaults[key], f"{at}{key}.")
            elif isinstance(defaults[key], str | float | int):
                entry["default"] = defaults[key]
            if at + key in AUTO_KEYS:
                bounds = {k: entry.pop(k) for k in [*entry] if k not in ("description", "default")}
                entry |= _either(bounds, {"const": "auto"})

    describe(schema, shipped_rig().model_dump(by_alias=True), "")
    for model, key in (
        ("Wiring", "multiplexer"),
        ("DriverBoard", "pca9685"),
        ("DriverBoard", "sx1509"),
    ):
        entry = definitions[model]["properties"][key]
        entry["anyOf"] = [*(entry.get("anyOf") or [{"type": entry.pop("type")}]), _HEX]
    return schema


def _comments() -> dict[str, str]:
    """The comment beside each key of the shipped rig, by its dotted path."""
    comments, path = {}, list[str]()
    text = read_text(CONFIG / "rigs/8x8.yaml", "rig file")
    for indent, key, comment in re.findall(r"(?m)^( *)(\w+):[^#\n]*(?:# (.*))?", text):
        path[len(indent) // 2 :] = [key]
        comments[".".join(path)] = comment
    return comments


SCHEMAS = {"task.schema.json": task_schema, "rig.schema.json": rig_schema}

if __name__ == "__main__":
    for name, make in SCHEMAS.items():
        write_whole(path := CONFIG / "schemas" / name, json.dumps(make(), indent=1) + "\n")
        print(f"wrote {path.resolve()}")
