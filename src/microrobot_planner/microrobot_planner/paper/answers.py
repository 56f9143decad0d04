"""What the two engines report: sizes, refusals, plans and proofs that there is none."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

from microrobot_core.plan import Plan, Sizes, count_moves, describe_count
from microrobot_core.task import Task
from microrobot_planner.paper.buchi import Buchi
from microrobot_planner.paper.dijkstra import UNREACHED
from microrobot_planner.paper.product_automaton import ProductAutomaton
from microrobot_planner.paper.synthesis import plans

# Two searches' costs and parents, and room for their queues and for lists of states.
_BYTES_PER_STATE = 36


class Answers:
    """`so_far` is the answer to give if the engine is stopped now."""

    def __init__(self, task: Task, engine: str, memory_limit: float) -> None:
        self._memory_limit = memory_limit
        self.so_far = Plan(
            status="unknown", engine=engine, robots=tuple(task.robots), lower_bound=0
        )

    def fits(
        self, counts: Iterable[int], buchi: Buchi | None = None, iterations: int | None = None
    ) -> bool:
        """Note the sizes |Q_i| and |Q_B|. If their product is too large, the answer says so."""
        systems = tuple(counts)
        states = math.prod(systems) * (buchi.size if buchi else 1)
        sizes = Sizes(transition_systems=systems, iterations=iterations)
        if buchi:
            sizes = replace(sizes, automaton=buchi.size, product=states)
        room = int(min(self._memory_limit / (_BYTES_PER_STATE + len(systems)), UNREACHED))
        reason = ""
        if states > room:
            what = "product automaton" if buchi else "product transition system alone"
            limit = f"the memory limit of {self._memory_limit / 1e9:g} GB"
            reason = (
                f"the {what} would have {describe_count(states)} states, and "
                f"{limit if room < UNREACHED else 'the engine'} has room for {describe_count(room)}"
            )
        self.so_far = replace(self.so_far, sizes=sizes, reason=reason)
        return not reason

    def search(self, product: ProductAutomaton, complete: bool) -> Iterator[Plan]:
        """Ever better answers from a product. It is `complete` if it has every reachable state."""
        sizes = self.so_far.sizes and replace(self.so_far.sizes, reachable=len(product.reachable()))
        self.so_far = replace(self.so_far, sizes=sizes)
        yield self.so_far
        for prefix, suffix in plans(product):
            moves = count_moves(prefix, suffix)
            # The cost of a lap depends on the automaton, but that of coming to rest does not.
            bound = moves if complete and len(suffix) == 1 else 0
            self.so_far = replace(
                self.so_far,
                status="optimal" if moves == bound else "feasible",
                prefix=prefix,
                suffix=suffix,
                moves=moves,
                lower_bound=bound,
            )
            yield self.so_far
        if complete and not self.so_far.exists:
            yield self.infeasible("the complete product automaton has no accepting cycle")

    def infeasible(self, reason: str) -> Plan:
        return replace(self.so_far, status="infeasible", lower_bound=None, reason=reason)
