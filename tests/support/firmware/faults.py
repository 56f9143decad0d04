"""The faults that can befall a running controller, and how long the coils then stay on."""

import math
import random

from tests.support.firmware.host import Host

HORIZON = 2.0  # seconds after which coils that are on count as on for ever


def _noise(host: Host) -> None:
    host.controller.send(random.Random(0).randbytes(round(HORIZON * 50_000)), host.now)


FAULTS = {
    "host silent": lambda host: None,
    "host sends only noise": _noise,
    "firmware hangs": lambda host: host.controller.hang(),
    "Uno reset": lambda host: host.controller.reset(host.now),
    "Uno loses power": lambda host: host.controller.power(False),
    "PCA9685 silent": lambda host: host.controller.silence("pca9685", 1),
    "SX1509 silent": lambda host: host.controller.silence("sx1509", 1),
    "multiplexer silent": lambda host: host.controller.silence("multiplexer"),
    "PCA9685 browns out": lambda host: host.controller.brown_out("pca9685", 1),
    "SX1509 browns out": lambda host: host.controller.brown_out("sx1509", 1),
    "bus held low by a chip": lambda host: host.controller.set_bus("held low"),
    "bus shorted": lambda host: host.controller.set_bus("shorted"),
}


def time_to_off(host: Host, fault: str, delay: float = 0.0) -> float:
    """From a fault, `delay` after an update, until every coil is off and stays so."""
    host.handshake().switch_on()
    host.wait(delay)
    host.controller.record()
    FAULTS[fault](host)
    host.wait(HORIZON)
    times, currents = host.controller.history()
    return math.inf if currents[-1].any() else times[-1] - times[0]
