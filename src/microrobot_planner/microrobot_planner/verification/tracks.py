"""The `G` formulas that a pushing robot breaks where its track leaves its route."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from microrobot_core.board import Waypoint
from microrobot_core.plan import Plan, Push
from microrobot_planner.ltl.formula import Formula, Quantified, Timed, is_temporal, rule_of
from microrobot_planner.ltl.semantics import truth
from microrobot_planner.verification.pushes import Found


def breaches(
    formulas: Sequence[Formula], plan: Plan, pushes: Sequence[Found]
) -> Iterator[tuple[Push, Waypoint, Formula]]:
    """Each push, a waypoint that it passes, and one of these conjuncts that forbids that."""
    for push, run, floor in pushes:
        rules = [formula for formula in formulas if _is_a_rule_during(formula, push)]
        state, robot = plan.state(push.start_step), plan.robots.index(push.robot)
        for cell in floor.cells(run) if rules else ():
            there = replace(plan, prefix=(), suffix=((*state[:robot], cell, *state[robot + 1 :]),))
            yield from ((push, cell, rule) for rule in rules if not truth(rule, there)[0])


def _is_a_rule_during(formula: Formula, push: Push) -> bool:
    if isinstance(formula, Quantified) and formula.name == "&":
        return _is_a_rule_during(formula.body, push)
    if isinstance(formula, Timed) and formula.operator == "G":
        covers = formula.first <= push.start_step and push.end_step <= formula.last
        return covers and not is_temporal(formula.args[0])
    return bool(rule_of(formula))
