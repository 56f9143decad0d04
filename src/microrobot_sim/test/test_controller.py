import pytest

from coil_driver.link.protocol import Frame, FrameReader, Info, Kind, Result, encode_update
from microrobot_core.rig import shipped_rig
from microrobot_sim.controller.virtual import VirtualController


class Host:
    def __init__(self):
        self.controller, self.sequence, self.now = VirtualController(shipped_rig()), 0, 0.0

    def send(self, kind, payload=b""):
        self.sequence += 1
        wire = self.controller.receive(Frame(kind, self.sequence, payload).encode(), self.now)
        (reply,) = FrameReader().feed(wire)
        assert reply.sequence == self.sequence
        return Info.decode(reply.payload) if reply.kind == Kind.INFO else Result(reply.payload[0])

    def update(self, milliamps):
        return [self.send(Kind.SET, payload) for payload in encode_update(milliamps)][-1]

    @property
    def on(self):
        return {coil: amps for coil, amps in enumerate(self.controller.currents) if amps}


@pytest.fixture
def host():
    host = Host()
    assert host.send(Kind.HELLO, b"\x01") == Info(1, 64, 1000, 60_000, 800)
    assert host.update([500]) == Result.OK
    return host


def test_nothing_goes_on_before_a_hello_of_the_right_version():
    host = Host()
    assert host.update([500]) == Result.NOT_GREETED
    host.send(Kind.HELLO, b"\x02")
    assert (host.update([500]), host.on) == (Result.NOT_GREETED, {})


def test_an_update_replaces_all_currents_and_only_when_it_is_whole(host):
    *first, last = encode_update([0] + [-100] * 63)
    assert [host.send(Kind.SET, part) for part in first] == [Result.OK] * 2
    assert host.on == {0: 0.5}
    host.send(Kind.SET, last)
    assert host.on == dict.fromkeys(range(1, 64), -0.1)


def test_a_repeated_frame_counts_once(host):
    first, last = encode_update([100] * 30)
    host.send(Kind.SET, first)
    host.sequence -= 1
    assert (host.send(Kind.SET, first), host.send(Kind.SET, last)) == (Result.OK, Result.OK)
    assert len(host.on) == 30


@pytest.mark.parametrize(
    ("kind", "payloads", "result"),
    [
        (Kind.SET, encode_update([1001]), Result.OVER_LIMIT),
        (Kind.SET, encode_update([-1000] * 61), Result.OVER_LIMIT),
        (Kind.SET, encode_update([0] * 64 + [1]), Result.MALFORMED),
        (Kind.SET, [b"\x80\x00\x00\x02\x01"], Result.MALFORMED),
        (Kind.SET, [b""], Result.MALFORMED),
        (Kind.SET, encode_update([100] * 30)[1:], Result.OUT_OF_ORDER),
        (0x55, [b""], Result.MALFORMED),
    ],
)
def test_an_illegal_command_switches_everything_off(host, kind, payloads, result):
    assert [host.send(kind, payload) for payload in payloads][-1] == result
    assert (host.on, host.update([500])) == ({}, Result.NOT_GREETED)


@pytest.mark.parametrize("command", [(Kind.OFF,), (Kind.HELLO, b"\x01")])
def test_off_and_hello_switch_off(host, command):
    host.send(*command)
    assert host.on == {}


def test_only_a_whole_update_feeds_the_watchdog(host):
    host.now = 0.7
    host.send(Kind.SET, encode_update([100] * 30)[0])
    host.controller.receive(b"noise", 0.79)
    assert host.on
    host.controller.watch(0.81)
    assert (host.on, host.update([500])) == ({}, Result.NOT_GREETED)
