"""One node of the graph."""

from typing import NamedTuple


class NodeSpec(NamedTuple):
    """A node, and its executable, are both called `name`. One that `speaks` keeps the terminal."""

    package: str
    name: str
    parameters: dict[str, object]
    speaks: bool = False
