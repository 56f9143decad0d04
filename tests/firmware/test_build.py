"""Building the firmware, and the emulator's own promises."""

import shutil
import subprocess

import pytest

from coil_driver.link.protocol import Frame, FrameReader, Kind, Result
from coil_driver.link.session import PROBE_TIMEOUT
from microrobot_core.errors import InputError
from microrobot_core.rig import shipped_rig
from microrobot_sim.controller.emulator import EmulatedController
from tests.support.firmware.building import FIRMWARE, build
from tests.support.firmware.host import Host
from tests.support.firmware.rigs import rig_of


def test_a_missing_toolchain_is_named_with_its_cure(tmp_path, monkeypatch):
    monkeypatch.setenv("SIMAVR", str(tmp_path))
    with pytest.raises(RuntimeError, match="apt-get install libsimavr-dev"):
        build(tmp_path)


@pytest.mark.slow
def test_a_folder_without_the_emulator_or_a_program_is_refused(firmware_build, tmp_path):
    with pytest.raises(InputError, match="make emulator"):
        EmulatedController(rig_of("4 boards"), tmp_path)
    shutil.copy(firmware_build / "libemulator.so", tmp_path)
    (tmp_path / "firmware.hex").write_text("")
    with pytest.raises(InputError, match="not a program"):
        EmulatedController(rig_of("4 boards"), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("baud", [115_200, 1_000_000])
def test_another_baud_rate_works_only_with_a_rig_that_has_it(firmware_build, tmp_path, baud):
    folder = build(shutil.copytree(firmware_build, tmp_path / "build"), f"BAUD={baud}")
    rig = rig_of("8 boards", baud=baud)
    host = Host(EmulatedController(rig, folder), rig).handshake()
    host.switch_on()
    host.controller.send(b"\0".join([b"\x39" + b"noise" * 11] * 1600), host.now)
    host.wait(0.81)
    assert host.is_off
    assert host.controller.counts.restarts == 0
    other = EmulatedController(rig_of("8 boards"), folder)
    assert other.receive(Frame(Kind.OFF, 0).encode(), 0) == b""


def test_a_hello_to_the_bare_emulator_is_answered(firmware_build):
    uno = EmulatedController(shipped_rig(), firmware_build)
    info = uno.receive(Frame(Kind.HELLO, 0, b"\x01").encode(), now=0.0)
    assert [frame.kind for frame in FrameReader().feed(info)] == [Kind.INFO]


def test_upload_hands_the_program_to_avrdude(firmware_build):
    command = ["make", "-n", "-C", FIRMWARE, "upload", f"BUILD={firmware_build}", "PORT=/my/port"]
    planned = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert f"-P /my/port -D -U flash:w:{firmware_build}/firmware.hex:i" in planned


def test_a_quarter_of_the_ram_is_never_touched(emulated, firmware_build):
    host = emulated("8 boards").handshake()
    assert host.update(-host.switch_on()) == Result.OK
    host.controller.set_bus("held low")
    assert host.update([100]) == Result.BUS_FAULT
    sizes = subprocess.check_output(["avr-size", firmware_build / "firmware.elf"], text=True)
    variables = sum(map(int, sizes.splitlines()[1].split()[1:3]))
    assert 2048 / 4 <= host.controller.untouched_ram < 2048 - variables - 50


def test_the_emulator_keeps_the_time_of_the_line_and_the_bus(emulated):
    host = emulated("8 boards")
    start = host.now = host.controller.time
    host.ask(Kind.HELLO, bytes(54))
    assert 0 < host.controller.answered_at - start - (63 + 19) * 10 / 500_000 < 0.0003
    host.describe()
    start, before = host.now, host.controller.counts.bus_bytes
    host.probe()
    assert host.now - start > (host.controller.counts.bus_bytes - before) * 9 / 400_000


def test_currents_is_a_new_array_only_when_they_change(emulated):
    host = emulated().handshake()
    off = host.controller.currents
    host.switch_on()
    on = host.controller.currents
    host.wait(0.3)
    assert host.controller.currents is on
    assert not off.any()


@pytest.mark.slow
def test_a_slow_bus_serves_the_largest_rig_and_is_off_in_time(firmware_build, tmp_path):
    folder = build(shutil.copytree(firmware_build, tmp_path / "build"), "I2C_KHZ=100")
    rig = rig_of("8 boards")
    host = Host(EmulatedController(rig, folder), rig)
    host.describe()
    start, before = host.now, host.controller.counts.bus_bytes
    host.probe()
    took = host.controller.answered_at - start
    assert (host.controller.counts.bus_bytes - before) * 9 / 100_000 < took < PROBE_TIMEOUT / 2
    assert host.update(-host.switch_on()) == Result.OK
    host.wait(0.85)
    assert host.is_off
    assert host.controller.counts[1:] == (0, 0, 0)
    with pytest.raises(RuntimeError, match="I2C_KHZ must be from 100 to 400"):
        build(folder, "I2C_KHZ=1000")
