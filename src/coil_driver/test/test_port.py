"""The serial port, on ptys."""

import array
import fcntl
import os
import subprocess
import sys
import termios
import time

import pytest

from coil_driver.link import port as port_module
from coil_driver.link.port import REOPEN_DELAY, LinkError, SerialPort
from microrobot_sim.controller.pty_line import PtyLine

TIOCGEXCL = 0x80045440


@pytest.fixture
def path(tmp_path):
    line = PtyLine(tmp_path / "port")
    yield str(tmp_path / "port")
    line.close()


@pytest.fixture
def other(path):
    """Another program's descriptor of the same port."""
    descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY)
    yield descriptor
    os.close(descriptor)


def test_every_byte_crosses_and_a_lost_port_stays_closed_for_a_while(tmp_path, monkeypatch):
    port, data = SerialPort(str(tmp_path / "port"), 500_000), bytes(range(256))
    with pytest.raises(LinkError, match=r"No such file.*Plug the Uno in"):
        port.write(data)
    line, heard, answered = PtyLine(tmp_path / "port"), b"", b""
    port.write(data)
    line.write(data)
    for _ in range(50):
        if len(heard + answered) < 512:
            heard, answered = heard + line.read(0.1), answered + port.read()
    assert heard == answered == data
    line.close()
    now = time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: now)
    with pytest.raises(LinkError, match="USB cable"):
        port.read()
    line = PtyLine(tmp_path / "port")
    with pytest.raises(LinkError, match="USB cable"):
        port.open()
    now += REOPEN_DELAY
    port.write(b"back")
    assert line.read(60) == b"back"
    port.close()
    line.close()


def test_a_second_driver_is_refused_and_told_who_has_the_port(path):
    first = SerialPort(path, 500_000)
    first.open()
    script = f"from coil_driver.link.port import SerialPort; SerialPort({path!r}, 9600).open()"
    second = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "another program has it open" in second.stderr
    assert f"(process {os.getpid()})" in second.stderr
    first.close()


def test_a_real_port_is_closed_to_programs_that_take_no_lock(path, other, monkeypatch):
    def exclusive():
        flag = array.array("i", [0])
        fcntl.ioctl(other, TIOCGEXCL, flag)
        return bool(flag[0])

    monkeypatch.setattr(port_module, "_PTY_MAJORS", ())
    port = SerialPort(path, 500_000)
    port.open()
    assert exclusive()
    port.close()
    assert not exclusive()


def test_settings_that_another_program_changed_are_restored(path, other):
    port = SerialPort(path, 500_000)
    port.open()
    ours = termios.tcgetattr(other)
    changed = [*ours[:3], ours[3] | termios.ECHO, termios.B9600, termios.B9600, ours[6]]
    termios.tcsetattr(other, termios.TCSANOW, changed)
    assert port.read() == b""
    assert termios.tcgetattr(other) == ours
    port.close()


def test_a_forbidden_port_is_named_with_the_cure(tmp_path):
    device = tmp_path / "ttyACM0"
    device.touch(0)
    script = (
        f"from coil_driver.link.port import SerialPort; SerialPort({str(device)!r}, 9600).open()"
    )
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    command = [*unprivileged, sys.executable, "-c", script]
    message = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()[-1]
    assert f"{device}: Permission denied. Run 'sudo usermod -aG " in message


@pytest.mark.parametrize("name", ["", "file"])
def test_what_is_no_port_is_named(tmp_path, name):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(LinkError, match="not a serial port"):
        SerialPort(str(tmp_path / name), 500_000).write(b"lost")
    assert (tmp_path / "file").read_text() == "kept"
