"""The launch files' arguments, and the place in a ROS domain that a run gets."""

import argparse
import contextlib
import os
import socket

import pytest

from microrobot_bringup.cli import experiment
from microrobot_bringup.graph import domain_lock
from microrobot_bringup.graph.dds import Domain
from microrobot_bringup.graph.hosts import Hosts
from microrobot_bringup.graph.launch_arguments import EXPERIMENT, make_experiment, read
from microrobot_core.errors import InputError


def test_the_launch_file_takes_each_option_of_experiment():
    experiment.add_arguments(parser := argparse.ArgumentParser())
    options = {name.replace("fault", "faults") for name in vars(parser.parse_args([]))}
    assert options <= {name for name, *_ in EXPERIMENT}


@pytest.mark.parametrize(
    ("configurations", "name", "value"),
    [
        *(({"images": text}, "images", "true") for text in ("True", "TRUE", "1", " yes", "on")),
        *(({"images": text}, "images", "false") for text in ("False", "0", "No", "off")),
        ({"log_level": "WARNING"}, "log_level", "warn"),
        ({"global_params": ["file.yaml", ("use_sim_time", True)]}, "use_sim_time", "true"),
        ({"task": "~/task.yaml"}, "task", "/home/ada/task.yaml"),
        ({}, "namespace", ""),
        ({"ros_namespace": "/"}, "namespace", ""),
        ({"namespace": "rig/"}, "namespace", "/rig"),
        ({"ros_namespace": "/lab"}, "namespace", "/lab"),
        ({"ros_namespace": "/lab", "namespace": "rig"}, "namespace", "/lab/rig"),
        ({"ros_namespace": "/lab", "namespace": "/rig"}, "namespace", "/rig"),
    ],
)
def test_values_are_read_as_ros_users_write_them(configurations, name, value, monkeypatch):
    monkeypatch.setenv("HOME", "/home/ada")
    assert read(EXPERIMENT, configurations)[name] == value


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("use_sim_time", "ture", "use_sim_time cannot be 'ture'. Did you mean 'true'"),
        ("faults", "'blind:1:1", "cannot read faults:=.*no closing quotation"),
        ("namespace", "my rig", "'/my rig' is not a ROS namespace"),
        ("params_file", "viz: [", "is not YAML"),
        ("params_file", "viz: {buttons: false}", "'ros__parameters:' under it"),
        ("params_file", "ros__parameters: {buttons: false}", "must have a node's name"),
    ],
)
def test_bad_values_are_named_in_one_line(name, text, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if name == "params_file":
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words) as refusal:
        make_experiment(read(EXPERIMENT, {name: name if name == "params_file" else text}))
    assert "\n" not in str(refusal.value)
    assert not (tmp_path / "runs").exists()


USERS = 102 + os.getpid() % 130  # no run takes one of these by itself


@pytest.fixture
def claim(monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(USERS))
    monkeypatch.delenv("RMW_IMPLEMENTATION", raising=False)
    with contextlib.ExitStack() as stack:

        def make(**options):
            stack.callback((domain := Domain(**options)).release)
            return domain

        yield make


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        ({"namespace": ""}, {"namespace": "/"}, False),
        ({"namespace": "lab"}, {"namespace": "/lab"}, False),
        ({"namespace": ""}, {"namespace": "lab"}, True),
        ({"namespace": "a", "clock": True}, {"namespace": "b"}, True),
        ({"namespace": "a", "clock": True}, {"namespace": "b", "clock": True}, False),
        ({"namespace": "a"}, {}, False),  # a replay takes the whole
        ({}, {"namespace": "a"}, False),
        (
            {"namespace": "", "hosts": Hosts(USERS, "10.0.0.1", {}, "10.0.0.1")},
            {"namespace": ""},
            False,
        ),
    ],
)
def test_a_second_run_shares_the_domain_or_is_moved_or_refused(claim, first, second, shared):
    holder, other = claim(**first), claim(**second)
    assert (holder.number, holder.warnings(), other.number == USERS) == (USERS, [], shared)
    if not shared:
        assert f"using ROS domain {USERS}, so this one was moved to domain {other.number}" in str(
            other.warnings()
        )
        with pytest.raises(InputError, match=rf"ROS domain {USERS}.* so this one was refused"):
            claim(**second, join=True)
        holder.release()
        assert claim(**second, join=True).number == USERS


def test_a_run_in_a_container_that_shares_only_the_network_is_noticed(claim):
    with socket.socket(socket.AF_UNIX) as theirs:
        theirs.bind(f"\0microrobot-domain-{USERS}{domain_lock._part('/lab')}")
        assert claim(namespace="lab").moved_from == USERS


def test_a_terminal_with_another_middleware_is_told(claim, monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    assert "this terminal uses rmw_cyclonedds_cpp" in claim().warnings()[0]
