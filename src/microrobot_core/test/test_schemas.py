"""The schemas for editors are current, accept every shipped file, and catch mistakes."""

import json

import pytest
import yaml
from jsonschema import Draft7Validator

from microrobot_core.rig import shipped_rig
from microrobot_core.schemas import SCHEMAS
from tests.support.manual import examples
from tests.support.paths import ROOT


def shipped(kind):
    return json.loads((ROOT / f"config/schemas/{kind}.schema.json").read_text())


def faults(kind, text):
    data = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return [fault.message for fault in Draft7Validator(shipped(kind)).iter_errors(data)]


@pytest.mark.parametrize("kind", ["task", "rig"])
def test_the_schema_is_current(kind):
    Draft7Validator.check_schema(shipped(kind))
    current = SCHEMAS[f"{kind}.schema.json"]()
    assert shipped(kind) == current, "run: python -m microrobot_core.schemas"


@pytest.mark.parametrize(
    ("kind", "pattern"),
    [
        ("task", "config/tasks/*.yaml"),
        ("task", "benchmarks/cases/*.yaml"),
        ("task", "tests/released/**/task.yaml"),
        ("rig", "config/rigs/*.yaml"),
        ("rig", "tests/released/**/rig.yaml"),
    ],
)
def test_every_shipped_file_is_accepted(kind, pattern):
    found = {path: faults(kind, path.read_text()) for path in ROOT.glob(pattern)}
    assert found
    assert found == {path: [] for path in found}


def test_a_written_rig_and_the_manuals_files_are_accepted():
    task, rig = examples("docs/reference/files.md", "yaml")
    assert (
        faults("task", task) == faults("rig", rig) == faults("rig", shipped_rig().to_yaml()) == []
    )


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("task", "robots: {a: c1}"),
        ("task", "{robots: {a: d1}, task: x}"),
        ("task", "{robots: {a: c1}, task: x, obstacle: []}"),
        ("task", "{robots: {a: c1}, task: x, separation: 15}"),
        ("task", "{robots: {a: c1}, task: x, places: {p: {box: [1, 2, 3]}}}"),
        ("rig", "board: 8"),
        ("rig", "coil: {max_current_a: 2}"),
        ("rig", "robot: {gap_mm: 0}"),
        ("rig", "control: {min_distance_mm: none}"),
        ("rig", "control: {min_distance_mm: -1}"),
        ("rig", "wiring: {boards: [{pca9685: 0x40}]}"),
    ],
)
def test_a_mistake_is_caught(kind, text):
    assert faults(kind, text)
