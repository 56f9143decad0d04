"""The `reduced` engine: Algorithm 1, which grows small transition systems until they hold a plan.

Its lines for a single robot are in `sampling`. Algorithm 2 is `ProductAutomaton.update`.
"""

import random
from collections.abc import Iterator
from itertools import count, islice

import networkx as nx

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.paper.answers import Answers
from microrobot_planner.paper.buchi import Buchi
from microrobot_planner.paper.product_automaton import ProductAutomaton
from microrobot_planner.paper.sampling import adjacency, initial_states, samples, signed_atoms
from microrobot_planner.roadmap import roadmap


def solve(task: Task, memory_limit: float, seed: int = 0) -> Iterator[Plan]:
    """Ever better answers, of which the last is final. The limit is in bytes."""
    answers, graph = Answers(task, "reduced", memory_limit), roadmap(task)
    atoms = [pair for formula in parse_task_formulas(task) for pair in signed_atoms(formula)]
    component = {w: part for part in nx.connected_components(graph) for w in part}
    moves, rng = adjacency(graph), random.Random(seed)
    new, counts, full_counts, samplers = [], [], [], []
    for i, start in enumerate(task.robots.values()):
        own = [(atom.waypoints, positive) for atom, positive in atoms if atom.robot == i]
        wanted = [place for place, positive in own if positive]  # Π_i
        negated = {w for place, positive in own if not positive for w in place}  # Π̄_i
        states = initial_states(moves, start, wanted, negated)  # Q'_{i,0}
        new.append(states[1:])
        counts.append(len(states))
        full_counts.append(len(component[start]))
        samplers.append(samples(graph, states, negated, rng))

    # The formula of a large team can take minutes to translate, so look at PTS_0 first.
    fits = answers.fits(counts, iterations=0)
    yield answers.so_far
    if not fits:
        return
    buchi = Buchi(task)
    product = ProductAutomaton(task, graph, buchi)
    if not len(product.reachable()):  # more waypoints cannot help
        yield answers.infeasible("the task's automaton accepts nothing that begins with the start")
        return

    for m in count():
        fits = answers.fits(counts, buchi, iterations=m)
        yield answers.so_far
        if not fits:
            return
        product.update(new)  # P_0, and from then on lines 9 and 10
        complete = counts == full_counts
        yield from answers.search(product, complete)
        if answers.so_far.exists or complete:  # line 7
            return
        new = [list(islice(sampler, 1)) for sampler in samplers]  # line 8
        counts = [before + len(more) for before, more in zip(counts, new, strict=True)]
