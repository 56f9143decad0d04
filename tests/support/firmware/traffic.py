"""Random traffic for a controller: updates, requests that may be wrong, and damaged frames."""

import random

from coil_driver.link.handshake import encode_wires
from coil_driver.link.protocol import MAX_PAYLOAD, Frame, Kind, encode_update
from tests.support.firmware.host import Host

Request = tuple[int, bytes]


def random_currents(dice: random.Random, coils: int, total_ma: int = 60_000) -> list[int]:
    """Within the limits, from a few coils to all, and often at the limits."""
    share = dice.choice([0.05, 0.05, 0.2, 0.6, 1])
    milliamps = [0] * coils
    for coil in dice.sample(range(coils), max(1, round(share * coils))):
        size = min(dice.choice([1, 500, 1000, dice.randint(1, 1000)]), total_ma)
        milliamps[coil] = dice.choice([size, -size])
        total_ma -= size
    return milliamps


def _altered(dice: random.Random, data: bytes) -> bytes:
    """With a bit flipped, a byte changed, lost or added, or the end cut off."""
    at = dice.randrange(len(data))
    head, byte, tail = data[:at], data[at], data[at + 1 :]
    return dice.choice(
        [
            head + bytes([byte ^ 1 << dice.randrange(8)]) + tail,
            head + bytes([byte ^ dice.randint(1, 255)]) + tail,
            head + tail,
            head + bytes([dice.randint(1, 255), byte]) + tail,
            head,
        ]
    )


def update_requests(dice: random.Random, host: Host) -> list[Request]:
    return [(Kind.SET, payload) for payload in encode_update(random_currents(dice, host.coils))]


def handshake_requests(host: Host) -> list[Request]:
    wires = [(Kind.WIRE, payload) for payload in encode_wires(host.wires)]
    return [(Kind.HELLO, b"\1"), (Kind.SETUP, host.setup.encode()), *wires, (Kind.PROBE, b"")]


def nonsense(dice: random.Random, request: Request) -> Request:
    """What only a good CRC lets in. Now and then it happens to make sense."""
    kind, payload = request
    roll = dice.random()
    if roll < 0.1:
        return dice.choice([*Kind, dice.randrange(256)]), payload
    if roll < 0.3 or not payload:
        return kind, dice.randbytes(dice.randint(0, MAX_PAYLOAD))
    return kind, _altered(dice, payload)[:MAX_PAYLOAD]


def damaged(dice: random.Random, request: Request) -> bytes:
    """Bytes that hold no intact frame: this one harmed or cut, or noise. They begin with a zero."""
    inside = Frame(request[0], dice.randrange(256), request[1]).encode()[1:-1]
    roll = dice.random()
    if roll < 0.25:
        harmed = dice.randbytes(dice.choice([dice.randint(1, 64)] * 9 + [dice.randint(1, 600)]))
    elif roll < 0.5:
        harmed = inside[: dice.randrange(len(inside))]
    else:
        harmed = inside
        for _ in range(dice.choice([1, 1, 2, 5])):
            harmed = _altered(dice, harmed or b"\1")
    if inside in harmed.split(b"\0"):  # one harm undid another
        return damaged(dice, request)
    return b"\0" + harmed + dice.choice([b"", b"\0"])
