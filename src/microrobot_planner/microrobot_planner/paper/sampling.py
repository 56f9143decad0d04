"""One robot's side of Algorithm 1: its first small wTS_i, and the waypoints that it gains."""

import random
from collections.abc import Iterator

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from microrobot_core.board import Waypoint
from microrobot_planner.ltl.formula import Atom, Formula


def signed_atoms(formula: Formula, positive: bool = True) -> Iterator[tuple[Atom, bool]]:
    """Each atom, with False where it is negated. The left side of `->` is, and `<->` gives both."""
    if isinstance(formula, Atom):
        yield formula, positive
        return
    for index, arg in enumerate(formula.args):
        negated = formula.name == "!" or (formula.name == "->" and index == 0)
        yield from signed_atoms(arg, positive != negated)
        if formula.name == "<->":
            yield from signed_atoms(arg, not positive)


def adjacency(roadmap: nx.Graph) -> csr_array:
    """G_i as a matrix that is indexed by waypoints."""
    edges = np.array(roadmap.edges, np.int32).reshape(-1, 2)
    sources, targets = np.concatenate([edges, edges[:, ::-1]]).T
    return csr_array((np.ones(len(sources)), (sources, targets)), (max(roadmap) + 1,) * 2)


def initial_states(
    moves: csr_array, start: Waypoint, wanted: list[frozenset[Waypoint]], negated: set[Waypoint]
) -> list[Waypoint]:
    """Q'_{i,0}: shortest paths from the start through the places of Π_i, the nearest one next.

    They go round what is only in Π̄_i, where there is a way round. Of equally short paths, the one
    that adds the fewest states is taken.
    """
    large = moves.shape[0]
    avoided = np.isin(np.arange(large), list(negated.difference(*wanted)))
    states, here, weighted = {start: None}, start, moves.copy()
    while wanted := [place for place in wanted if place.isdisjoint(states)]:
        cost_to_enter = 2.0 * large**2 * avoided + large + 1
        cost_to_enter[list(states)] -= 1
        weighted.data = cost_to_enter[weighted.indices]
        distance, before = dijkstra(weighted, indices=here, return_predecessors=True)
        goals = [(distance[w], w) for place in wanted for w in place if w < large]
        nearest, goal = min(goals, default=(np.inf, here))
        if nearest == np.inf:
            break
        path = [goal]
        while path[-1] != here:
            path.append(int(before[path[-1]]))
        states.update(dict.fromkeys(reversed(path)))
        here = goal
    return list(states)


def samples(
    roadmap: nx.Graph, initial: list[Waypoint], negated: set[Waypoint], rng: random.Random
) -> Iterator[Waypoint]:
    """q_i^new for one iteration after another, until Q'_i has all that the robot can get to."""
    states, everything = set(initial), nx.node_connected_component(roadmap, initial[0])
    # Lines 1 to 5: S_i, where a visit might break the task.
    centres = [waypoint for waypoint in initial if waypoint in negated] or initial
    hops = 1  # line 6: n_i
    while len(states) < len(everything):
        before = len(states)
        for centre in centres:  # lines 11 and 12: S_i(κ_i)
            near = nx.single_source_shortest_path_length(roadmap, centre, hops)
            if candidates := sorted(near.keys() - states):
                states.add(new := rng.choice(candidates))  # line 8, with a uniform f_i
                yield new
        # Line 13, but only once these neighbourhoods are used up, as the paper's text has it.
        # Samples from further out would mostly be cut off from the rest.
        if len(states) == before:
            hops += 1
