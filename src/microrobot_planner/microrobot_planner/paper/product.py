"""The `product` engine: the paper's baseline, which searches the whole product automaton."""

from collections.abc import Iterator

import networkx as nx

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.paper.answers import Answers
from microrobot_planner.paper.buchi import Buchi
from microrobot_planner.paper.product_automaton import ProductAutomaton
from microrobot_planner.roadmap import roadmap


def solve(task: Task, memory_limit: float) -> Iterator[Plan]:
    """Ever better answers, of which the last is final. The limit is in bytes."""
    answers, graph = Answers(task, "product", memory_limit), roadmap(task)
    # Q_i: every waypoint that robot i can get to.
    starts = list(task.robots.values())
    component = {w: part for part in nx.connected_components(graph) for w in part}
    counts = [len(component[start]) for start in starts]
    # The formula of a large team can take minutes to translate, so look at PTS first.
    fits = answers.fits(counts)
    yield answers.so_far
    if not fits:
        return
    buchi = Buchi(task)
    fits = answers.fits(counts, buchi)
    yield answers.so_far
    if fits:
        product = ProductAutomaton(task, graph, buchi)
        product.update([sorted(component[start] - {start}) for start in starts])
        yield from answers.search(product, complete=True)
