"""What a program written against the released paths can still do."""

import importlib
import pickle
import subprocess
import sys
from unittest import mock

import pytest

from microrobot_core.values import state


def python(*arguments):
    result = subprocess.run([sys.executable, "-P", *arguments], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def test_a_moved_module_is_the_same_module():
    assert importlib.import_module("microrobot_core.run") is state
    assert (state.__name__, state.__spec__.name) == ("microrobot_core.values.state",) * 2
    with mock.patch("microrobot_core.run.MAX_LAPS", 3):
        assert state.MAX_LAPS == 3


@pytest.mark.parametrize(
    "script",
    [
        "import microrobot_core.floor; microrobot_core.floor.Floor",
        "from microrobot_core import floor; floor.Run",
        "from microrobot_core.floor import *; Floor, Run",
        "from microrobot_core.plan import *; Plan, load_plan",
        "from coil_driver.link import *; Link, NoAnswerError",
        "from coil_driver.link import port; import coil_driver.port as p; assert p is port",
        "from microrobot_planner import *; plan, verify, InputError",
        "import coil_driver.driver; coil_driver.follower.Follower",
        "import microrobot_planner.mission.mission as m, microrobot_planner as p; p.mission.ledger",
        "import coil_driver.driver; port = 3; from coil_driver.link import *; assert port == 3",
        "import microrobot_vision.tracking as t; assert 'Tracker' in dir(t)",
        "from microrobot_bringup import commands; commands.board",
    ],
)
def test_each_way_to_import_works_as_a_programs_first_line(script):
    assert python("-W", "error", "-c", f"{script}; print('done')") == "done\n"


def test_a_released_pickle_loads():
    written = b"cmicrorobot_core.run\nPose\n((F1.0\nF2.0\ntI01\ntR."
    assert pickle.loads(written) == state.Pose((1.0, 2.0), True)


def test_an_old_path_runs_as_a_script():
    script = (
        "import runpy; names = runpy.run_module('microrobot_core.frames'); "
        "print(names['BOARD_FRAME'])"
    )
    assert python("-c", script) == "board\n"


def test_other_names_and_paths_fail_as_usual():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("microrobot_core.flor")
    with pytest.raises(AttributeError, match=r"microrobot_core\.plan.*load_plans"):
        importlib.import_module("microrobot_core.plan").load_plans  # noqa: B018


def test_a_folder_with_old_names_imports_none_of_them_unasked():
    script = "import sys, microrobot_vision.tracking, coil_driver.patterns; print(*sys.modules)"
    assert not {"numpy", "cv2"} & set(python("-c", script).split())
