"""`microrobot identify` on the simulated rig, with pictures and the real tracker."""

import signal
from pathlib import Path

import cv2
import pytest

from microrobot_bringup.cli import identify, main
from microrobot_core.rig import load_rig
from tests.support import benches
from tests.support.runs import SMALL_CAMERA

GUESS = "board: 3x3\nsupply: {max_current_a: 20}\n"
TRUE = (
    f"board: 3x3\nwiring: {{coils: {{c1: {{channel: 14}}, c5: {{polarity: -1}}}}}}\n{SMALL_CAMERA}"
)
COMMAND = ["identify", "-o", "found.yaml", "--rig", "guess.yaml", "--true-rig", "true.yaml"]


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("guess.yaml").write_text(GUESS)
    Path("true.yaml").write_text(TRUE)


@pytest.mark.slow
def test_it_writes_a_commented_rig_file_and_a_picture(capsys):
    assert main([*COMMAND, "--place", "mine:9,8"]) == 0
    found, text = load_rig("found.yaml"), Path("found.yaml").read_text()
    assert benches.miswired_coils(found, load_rig("true.yaml")) == []
    assert found.supply.max_current == 20
    assert "# on a spare output" in text
    assert cv2.imread("found.png").std() > 10
    out = capsys.readouterr().out
    for words in "Reversed: c5.", "On other outputs than guessed: c1.", "Not measured:":
        assert words in out
        assert words in text
    assert "coil 4/9" in out


@pytest.mark.slow
def test_ctrl_c_keeps_what_was_found(monkeypatch):
    def say(text):
        if text.startswith("coil 3/"):
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(identify, "_say", say)
    assert main(COMMAND) == 130
    text = Path("found.yaml").read_text()
    assert "UNFINISHED: interrupted by Ctrl-C" in text
    assert text.count("NOT TRIED") == 6
    assert load_rig("found.yaml").board == load_rig("true.yaml").board


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "guess.yaml"], "it is one of the input files"),
        (["-o", "found.png"], "two of the outputs have that name"),
        (["-o", "nowhere/found.yaml"], "there is no folder"),
        (["--place", "a:5,5", "--place", "b:9,9"], "give --place once"),
        (["--port", "port"], "for the simulated rig, not for a port"),
        (["--port", ""], "--port is empty"),
        (["--camera", "0"], "need the Uno's port too"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(options, cause, capsys):
    assert main([*COMMAND, *options]) == 2
    assert cause in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["guess.yaml", "true.yaml"]
    assert Path("guess.yaml").read_text() == GUESS
