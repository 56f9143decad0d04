"""The text that `explain` gives."""

from collections.abc import Iterator
from itertools import islice

from microrobot_core.geometry import describe_point
from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.explanation.milestones import Milestones
from microrobot_planner.explanation.start import decided
from microrobot_planner.explanation.wording import as_written, bracketed, in_words
from microrobot_planner.explanation.written import Written, written_formulas
from microrobot_planner.ltl.formula import conjuncts
from microrobot_planner.verification.pricing import broken_by
from microrobot_planner.verification.pushes import read_pushes
from microrobot_planner.verification.verifier import in_task_order, shape_faults, verify

_MAX_MILESTONES = 40  # for one conjunct


def explain(task: Task, plan: Plan | None = None) -> str:
    """Each formula fully bracketed and in words and, given a plan, how that plan meets it.

    An invalid plan is followed too, if it has a waypoint for each robot in each step.
    """
    written = written_formulas(task)
    verdict = verify(task, plan) if plan else None
    plan = in_task_order(task, plan) if plan and not any(shape_faults(task, plan)) else None
    milestones = Milestones(task, plan) if plan else None
    lost = [each.requirement for each in broken_by(task, plan)] if plan and verdict else []
    blocks = [
        "\n".join(_requirement(task, each, milestones, each.requirement in lost))
        for each in written
    ]
    if task.deliveries:
        blocks.append("\n".join(_deliveries(task, plan if verdict else None)))
    if verdict is not None:
        summary = f"The plan is {'valid' if verdict else 'invalid'}: {verdict.message}"
        blocks.append(summary + (f"\n{_shape(plan)}" if plan else ""))
    return "\n\n".join(blocks) + "\n"


def _requirement(
    task: Task, written: Written, milestones: Milestones | None, is_lost: bool
) -> Iterator[str]:
    requirement, formula, penalty = written
    yield f"{requirement.where}: {' '.join(requirement.text.split())}"
    yield f"  reads  {bracketed(formula)}"
    if penalty is not None:
        fate = "it may be given up"
        if milestones:
            fate = f"the plan {'keeps it' if milestones.holds(formula) else 'gives it up'}"
            if is_lost and milestones.holds(formula):
                fate = "the routes keep it, but the track of a push gives it up"
        yield f"  soft   {fate}; its penalty is {penalty}"
    for part in conjuncts(formula):
        yield f"  means  {in_words(part, task)}"
        if (settled := decided(part, task)) is not None:
            yield f"           the start already {'meets' if settled else 'breaks'} this"
        if milestones and not milestones.holds(part):
            yield f"           not met by the plan: {as_written(part)}"
        elif milestones:
            lines = milestones.of(part)
            yield from (f"           {line}" for line in islice(lines, _MAX_MILESTONES))
            yield from ("           and more" for _ in islice(lines, 1))


def _deliveries(task: Task, plan: Plan | None) -> Iterator[str]:
    """The plan must be valid. A delivery of a part that already lies there has no push."""
    pushes = [found.push for found in read_pushes(task, plan)] if plan else []
    pushes = [push for push in pushes if push.delivers]
    yield f"{task.name}: deliveries, in this order"
    for delivery in task.deliveries:
        who = delivery.robot or "some robot"
        yield f"  means  {who} pushes {delivery.part} to {describe_point(delivery.to)}"
        if pushes and (pushes[0].part, pushes[0].end) == (delivery.part, delivery.to):
            push = pushes.pop(0)
            yield f"           met at step {push.end_step} ({push.robot})"
        elif plan:
            yield "           the part lies there already"


def _shape(plan: Plan) -> str:
    first, last = len(plan.prefix), plan.steps() - 1
    if first == last:
        return f"Step 0 is the start. From step {first} on, the team stands still."
    return f"Step 0 is the start. Steps {first} to {last} are the lap, which repeats for ever."
