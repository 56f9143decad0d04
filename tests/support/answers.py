"""Running the exact engine to its end, and checking all that it says on the way."""

import json

from microrobot_core.formats.task_file import parse_task
from microrobot_planner.exact import solve
from microrobot_planner.verification.verifier import verify


def answer(task):
    task = parse_task(json.dumps(task)) if isinstance(task, dict) else task
    *earlier, last = solve(task)
    assert last.status in ("optimal", "infeasible")
    assert all(verify(task, plan) for plan in (*earlier, last) if plan.exists)
    if last.exists:
        assert all(plan.lower_bound <= last.moves == last.lower_bound for plan in (*earlier, last))
    return last
