"""Meeting the hardware, for `coils` and before a run."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from coil_driver.link.connect import wait_for_controller
from coil_driver.link.port import LinkError, SerialPort, describe_ports
from coil_driver.link.session import Link
from microrobot_bringup.run.progress import warn
from microrobot_core.errors import InputError
from microrobot_core.rig import Rig

_SAFE_SECONDS = 0.9  # what is left of 1 s once the coils have been told


@contextmanager
def opened(device: str | None, rig: Rig) -> Iterator[SerialPort]:
    """Raises InputError, with the cure, for a port that cannot be opened."""
    rig.layout()
    if not device:
        raise InputError(f"name the Uno's serial port with --port DEV. {describe_ports()}")
    with closing(SerialPort(device, rig.controller.baud)) as port:
        try:
            port.open()
        except LinkError as error:
            raise InputError(str(error)) from None
        yield port


def check_controller(device: str, rig: Rig) -> list[str]:
    """Do the handshake, and return the chips that answered. Raises InputError unless all did."""
    with opened(device, rig) as port:
        link = Link(port, rig.board.coils, rig)
        try:
            wait_for_controller(link, port, rig)
        except LinkError as error:
            raise InputError(str(error)) from None
    return list(link.chips)


def warn_of_gaps(rig: Rig) -> tuple[str, ...]:
    """Say where this rig cannot promise that the coils are off within 1 s."""
    gaps = [
        f"{key} is {seconds:g}, so coils can stay on for over 1 s after {what}"
        for key, seconds, what in (
            ("control.max_pose_age_s", rig.control.max_pose_age, "the camera fails"),
            ("controller.watchdog_s", rig.controller.watchdog, "the driver or the cable fails"),
        )
        if seconds > _SAFE_SECONDS
    ]
    if not rig.wiring.oe_line:
        gaps.append(
            "the rig has no OE line, so coils stay on if the Uno is reset or loses its power, or "
            "the I2C bus dies. Wire it as docs/hardware/hardware.md shows, and set wiring.oe_line"
        )
    return warn(gaps)
