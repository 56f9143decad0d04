"""One robot's side of Algorithm 1: its first small wTS_i, and the waypoints that it gains."""

import random
from collections.abc import Iterator
from itertools import count

import networkx as nx

from microrobot_core.board import Waypoint
from microrobot_planner.formula import Atom, Formula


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


def initial_states(
    roadmap: nx.Graph, start: Waypoint, wanted: list[frozenset[Waypoint]], negated: set[Waypoint]
) -> list[Waypoint]:
    """Q'_{i,0}: shortest paths from the start through the places of Π_i, the nearest one next.

    They go round what is only in Π̄_i, where there is a way round. Of equally short paths, the one
    that adds the fewest states is taken.
    """
    avoided = negated.difference(*wanted)
    states, here, large = {start: None}, start, len(roadmap)

    def weight(_: Waypoint, to: Waypoint, __: object) -> int:
        return large**3 * (to in avoided) + large + (to not in states)

    while wanted := [place for place in wanted if place.isdisjoint(states)]:
        before, distance = nx.dijkstra_predecessor_and_distance(roadmap, here, weight=weight)
        goals = [(distance[w], w) for place in wanted for w in place if w in distance]
        if not goals:
            break
        path = [min(goals)[1]]
        while path[-1] != here:
            path.append(before[path[-1]][0])
        states.update(dict.fromkeys(reversed(path)))
        here = path[0]
    return list(states)


def samples(
    roadmap: nx.Graph, initial: list[Waypoint], negated: set[Waypoint], rng: random.Random
) -> Iterator[Waypoint]:
    """q_i^new for one iteration after another, until Q'_i has all that the robot can get to."""
    states, everything = set(initial), nx.node_connected_component(roadmap, initial[0])
    # Lines 1 to 5: S_i, where a visit might break the task.
    centres = [waypoint for waypoint in initial if waypoint in negated] or initial
    # Lines 6 and 11 to 14: κ_i goes through S_i, and then n_i goes up.
    for hops in count(1):
        for centre in centres:
            if len(states) == len(everything):
                return
            near = nx.single_source_shortest_path_length(roadmap, centre, hops)
            # Line 8, with a uniform f_i. A neighbourhood with nothing new is passed over.
            if candidates := sorted(near.keys() - states):
                states.add(new := rng.choice(candidates))
                yield new
