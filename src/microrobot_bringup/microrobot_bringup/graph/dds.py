"""Keeping a graph on this machine or its hosts, and apart from every other graph there."""

import contextlib
import copy
import fcntl
import os
import posixpath
import re
import shutil
import socket
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from microrobot_bringup.graph.domain_lock import DomainLock
from microrobot_bringup.graph.hosts import Hosts
from microrobot_core.errors import InputError
from microrobot_core.files import CONFIG, write_whole

PROFILE_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"
NAMESPACE_VARIABLE = "MICROROBOT_NAMESPACE"

_RMW = "rmw_fastrtps_cpp"
_DOMAINS = range(1, 102)  # 0 is everyone's default; higher ones use Linux's ephemeral ports
_SEGMENT_MB, _LIGHT_SEGMENT_MB = 37, 4  # with Fast DDS's overhead
_SIOCGIFFLAGS, _IFF_UP = 0x8913, 1


class Domain:
    """A place in a ROS domain that no other run on this machine has, until `release`.

    It is in ROS_DOMAIN_ID if that is set, or in ROS's default of 0 if the user's domain is
    `preferred`. Runs share that domain if their namespaces differ and at most one uses `/clock`,
    or any one `camera` topic. With no `namespace`, the whole domain is taken. Failing that, the run
    has a free domain to itself, and `moved_from` is the one that it wanted.

    A run that must `join` the user's domain is refused instead. So is a run on several `hosts`,
    whose file names the domain.
    """

    def __init__(
        self,
        join: bool = False,
        hosts: Hosts | None = None,
        *,
        preferred: bool = False,
        namespace: str | None = None,
        clock: bool = False,
        camera: str = "",
    ) -> None:
        self._hosts, self._online = hosts, _loopback_is_up()
        self.moved_from: int | None = None
        self.namespace = f"/{(namespace or '').strip('/')}"
        names = [self.namespace, *["topic /clock"] * clock]
        if camera:
            names.append(f"topic {posixpath.join(self.namespace, camera)}")
        if hosts:
            if not self._claim(hosts.domain, names, hosts.here):
                raise InputError(
                    f"another run on this machine has ROS domain {hosts.domain}. End it, or put "
                    "another domain in the hosts file."
                )
            return
        if (wanted := users_domain()) is not None or join or preferred:
            if self._claim(wanted or 0, [] if namespace is None else names):
                return
            self.moved_from = wanted or 0
        if not os.access("/dev/shm", os.W_OK):
            raise InputError("cannot claim a ROS domain: /dev/shm is missing or read-only")
        if join:
            raise InputError(
                f"another run has ROS domain {self.moved_from}, or the namespace {self.namespace}"
                f"{' or /clock' * clock}{f' or {camera}' * bool(camera)} in it, so this one was "
                "refused. End the other, or give this one another namespace or ROS_DOMAIN_ID."
            )
        if not any(not self._has_nodes(number) and self._claim(number) for number in _DOMAINS):
            raise InputError("cannot claim a ROS domain: all are taken")

    @property
    def environment(self) -> dict[str, str]:
        """What a process needs to join the domain. The empty values undo a user's own settings."""
        profile = CONFIG / "dds" / ("loopback.xml" if self._online else "no_network.xml")
        return {
            "ROS_DOMAIN_ID": str(self.number),
            "RMW_IMPLEMENTATION": _RMW,
            PROFILE_VARIABLE: str(profile.resolve()),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # leaves discovery to the profile
            "SKIP_DEFAULT_XML_FILE": "1",
            "ROS_LOCALHOST_ONLY": "",
            "ROS_STATIC_PEERS": "",
            "ROS_DISCOVERY_SERVER": "",
            "CYCLONEDDS_URI": str((CONFIG / "dds/cyclone.xml").resolve()),  # for a user's node
            NAMESPACE_VARIABLE: self.namespace,
        }

    def settings(self, folder: Path) -> dict[str, str]:
        """`environment`, but for several hosts with a profile of their own, put in the folder."""
        if not self._hosts:
            return self.environment
        write_whole(profile := folder / "dds.xml", network_profile(self._hosts))
        return {**self.environment, PROFILE_VARIABLE: str(profile), "CYCLONEDDS_URI": ""}

    def warnings(self) -> list[str]:
        """Why the user's own terminals and nodes would not reach the run."""
        found = []
        if self.moved_from is not None:
            found.append(
                f"another run or a replay is using ROS domain {self.moved_from}, so this one was "
                f"moved to domain {self.number}. Topics and services in domain {self.moved_from}, "
                "the emergency stop among them, are the other's."
            )
        if (users := os.environ.get("RMW_IMPLEMENTATION") or _RMW) != _RMW:
            found.append(
                f"this terminal uses {users}, and the run uses {_RMW}. A terminal needs the "
                "run's ros.env to reach it, or to call its emergency stop."
            )
        return found

    def release(self) -> None:
        self._lock.release()

    def _claim(self, number: int, names: Sequence[str] = (), host: str = "") -> bool:
        """With no names, the whole domain."""
        self.number, self._lock = number, DomainLock(number)
        if not (taken := self._lock.take(*names, host=host) if names else self._lock.take_whole()):
            self.release()
        return taken

    def _has_nodes(self, number: int) -> bool:
        """Whether a discovery port of the domain is in use."""
        for participant in range(8 if self._online else 0):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                try:
                    probe.bind(("127.0.0.1", 7410 + 250 * number + 2 * participant))
                except OSError:
                    return True
        return False


