import pytest

from microrobot_sim.controller.emulator import EmulatedController
from microrobot_sim.controller.virtual import BOOT_TIME, VirtualController
from tests.support.firmware.host import Host
from tests.support.firmware.rigs import rig_of


@pytest.fixture
def emulated(firmware_build):
    """Makes a host with the firmware, just powered up. No test may see it misuse a chip."""
    made = []

    def make(layout="4 boards", oe_line=False, oe_form="transistor"):
        rig = rig_of(layout, oe_line)
        made.append(EmulatedController(rig, firmware_build, oe_form))
        return Host(made[-1], rig)

    yield make
    for controller in made:
        assert controller.counts.misuses == 0
        assert controller.untouched_ram >= 2048 / 4


@pytest.fixture(params=["firmware", "virtual"])
def connect(request):
    """Makes a host with either controller, which knows no wiring yet."""
    if request.param == "firmware":
        return request.getfixturevalue("emulated")

    def make(layout="4 boards", oe_line=False):
        rig = rig_of(layout, oe_line)
        host = Host(VirtualController(rig), rig)
        host.controller.reset(0.0)
        host.wait(BOOT_TIME)
        return host

    return make
