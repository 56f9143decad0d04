"""Damaged, cut and random frames into the firmware in simavr and into the virtual controller."""

import random
from collections import Counter
from pathlib import Path

import numpy as np

from coil_driver.link.protocol import Kind, Result
from tests.support.firmware import traffic
from tests.support.firmware.host import Host
from tests.support.firmware.rigs import rig_of
from tests.support.firmware.twins import Twins

DAMAGED_A_ROUND = 200
NONSENSE_A_ROUND = 10


def damaged_frames(dice: random.Random, host: Host) -> None:
    """They come back to back while coils are on, and must get no answer and change nothing."""
    milliamps = traffic.random_currents(dice, host.coils)
    assert host.update(milliamps) == Result.OK
    others = traffic.update_requests(dice, host) * 10 + traffic.handshake_requests(host)
    stream = b"".join(traffic.damaged(dice, dice.choice(others)) for _ in range(DAMAGED_A_ROUND))
    before = host.controller.currents
    assert host.send(stream + b"\0") == b""
    assert host.controller.currents is before
    assert host.carries(milliamps)


def nonsense_frame(dice: random.Random, host: Host) -> Result:
    """It has a good CRC, and comes in the middle of an update or a handshake."""
    in_handshake = dice.random() < 0.1
    assert host.update([1000, -1000]) == Result.OK
    requests = (
        traffic.handshake_requests(host) if in_handshake else traffic.update_requests(dice, host)
    )
    at = dice.randrange(len(requests))
    for request in requests[:at]:
        host.ask(*request)
    kind, payload = traffic.nonsense(dice, requests[at])
    # The two count the watchdog some milliseconds apart, so it must not run out between frames.
    while kind == Kind.SETUP and 0 < int.from_bytes(payload[6:8], "little") < 50:
        kind, payload = traffic.nonsense(dice, requests[at])
    answer = host.ask(kind, payload)
    result = Result(answer.payload[0]) if answer.kind == Kind.ACK else Result.OK
    amps = np.abs(host.controller.currents)
    assert amps.max() <= 1
    assert amps.sum() <= (60 if result == Result.OK else 0)
    if in_handshake or kind == Kind.SETUP:
        host.handshake()
    else:
        host.hello()
    return result


def fuzz(build: Path, frames: int, seed: int) -> tuple[int, Counter[Result], int]:
    """Raises AssertionError at a wrong current, or where the two controllers differ.

    Gives the number of damaged frames, the results of the nonsense, and the RAM left untouched.
    """
    dice, rig = random.Random(seed), rig_of("shuffled")
    twins = Twins(rig, build)
    host = Host(twins, rig).handshake()
    results: Counter[Result] = Counter()
    rounds = -(-frames // DAMAGED_A_ROUND)
    for _ in range(rounds):
        damaged_frames(dice, host)
        results.update(nonsense_frame(dice, host) for _ in range(NONSENSE_A_ROUND))
    assert twins.firmware.counts[1:] == (0, 0, 0), twins.firmware.counts
    return rounds * DAMAGED_A_ROUND, results, twins.firmware.untouched_ram
