"""The rig file of a survey's findings, with comments."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import yaml

from microrobot_core.rig import shipped_rig
from microrobot_core.values.findings import CoilFinding, Findings

_COMMENT_COLUMN = 32


def account(findings: Findings) -> list[str]:
    """What differed and what was not measured, as lines."""
    lines = _wrapped(f"UNFINISHED: {findings.unfinished}.", "") if findings.unfinished else []
    for heading, items in (
        ("What differed from the guess:", findings.differences or ["Nothing that matters."]),
        ("Not measured:", findings.unmeasured),
    ):
        lines += [heading, *(line for item in items for line in _wrapped(item, "- "))]
    return lines


def rig_text(findings: Findings, heading: str) -> str:
    """It has the keys that were measured, and those that differ from the shipped 8x8 rig's."""
    rig, notes = findings.rig, dict(findings.notes)
    keys, usual = (each.model_dump(by_alias=True) for each in (rig, shipped_rig()))
    del keys["defaults"], usual["format"], usual["board"]
    if "robot.influence_radius_mm" in notes:
        keys["robot"]["influence_radius_mm"] = "auto"
    coils = keys["wiring"].pop("coils")
    keys["wiring"] = keys.pop("wiring")  # the long list goes last
    del usual["wiring"]["polarity"]
    lines = [f"# {line}" for line in (*_wrapped(heading, ""), *account(findings))]
    lines += _section(keys, usual, notes, "")
    lines.append(_commented("  coils:", "strength is a coil's force, as a share of the usual"))
    for n, ((name, own), found) in enumerate(zip(coils.items(), findings.coils, strict=True)):
        given = {key: value for key, value in own.items() if value is not None}
        lines.append(_commented(f"    {name}: {_inline(given)}", _remarks(n, found)))
    return "\n".join(lines) + "\n"


def _section(
    keys: Mapping[str, Any], usual: Mapping[str, Any], notes: Mapping[str, str], path: str
) -> Iterator[str]:
    indent = "  " * path.count(".")
    for key, value in keys.items():
        if isinstance(value, dict):
            if inner := list(_section(value, usual[key], notes, f"{path}{key}.")):
                yield from [""] * (not path) + [f"{indent}{key}:", *inner]
        elif path + key in notes or key not in usual or value != usual[key]:
            yield _commented(f"{indent}{key}: {_inline(value)}", notes.get(path + key, ""))


def _remarks(coil: int, found: CoilFinding) -> str:
    if not found.tried or not found.strength:
        return "dead" if found.tried else "NOT TRIED"
    owner = "a spare output" if found.took_from is None else f"c{found.took_from + 1}'s output"
    remarks: Sequence[str] = [f"on {owner}"] * (found.took_from != coil)
    return ", ".join([*remarks, *["reversed"] * found.is_reversed])


def _inline(value: object) -> str:
    return yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=math.inf)[1:-2]


def _commented(line: str, comment: str) -> str:
    return f"{line:<{_COMMENT_COLUMN - 2}}  # {comment}" if comment else line


def _wrapped(text: str, mark: str) -> list[str]:
    """Whatever could end a comment, as in a file's name, becomes a space."""
    plain = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.wrap(plain, 96, initial_indent=mark, subsequent_indent=" " * len(mark))
