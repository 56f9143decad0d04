"""Whatever breaks, the coils are off within 1 s of the emulator's time, and the driver goes on.

The real coil_driver node talks to the compiled firmware through a pty. The coils are watched at the
modelled chips' outputs.
"""

import json
import subprocess

import pytest

from tests.support.lab import ONLY_WITH_THE_LINE, WITHOUT_THE_LINE, Lab
from tests.support.uno import PATIENCE

pytestmark = pytest.mark.graph


def late(lab, faults):
    seconds = {fault: lab.seconds_to_off(fault) for fault in faults}
    lab.uno.wait_until(on=True)
    return {fault: value for fault, value in seconds.items() if value > 1}


def test_faults_that_need_no_oe_line(tmp_path, firmware_build):
    with Lab(tmp_path, firmware_build, oe_line=False) as lab:
        assert late(lab, WITHOUT_THE_LINE) == {}
        assert lab.uno.resets == 3  # one for each plugging in, and none for the second driver
        assert lab.seconds_to_off("uno_reset") > 1  # which is why there is the line


def test_faults_that_only_the_oe_line_covers(tmp_path, firmware_build):
    with Lab(tmp_path, firmware_build, oe_line=True) as lab:
        assert late(lab, ONLY_WITH_THE_LINE) == {}

        with lab.uno.paused():
            lab.uno.controller.silence("sx1509", 2)
        wanted = ("diagnosed", "controller", "no answer from the SX1509 of board 3")
        probe = lab.start("tests/support/probe.py", *wanted, stdout=subprocess.PIPE)
        found = json.loads(probe.communicate(timeout=PATIENCE)[0])
    levels = {name: level for name, (level, _, _) in found.items()}
    assert levels == {"controller": 2, "run": 1, "poses": 0, "supply": 0, "heat": 0}
    assert found["controller"][2]["oe_line"] == "wired"
