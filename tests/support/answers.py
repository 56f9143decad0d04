"""Running the exact engine to its end, and checking all that it says on the way."""

import json
from contextlib import closing
from dataclasses import replace
from itertools import count

from microrobot_core.formats.task_file import parse_task
from microrobot_planner.exact import solve
from microrobot_planner.verification.verifier import verify


def answer(task, objective=None):
    task = parse_task(json.dumps(task)) if isinstance(task, dict) else task
    task = replace(task, objective=objective or task.objective)
    *earlier, last = solve(task)
    assert last.status in ("optimal", "infeasible")
    assert all(verify(task, plan) for plan in (*earlier, last) if plan.exists)
    if last.exists:
        assert all(plan.bound <= last.figure == last.bound for plan in (*earlier, last))
        assert all(plan.lower_bound <= last.moves for plan in (*earlier, last))
        assert task.objective != "cost" or task.costs or task.soft or last.lower_bound == last.moves
    return last


def first(task, is_good=lambda plan: True, turns=20_000):
    """The first plan that is good. The searches count their work, so `turns` is no timing."""
    turn = count()

    def checkpoint():
        assert next(turn) < turns, "no such plan"

    with closing(solve(task, checkpoint)) as answers:
        for plan in answers:
            assert not plan.exists or verify(task, plan)
            if plan.exists and is_good(plan):
                return plan
    raise AssertionError(f"no such plan: the last is {plan}")
