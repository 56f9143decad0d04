"""Released functions that nothing here calls. Only their released paths lead to them."""

from typing import Any

from microrobot_bringup.cli.app import add_command


def add_vision_commands(subparsers: Any) -> None:
    for name in "track", "calibrate":
        add_command(subparsers, name)
