"""Random requests, right and wrong, get the same answers and currents from both controllers."""

import random
from collections import Counter

import pytest

from coil_driver.link.protocol import Frame, Kind, Result
from tests.support.firmware import traffic
from tests.support.firmware.host import Host
from tests.support.firmware.rigs import LAYOUTS, rig_of
from tests.support.firmware.twins import Twins

BURSTS = 150


def burst(dice, host, refused):
    if refused is None or dice.random() < 0.1:
        requests = dice.choice([traffic.update_requests(dice, host)] * 9 + [[(Kind.OFF, b"")]])
    elif refused in (Result.NOT_READY, Result.BUS_FAULT):
        requests = traffic.handshake_requests(host)
    else:
        requests = [(Kind.HELLO, b"\1")]
    requests, at, roll = list(requests), dice.randrange(len(requests)), dice.random()
    if roll < 0.2:
        requests[at] = traffic.nonsense(dice, requests[at])
    elif roll < 0.27:
        del requests[at]
    elif roll < 0.34:
        requests.insert(at, dice.choice(traffic.handshake_requests(host) + requests))
    return requests


def disturb(dice, host, silent):
    roll = dice.random()
    if silent and roll < 0.3:
        host.controller.silence(*silent.pop(), silent=False)
        host.wait(0.07)
    elif roll < 0.04:
        board = dice.randrange(len(host.setup.boards))
        silent.append((dice.choice(["pca9685", "sx1509", "multiplexer"]), board))
        host.controller.silence(*silent[-1])
        host.wait(0.07)
    elif roll < 0.05:
        host.controller.reset(host.now)
        host.wait(1.45)
    elif roll < 0.15:
        assert not host.send(traffic.damaged(dice, traffic.update_requests(dice, host)[0]) + b"\0")


def run(build, layout, seed, faults):
    """Gives how often each result came, and under "on" how often coils were on."""
    dice, rig = random.Random(seed), rig_of(layout, oe_line=faults)
    host = Host(Twins(rig, build), rig)
    seen, silent, refused, greeted_at = Counter(), [], Result.NOT_READY, 0.0
    for _ in range(BURSTS):
        # The two count the watchdog some milliseconds apart, so nothing is sent near its end.
        if host.now - greeted_at > 0.4:
            if dice.random() < 0.2:
                host.wait(1.05)
            else:
                host.hello()
            greeted_at = host.now
        if faults:
            disturb(dice, host, silent)
        requests, refused = burst(dice, host, refused), None
        for kind, payload in requests:
            if kind == Kind.SETUP and int.from_bytes(payload[6:8], "little") < 700:
                continue
            if kind in (Kind.ACK, Kind.INFO, Kind.CHIPS):  # to them, an echo of their own answer
                assert not host.send(Frame(kind, host.sequence, payload).encode())
                continue
            for repeat in [False] + [True] * (dice.random() < 0.1):
                answer = host.ask(kind, payload, repeat)
                if answer.kind == Kind.ACK:
                    seen[Result(answer.payload[0])] += 1
                    refused = refused or Result(answer.payload[0]) or None
        seen["on"] += not host.is_off
    assert host.controller.firmware.counts[1:] == (0, 0, 0)
    return seen


@pytest.mark.slow
@pytest.mark.parametrize("faults", [False, True], ids=["sound", "chips fail"])
def test_both_do_the_same(firmware_build, faults):
    runs = (run(firmware_build, layout, seed, faults) for seed, layout in enumerate(LAYOUTS))
    seen = sum(runs, Counter())
    assert seen.pop("on") > BURSTS
    assert set(seen) == set(Result) - (set() if faults else {Result.BUS_FAULT})
