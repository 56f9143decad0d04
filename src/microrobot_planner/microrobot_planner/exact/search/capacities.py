"""A count that keeps robots out of a place is a capacity, which routes share as they come.

A witness allots the place to certain robots at certain times. That would fix their order before
any route is known.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from microrobot_planner.exact.kernels.formulas import AT_LEAST, Formulas
from microrobot_planner.exact.kernels.jit import Ints, Ints2
from microrobot_planner.exact.kernels.witness import Witness
from microrobot_planner.exact.search.tables import Tables


class Capacity(NamedTuple):
    """At most `room` of these robots are in the `place`, which their leaves keep them out of."""

    leaves: Ints
    robots: Ints
    place: NDArray[np.bool_]
    room: int


class Capacities:
    """`is_shared` says of each leaf whether it is part of one."""

    def __init__(self, tables: Tables) -> None:
        self.all: list[Capacity] = []
        self.is_shared = np.zeros(len(tables.formulas.leaves), bool)
        for leaves, least in _counts(tables.formulas):
            atoms = tables.formulas.leaves[leaves]
            if len(set(atoms["region"])) == 1 and tables.regions.wide[region := atoms["region"][0]]:
                place = tables.regions.labels[region] < 0
                self.all.append(Capacity(leaves, atoms["robot"], place, len(leaves) - least))
                self.is_shared[leaves] = True

    def for_robot(self, witness: Witness, paths: Ints2, robot: int) -> Witness:
        """It must keep out just while the others' paths fill a place."""
        needs = witness.needs.copy() if self.all else witness.needs
        for leaves, robots, place, room in self.all:
            if (is_own := robots == robot).any():
                others, leaf = paths[robots[~is_own], :-1], leaves[is_own][0]
                is_full = (place[others] & (others >= 0)).sum(axis=0) >= room
                is_full &= witness.needs[leaves].any(axis=0)
                needs[leaf, :-1] = is_full[:-1]
                needs[leaf, -1] |= is_full[-1]  # so that no robot parks in another's room
        return witness._replace(needs=needs)


def _counts(formulas: Formulas) -> Iterator[tuple[Ints, int]]:
    """The leaves and the least of each count that has its leaves to itself."""
    indices = np.flatnonzero(formulas.nodes["operator"] == AT_LEAST)
    for conjunct in np.unique(formulas.first_node.searchsorted(indices, side="right") - 1):
        nodes = formulas.nodes[formulas.first_node[conjunct] : formulas.first_node[conjunct + 1]]
        children = [
            formulas.children[at:][:size] for at, size in nodes[["first_child", "children"]]
        ]
        parents = Counter(np.concatenate(children).tolist())
        for node, own in zip(nodes, children, strict=True):
            if node["operator"] == AT_LEAST and all(parents[child] == 1 for child in own.tolist()):
                yield nodes["leaf"][own], int(node["amount"])
