"""Meeting a controller on a port that has just been opened."""

import time

from coil_driver.link.port import LinkError, SerialPort, other_users
from coil_driver.link.session import Link, NoAnswerError
from microrobot_core.rig import Rig

_PATIENCE = 5.0  # seconds; an Uno's bootloader takes 1.4


def wait_for_controller(link: Link, port: SerialPort, rig: Rig) -> None:
    """Do the handshake, waiting out the reset. A LinkError gives the cause and the cure."""
    deadline = time.monotonic() + _PATIENCE
    while not link.is_ready:
        try:
            link.greet()
        except NoAnswerError:
            if time.monotonic() > deadline:
                raise LinkError(_silence(port.device, rig)) from None
        except LinkError as error:
            if not link.chips:
                raise
            cure = "Check the boards' power, the I2C wires, and 'wiring' in the rig file."
            raise LinkError(f"{error}. {cure}") from None


def _silence(device: str, rig: Rig) -> str:
    users = other_users(device)
    return (
        f"nothing answers on {device} at {rig.controller.baud} baud. Check that this is the Uno's "
        "port, and flash the firmware as docs/hardware/firmware.md says."
        + f" The port is also open in {', '.join(users)}."
        * bool(users)
    )
