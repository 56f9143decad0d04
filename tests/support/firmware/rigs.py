"""Rigs with the wirings that the firmware must serve."""

import functools
import random
import tempfile
from pathlib import Path
from unittest import mock

import yaml

from microrobot_core.rig import Rig, load_rig


def _boards(*addresses):
    keys = ("multiplexer_channel", "pca9685", "sx1509")
    return [
        {key: value for key, value in zip(keys, board, strict=True) if value is not None}
        for board in addresses
    ]


def _shuffled(coils):
    """Every coil on some board and channel, with a polarity and a current at full duty its own."""
    dice = random.Random(0)
    return {
        f"c{coil}": {
            "board": output // 16 + 1,
            "channel": output % 16,
            "polarity": dice.choice([1, -1]),
            "amps_per_duty": dice.choice([1.0, 1.001, 1.25, 2.0, 5.0, 40.0]),
        }
        for coil, output in enumerate(dice.sample(range(128), coils), 1)
    }


LAYOUTS = {
    "4 boards": ("8x8", {}),
    "8 boards": ("11x11", {}),
    "1 board": ("4x4", {"multiplexer": "none", "boards": _boards((None, 0x77, 0x71))}),
    "2 a channel": (
        "8x8",
        {
            "multiplexer": 0x72,
            "share_allcall": True,
            "polarity": -1,
            "boards": _boards((6, 0x40, 0x3E), (1, 0x75, 0x70), (6, 0x41, 0x71), (1, 0x7F, 0x3F)),
        },
    ),
    "no multiplexer": (
        "8x8",
        {
            "multiplexer": "none",
            "share_allcall": True,
            "boards": _boards(
                (None, 0x40, 0x3E), (None, 0x41, 0x70), (None, 0x42, 0x3F), (None, 0x43, 0x71)
            ),
        },
    ),
    "shuffled": ("11x11", {"coils": _shuffled(121)}),
}


@functools.cache
def rig_of(layout: str, oe_line: bool = False, baud: int = 500_000) -> Rig:
    board, wiring = LAYOUTS[layout]
    keys = {"board": board, "controller": {"baud": baud}, "wiring": {**wiring, "oe_line": oe_line}}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rig.yaml"
        path.write_text(yaml.safe_dump(keys))
        # The protocol carries larger values than a rig file may give, and the firmware takes them.
        with mock.patch("microrobot_core.wiring.BRIDGE_AMPS", 40.0):
            return load_rig(path)
