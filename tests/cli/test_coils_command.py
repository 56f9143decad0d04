"""`microrobot coils`, with the emulated Uno behind a pty."""

import itertools
import signal
import subprocess

import numpy as np
import pytest

from coil_driver.link import connect
from microrobot_bringup.cli import main
from microrobot_core.rig import load_rig, shipped_rig
from microrobot_sim.controller.pty_line import PtyLine
from tests.support.running import PATIENCE, RUN, Run
from tests.support.uno import Uno

REWIRED = """
board: 4x4
wiring:
  oe_line: true
  coils: {c2: {board: 3, channel: 9, polarity: -1, amps_per_duty: 1.6}}
"""


@pytest.fixture
def uno(tmp_path, firmware_build):
    with Uno(shipped_rig(), firmware_build, tmp_path / "port") as uno:
        yield uno


def coils_that_were_on(uno):
    """Their numbers in order, and the most amps of each. Never two at once, and none at the end."""
    with uno.paused():
        currents = uno.controller.history().currents
    assert np.count_nonzero(currents, axis=1).max() <= 1
    assert not currents[-1].any()
    on = [row for row in currents if row.any()]
    runs = itertools.groupby(on, lambda row: int(np.abs(row).argmax()) + 1)
    return [(coil, round(max((row.sum() for row in rows), key=abs), 2)) for coil, rows in runs]


@pytest.mark.slow
def test_every_coil_goes_on_alone_as_the_rig_wires_it(tmp_path, firmware_build, capsys):
    (tmp_path / "rig.yaml").write_text(REWIRED)
    with Uno(load_rig(tmp_path / "rig.yaml"), firmware_build, tmp_path / "port") as uno:
        options = ["--port", str(uno.port), "--rig", str(tmp_path / "rig.yaml")]
        assert main(["coils", *options, "--seconds", "0.01"]) == 0
        assert main(["coils", *options, "c2", "--seconds", "1", "--current", "-0.3"]) == 0
    assert coils_that_were_on(uno) == [*((coil, 0.1) for coil in range(1, 17)), (2, -0.3)]
    assert uno.resets == 1
    out, err = capsys.readouterr()
    assert "found   the SX1509 of board 3 (0x3e on multiplexer channel 2)" in out
    assert "c2   column  2, row  1   board 3, channel  9" in out
    assert not err


@pytest.mark.slow
def test_enter_steps_on_and_the_end_of_the_input_switches_off(uno):
    command = [RUN, "coils", "--port", uno.port, "--step", "c9-c11"]
    result = subprocess.run(command, input="\n", capture_output=True, text=True, timeout=PATIENCE)
    assert (result.returncode, coils_that_were_on(uno)) == (2, [(9, 0.1), (10, 0.1)])
    assert "no OE line" in result.stderr


@pytest.mark.slow
def test_ctrl_c_an_unplug_and_a_missing_chip(uno, tmp_path, capsys):
    command = [RUN, "coils", "--port", uno.port, "--seconds", "1000"]
    with Run(tmp_path, command=command) as run:
        uno.wait_until(on=True)
        assert main(["coils", "--port", str(uno.port)]) == 2
        assert "another program has it open" in capsys.readouterr().err
        run.press_ctrl_c()
        assert (run.finish(), coils_that_were_on(uno)) == (130, [(1, 0.1)])
    with Run(tmp_path, command=command) as run:
        uno.wait_until(on=True)
        uno.unplug()
        assert run.finish() == 1
        assert "Check the USB cable" in run.output
    uno.wait_until(on=False)
    with uno.paused():
        uno.controller.silence("pca9685", 3)
    uno.plug_in()
    assert main(["coils", "--port", str(uno.port)]) == 1
    out, err = capsys.readouterr()
    assert "MISSING the PCA9685 of board 4" in out
    assert "Check the boards' power" in err


@pytest.mark.slow
def test_ctrl_z_leaves_no_coil_on(uno, tmp_path):
    with Run(tmp_path, command=[RUN, "coils", "--port", uno.port, "--seconds", "1000"]) as run:
        uno.wait_until(on=True)
        run.process.send_signal(signal.SIGTSTP)
        assert (run.finish(), "All coils are off" in run.output) == (130, True)


def test_a_port_with_no_firmware_on_it(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(connect, "_PATIENCE", 0.2)
    line = PtyLine(tmp_path / "port")
    assert main(["coils", "--port", str(tmp_path / "port")]) == 1
    line.close()
    assert "flash the firmware" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("coils", "--port DEV"),
        ("coils --port none", "the port none: No such file or directory. Plug the Uno in"),
        ("coils --port none c65", "c1 to c64"),
        ("coils --port none c9-c2", "c9-c2"),
        ("coils --port none --current 0.8", "to 0.49 A"),
        ("coils --port none --current nan", "to 0.49 A"),
        ("coils --port none --seconds 0", "--seconds"),
        ("coils --port none --board 12x12", "up to 128 coils"),
        ("experiment --port none", "the port none: No such file"),
        ("experiment --port=", "--port is empty"),
        ("experiment --camera 0", "need the Uno's port"),
        ("experiment --port none --fault blind:1:1", "for the simulated rig"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if arguments == "experiment --port none":  # the port is tried only where ROS is
        pytest.importorskip("rclpy")
    assert main(arguments.split()) == 2
    assert words in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_the_list_needs_no_port(capsys):
    assert main(["coils", "--list", "--board", "11x11"]) == 0
    assert (
        capsys.readouterr()
        .out.splitlines()[-1]
        .startswith("c121 column 11, row 11   board 8, channel  8")
    )
