"""The hosts file, which spreads a graph over several machines."""

import socket
from dataclasses import dataclass
from ipaddress import IPv4Address
from pathlib import Path

from pydantic import Field

from microrobot_core.errors import InputError
from microrobot_core.files import read_text
from microrobot_core.parsing.document import Document, FormatVersion, Section


class _File(Section):
    format: FormatVersion = 1
    domain: int = Field(ge=0, le=101)
    main: IPv4Address
    planner: IPv4Address | None = None
    vision: IPv4Address | None = None
    coil_driver: IPv4Address | None = None


@dataclass(frozen=True)
class Hosts:
    """Each host is its address. `here` is this machine, and `main` has every node not `placed`."""

    domain: int
    main: str
    placed: dict[str, str]
    here: str

    @property
    def others(self) -> list[str]:
        return sorted({self.main, *self.placed.values()} - {self.here})

    def runs_here(self, node: str) -> bool:
        # The first two share a pty, and the dispatcher does the planning.
        owner = {"sim": "coil_driver", "dispatcher": "planner"}.get(node, node)
        return self.placed.get(owner, self.main) == self.here


def load_hosts(path: str | Path) -> Hosts:
    document = Document(read_text(path, "hosts file"), str(path))
    file = document.validate(_File)
    given = {key: value for key, value in file if isinstance(value, IPv4Address)}
    for key, address in given.items():
        if address.is_loopback or address.is_multicast or address.is_unspecified:
            problem = f"expected the address of one machine on the network, but got {address}"
            raise InputError(document.describe((key,), problem))
    placed = {key: str(address) for key, address in given.items()}
    addresses = sorted(set(placed.values()))
    own = [address for address in addresses if _is_own(address)]
    if len(own) != 1:
        found = f"has {' and '.join(own)}" if own else f"has none of {', '.join(addresses)}"
        raise InputError(
            f"{path}: each machine must be in it under one address, and this one {found}. "
            "'ip address' lists its own."
        )
    return Hosts(file.domain, placed.pop("main"), placed, own[0])


def _is_own(address: str) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((address, 0))
        except OSError:
            return False
    return True