def users_domain() -> int | None:
    """ROS_DOMAIN_ID, if it is set."""
    if not (text := os.environ.get("ROS_DOMAIN_ID", "").strip()):
        return None
    if not (text.isdecimal() and int(text) <= 232):
        raise InputError(f"ROS_DOMAIN_ID must be a number from 0 to 232, but is '{text}'")
    return int(text)


def light_profile(profile: Path) -> str:
    """For a node that sends no raw images. A segment takes its whole size in memory."""
    text = profile.read_text(encoding="utf-8")
    for tag, size in ("segment_size", 2**21), ("maxMessageSize", 2**19):
        text = re.sub(rf"(?<=<{tag}>)\d+", str(size), text)
    return text


def network_profile(hosts: Hosts) -> str:
    """The loopback profile on this host's own address, with every host as a peer."""
    ElementTree.register_namespace("", "http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles")
    profiles = ElementTree.parse(CONFIG / "dds/loopback.xml").getroot()
    for address in profiles.iterfind(".//{*}address"):
        address.text = hosts.here
    (peers,) = profiles.iterfind(".//{*}initialPeersList")
    for other in hosts.others:
        peers.append(peer := copy.deepcopy(peers[0]))
        peer[0][0].text = other
    return ElementTree.tostring(profiles, encoding="unicode", xml_declaration=True) + "\n"


def shared_memory_warning(nodes: int, light_nodes: int = 0) -> str | None:
    """Without room for their segments the nodes fall back on UDP, which drops camera frames."""
    needed = nodes * _SEGMENT_MB + light_nodes * _LIGHT_SEGMENT_MB
    free = shutil.disk_usage("/dev/shm").free // 10**6
    if free >= needed:
        return None
    return (
        f"/dev/shm has {free} MB free and the graph needs {needed} MB, so images may be lost. "
        "In Docker, pass --shm-size=512m."
    )


def free_dead_shared_memory() -> None:
    """A killed node leaves its segment in memory. Fast DDS's own tool removes the ownerless."""
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        subprocess.run(["fastdds", "shm", "clean"], capture_output=True, timeout=10)


def _loopback_is_up() -> bool:
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            answer = fcntl.ioctl(probe, _SIOCGIFFLAGS, struct.pack("40s", b"lo"))
    except OSError:
        return False
    return bool(struct.unpack_from("H", answer, 16)[0] & _IFF_UP)
