"""Two hosts and a cable, made of network namespaces that no one else has."""

import os
import subprocess
from contextlib import ExitStack

import pytest

from tests.support.running import PATIENCE

ADDRESSES = "10.77.0.1", "10.77.0.2"
_HOLD = ["sh", "-c", "echo; exec cat"]


def unshared(*kinds):
    """The prefix that gives a command namespaces of its own, in which it is root."""
    prefix = ["unshare", "--map-root-user", *kinds]
    if subprocess.run([*prefix, "true"], capture_output=True, timeout=PATIENCE).returncode:
        pytest.skip("this user may not make namespaces")
    return prefix


class TwoHosts(ExitStack):
    """`prefixes` run a command on either. The namespaces end with the `with` block.

    They share a /dev/shm that no one else has, so even ROS's default domain is theirs alone.
    """

    def __enter__(self):
        self.prefixes = []
        self._hold(unshared("--net", "--mount"))
        mount = [*self.prefixes[0], "mount", "-t", "tmpfs", "none", "/dev/shm"]
        subprocess.run(mount, check=True, timeout=PATIENCE)
        second = self._hold([*self.prefixes[0], "unshare", "--net"])
        self._ip(0, f"link add name cable type veth peer name cable netns {second}")
        for host, address in enumerate(ADDRESSES):
            self._ip(host, f"address add {address}/24 dev cable")
            self._ip(host, "link set dev lo up")
            self._ip(host, "link set dev cable up")
        return self

    def plug(self, plugged):
        self._ip(0, f"link set dev cable {'up' if plugged else 'down'}")

    def _hold(self, prefix):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = self.enter_context(subprocess.Popen([*prefix, *_HOLD], **pipes))
        holder.stdout.readline()
        enter = ["nsenter", "--user", "--net", "--mount", "--preserve-credentials", "--wd"]
        self.prefixes.append([*enter, f"--target={holder.pid}"])
        return holder.pid

    def _ip(self, host, words):
        env = {**os.environ, "PATH": f"{os.environ['PATH']}:/usr/sbin"}
        command = [*self.prefixes[host], "ip", *words.split()]
        subprocess.run(command, check=True, timeout=PATIENCE, env=env)
