"""Every released Python name imports by its released path, and takes its released arguments.

python_names.json lists a callable's parameters: `*` marks keyword-only and `=` optional.
"""

import importlib.util
import inspect
import json
import pkgutil

import pytest

from tests.support.paths import ROOT

RELEASED = json.loads((ROOT / "tests/released/python_names.json").read_text())
MODULES = sorted({path.partition(":")[0] for path in RELEASED})


def check_calls(function, released):
    """The shortest and the fullest released calls still bind, by position and by keyword."""
    signature = inspect.signature(function)
    for words in released, [word for word in released if not word.endswith("=")]:
        names = [word.strip("*=") for word in words]
        by_place = [word.rstrip("=") for word in words if not word.startswith("*")]
        by_name = {name: name for name in names if name not in by_place}
        bound = signature.bind(*by_place, **by_name).arguments
        assert {name: bound.get(name) for name in names} == {name: name for name in names}


@pytest.mark.parametrize("module", MODULES)
def test_a_released_module_has_all_its_names(module):
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        if importlib.util.find_spec("rclpy") or not error.name.endswith(
            ("rclpy", "_msgs", "_interfaces")
        ):
            raise
        pytest.skip("needs ROS")
    for path, parameters in RELEASED.items():
        if path.startswith(f"{module}:"):
            found = pkgutil.resolve_name(path)
            if hasattr(found, "model_rebuild"):  # pydantic has no signature before first use
                found.model_rebuild()
            if parameters is not None:
                check_calls(found, parameters)


@pytest.mark.parametrize(
    "changed", [lambda b, a=0: 0, lambda a, b: 0, lambda a, c=0: 0, lambda a, *, b=0: 0]
)
def test_a_changed_signature_is_noticed(changed):
    check_calls(lambda a, b=0, c=0: 0, ["a", "b="])
    with pytest.raises((TypeError, AssertionError)):
        check_calls(changed, ["a", "b="])
