"""Keeping a graph on this machine or its hosts, and apart from every other graph there."""

import contextlib
import copy
import fcntl
import os
import re
import shutil
import socket
import struct
import subprocess
from pathlib import Path
from xml.etree import ElementTree

from microrobot_bringup.graph.hosts import Hosts
from microrobot_core.errors import InputError
from microrobot_core.files import CONFIG, write_whole

PROFILE_VARIABLE = "FASTRTPS_DEFAULT_PROFILES_FILE"

_DOMAINS = range(1, 102)  # 0 is everyone's default; higher ones use Linux's ephemeral ports
_SEGMENT_MB, _LIGHT_SEGMENT_MB = 37, 4  # with Fast DDS's overhead
_SIOCGIFFLAGS, _IFF_UP = 0x8913, 1


class Domain:
    """A ROS domain that no other run on this machine has, until `release` or the process's end.

    It is ROS_DOMAIN_ID if that is set and no run has it. A run that must `join` the user's own
    nodes has no other choice, and takes ROS's default of 0 if it is not set. Nor has a run on
    several `hosts`, whose file names the domain.
    """

    def __init__(self, join: bool = False, hosts: Hosts | None = None) -> None:
        self._hosts, self._online, self._locks = hosts, _loopback_is_up(), list[int]()
        if hosts:
            self._share(hosts)
            return
        wanted = os.environ.get("ROS_DOMAIN_ID", "").strip()
        if wanted and not (wanted.isdecimal() and int(wanted) <= 232):
            raise InputError(f"ROS_DOMAIN_ID must be a number from 0 to 232, but is '{wanted}'")
        if (wanted or join) and self._claim(int(wanted or 0)):
            return
        if join:
            raise InputError(
                f"another run has ROS domain {wanted or 0}, in which the camera's topic is "
                "expected. End it, or give the camera and this run another ROS_DOMAIN_ID."
            )
        if not any(not self._has_nodes(number) and self._claim(number) for number in _DOMAINS):
            raise InputError("cannot claim a ROS domain: all are taken, or /dev/shm is read-only")

    @property
    def environment(self) -> dict[str, str]:
        """What a process needs to join the domain. The empty values undo a user's own settings."""
        profile = CONFIG / "dds" / ("loopback.xml" if self._online else "no_network.xml")
        return {
            "ROS_DOMAIN_ID": str(self.number),
            "RMW_IMPLEMENTATION": "rmw_fastrtps_cpp",
            PROFILE_VARIABLE: str(profile.resolve()),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # leaves discovery to the profile
            "SKIP_DEFAULT_XML_FILE": "1",
            "ROS_LOCALHOST_ONLY": "",
            "ROS_STATIC_PEERS": "",
            "ROS_DISCOVERY_SERVER": "",
        }

    def settings(self, folder: Path) -> dict[str, str]:
        """`environment`, but for several hosts with a profile of their own, put in the folder."""
        if not self._hosts:
            return self.environment
        write_whole(profile := folder / "dds.xml", network_profile(self._hosts))
        return {**self.environment, PROFILE_VARIABLE: str(profile)}

    def release(self) -> None:
        while self._locks:
            os.close(self._locks.pop())

    def _share(self, hosts: Hosts) -> None:
        """Hosts that are containers or network namespaces may have one /dev/shm between them."""
        number = hosts.domain
        if not (self._claim(number, kind=fcntl.LOCK_SH) and self._claim(number, f"-{hosts.here}")):
            self.release()
            raise InputError(
                f"another run on this machine has ROS domain {number}. End it, or put another "
                "domain in the hosts file."
            )

    def _claim(self, number: int, host: str = "", kind: int = fcntl.LOCK_EX) -> bool:
        # The lock lies beside DDS's shared memory, so whoever shares the one sees the other.
        path = Path(f"/dev/shm/microrobot-domain-{number}{host}.lock")
        try:
            # Linux refuses O_CREAT on another user's file in a folder like this one.
            lock = os.open(path, os.O_RDONLY if path.exists() else os.O_RDONLY | os.O_CREAT, 0o444)
        except OSError:
            return False
        try:
            fcntl.flock(lock, kind | fcntl.LOCK_NB)
        except OSError:
            os.close(lock)
            return False
        self.number = number
        self._locks.append(lock)
        return True

    def _has_nodes(self, number: int) -> bool:
        """Whether a discovery port of the domain is in use."""
        for participant in range(8 if self._online else 0):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                try:
                    probe.bind(("127.0.0.1", 7410 + 250 * number + 2 * participant))
                except OSError:
                    return True
        return False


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
