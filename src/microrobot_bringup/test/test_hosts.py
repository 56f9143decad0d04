"""The hosts file, and how the hosts of a spread graph judge each other."""

from xml.etree import ElementTree

import pytest

from microrobot_bringup.graph import hosts
from microrobot_bringup.graph.dds import Domain, network_profile
from microrobot_bringup.graph.host_check import HostCheck
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_core.errors import InputError

THREE = "domain: 97\nmain: 10.0.0.1\ncoil_driver: 10.0.0.2\nvision: 10.0.0.3\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    def as_host(text, *own):
        monkeypatch.setattr(hosts, "_is_own", lambda address: address in own)
        (tmp_path / "hosts.yaml").write_text(text)
        return hosts.load_hosts(tmp_path / "hosts.yaml")

    return as_host


def test_each_node_runs_on_one_host(load):
    nodes = ["planner", "vision", "sim", "coil_driver", "recorder"]
    found = [[*filter(load(THREE, f"10.0.0.{n}").runs_here, nodes)] for n in (1, 2, 3)]
    assert found == [["planner", "recorder"], ["sim", "coil_driver"], ["vision"]]


def test_a_host_listens_on_its_own_address_and_calls_the_others(load):
    profile = ElementTree.fromstring(network_profile(load(THREE, "10.0.0.2")))

    def addresses(tag):
        return [each.text for each in profile.iterfind(f".//{{*}}{tag}//{{*}}address")]

    assert addresses("interfaceWhiteList") == ["10.0.0.2"]
    assert addresses("metatrafficUnicastLocatorList") == ["10.0.0.2"]
    assert addresses("initialPeersList") == ["10.0.0.2", "10.0.0.1", "10.0.0.3"]


def test_a_host_takes_part_in_one_run_at_a_time(load):
    first, second = (Domain(hosts=load(THREE, f"10.0.0.{n}")) for n in (1, 2))
    with pytest.raises(InputError, match="another run on this machine has ROS domain 97"):
        Domain(hosts=load(THREE, "10.0.0.1"))
    first.release()
    second.release()


@pytest.mark.parametrize(
    ("text", "own", "words"),
    [
        (THREE, [], "has none of 10.0.0.1, 10.0.0.2, 10.0.0.3"),
        (THREE, ["10.0.0.1", "10.0.0.3"], "has 10.0.0.1 and 10.0.0.3"),
        (THREE + "planer: 10.0.0.4", [], "yaml:5: .*Did you mean 'planner'"),
        (THREE + "planner: laptop", [], "yaml:5: planner: .*IPv4"),
        (THREE + "planner: 0.0.0.0", [], "yaml:5: planner: .*one machine"),
        ("main: 10.0.0.1", [], "domain: this is missing"),
    ],
)
def test_faults_are_named(load, text, own, words):
    with pytest.raises(InputError, match=words):
        load(text, *own)


@pytest.fixture
def roll():
    return HostCheck(["b", "c"], "same", patience=10, now=0)


def test_hosts_are_waited_for_and_then_missed(roll):
    roll.hear("b", "same", 0.3, 1)  # one slow beat
    roll.hear("a stranger", "other", 0, 1)
    assert (roll.absent, roll.ending(2)) == (["b", "c"], None)
    roll.hear("b", "same", 0.01, 200)
    assert (roll.absent, roll.ending(209)) == (["c"], None)
    assert roll.ending(211) == Outcome(Exit.NO, "host b was silent for 10 s")
    roll.hear("b", "same", 0.01, 300)
    assert roll.ending(301) == Outcome(Exit.NO, "no sign of host c in 300 s")


@pytest.mark.parametrize(
    ("fingerprint", "age", "words"),
    [
        ("other", 0, "another task, rig"),
        ("same", 2, "2.00 s behind"),
        ("same", -0.2, "0.20 s ahead"),
    ],
)
def test_a_host_that_disagrees_is_never_counted(roll, fingerprint, age, words):
    for beat in range(30):
        roll.hear("b", fingerprint, age, beat / 10)
    assert "b" in roll.absent
    assert roll.ending(3).exit == Exit.BAD_INPUT
    assert words in roll.ending(3).reason


def test_an_end_elsewhere_ends_the_run_here(roll):
    roll.hear_end("c", Outcome(Exit.INTERRUPTED, "interrupted by Ctrl-C"))
    assert roll.ending(1) == Outcome(Exit.INTERRUPTED, "on host c, interrupted by Ctrl-C")
