"""How a plan meets a formula: the step that meets each goal, and the rules that it never uses."""

from collections.abc import Iterator
from itertools import groupby

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.explanation.wording import as_written, has_operands, operands, operator_of
from microrobot_planner.ltl.formula import Atom, Formula, Quantified, Timed, atoms, is_temporal
from microrobot_planner.ltl.semantics import entry_at, truth

_MAX_STEPS_LISTED = 8


class Milestones:
    """For a plan with its robots in the task's order. Step 0 is the start."""

    def __init__(self, task: Task, plan: Plan) -> None:
        self._task, self._plan = task, plan
        self._truths: dict[Formula, list[bool]] = {}

    def holds(self, formula: Formula, step: int = 0) -> bool:
        if formula not in self._truths:
            self._truths[formula] = truth(formula, self._plan)
        return self._truths[formula][entry_at(self._plan, step)]

    def of(self, formula: Formula, step: int = 0) -> Iterator[str]:
        """A line for each thing that makes the formula hold from this step, as it must."""
        operator, args = operator_of(formula), operands(formula)
        if isinstance(formula, Quantified):
            for binding, instance in self._instances(formula, step):
                yield from (f"{binding}: {line}" for line in self.of(instance, step))
        elif operator == "->" and not self.holds(args[0], step):
            now = f" at step {step}" if step else " at the start" * (not is_temporal(args[0]))
            yield f"never comes into play: {as_written(args[0])} does not hold{now}"
        elif not is_temporal(formula):
            yield f"met at step {step}: {as_written(formula)}{self._who(formula, step)}"
        elif operator in ("&", "|", "->"):
            true = [arg for arg in args[operator == "->" :] if self.holds(arg, step)]
            for arg in true if operator == "&" else true[:1]:
                yield from self.of(arg, step)
        elif operator == "X":
            yield from self.of(args[0], step + (formula.last if isinstance(formula, Timed) else 1))
        elif operator in ("F", "U", "W"):
            yield from self._goal(formula, step)
        elif operator == "G":
            yield from self._rule(args[0], self._window(formula, step), formula)
        else:
            yield f"holds from step {step}: {as_written(formula)}"

    def _window(self, formula: Formula, step: int) -> range:
        """The steps that its operator looks at, short of those which only repeat a lap."""
        first = step + (formula.first if isinstance(formula, Timed) else 0)
        end = max(first, len(self._plan.prefix)) + len(self._plan.suffix)
        return range(
            first, min(end, step + formula.last + 1) if isinstance(formula, Timed) else end
        )

    def _goal(self, formula: Formula, step: int) -> Iterator[str]:
        goal = operands(formula)[-1]
        met = next((s for s in self._window(formula, step) if self.holds(goal, s)), None)
        if met is None:
            yield f"{as_written(goal)} never happens, so {as_written(operands(formula)[0])} is kept"
            return
        lines = self.of(goal, met)
        deadline = f" (due by step {step + formula.last})" if isinstance(formula, Timed) else ""
        yield next(lines) + deadline
        yield from lines

    def _rule(self, rule: Formula, steps: range, always: Formula) -> Iterator[str]:
        """`rule` holds in all the steps, which are those of the operator of `always`."""
        operator, args = operator_of(rule), operands(rule)
        if isinstance(rule, Quantified) and operator == "forall":
            for binding, instance in self._instances(rule, steps[0]):
                yield from (f"{binding}: {line}" for line in self._rule(instance, steps, always))
        elif operator == "&" and (is_temporal(rule) or any(map(_trigger, args))):
            for arg in args:
                yield from self._rule(arg, steps, always)
        elif trigger := _trigger(rule):
            yield from self._response(rule, trigger, steps, endless=not isinstance(always, Timed))
        elif operator == "F" and not isinstance(always, Timed):
            yield from self._recurrence(args[0])
        elif isinstance(always, Timed):
            last = steps[0] + always.last - always.first
            yield f"kept from step {steps[0]} to step {last}: {as_written(rule)}"
        else:
            yield f"kept from step {steps[0]} on: {as_written(rule)}"

    def _response(
        self, rule: Formula, trigger: Formula, steps: range, endless: bool
    ) -> Iterator[str]:
        if not (fired := [step for step in steps if self.holds(trigger, step)]):
            when = "" if endless else " within the bounds"
            yield f"never comes into play: {as_written(trigger)} never holds{when}"
            return
        yield f"comes into play at {self._listed(fired, endless)}: {as_written(trigger)}"
        response = next(arg for arg in operands(rule)[1:] if self.holds(arg, fired[0]))
        yield from self.of(response, fired[0])

    def _recurrence(self, goal: Formula) -> Iterator[str]:
        plan = self._plan
        met = [step for step in range(len(plan.prefix), plan.steps()) if self.holds(goal, step)]
        if is_temporal(goal):
            yield from (f"{line}, and so in every lap" for line in self.of(goal, met[0]))
        elif len(met) == len(plan.suffix):
            since = next((s for s in range(met[0], 0, -1) if not self.holds(goal, s - 1)), 0)
            yield f"met at step {since}, and true from then on: {as_written(goal)}"
        else:
            yield f"met at {self._listed(met)}: {as_written(goal)}"

    def _instances(self, formula: Quantified, step: int) -> list[tuple[str, Formula]]:
        """Those that make it hold, each with its robot."""
        robots = self._task.groups[formula.group] if formula.group else self._task.robots
        pairs = zip(robots, formula.args, strict=True)
        true = [(f"{formula.variable} = {r}", arg) for r, arg in pairs if self.holds(arg, step)]
        return true if formula.name == "&" else true[:1]

    def _who(self, formula: Formula, step: int) -> str:
        """The robots that meet a goal which names none."""
        if has_operands(formula) or isinstance(formula, Atom):
            return ""
        robots, state = self._plan.robots, self._plan.state(step)
        there = [robots[a.robot] for a in atoms(formula) if state[a.robot] in a.waypoints]
        return f" ({', '.join(there)})" * bool(there)

    def _listed(self, steps: list[int], endless: bool = True) -> str:
        runs = [[s for _, s in run] for _, run in groupby(enumerate(steps), lambda p: p[1] - p[0])]
        shown = [f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs]
        shown[_MAX_STEPS_LISTED:] = ["..."] * (len(shown) > _MAX_STEPS_LISTED)
        again = ""
        if endless and steps[-1] >= len(self._plan.prefix):
            again = ", and in every lap" if len(self._plan.suffix) > 1 else ", and from then on"
        return f"step{'s' * (len(steps) > 1)} {', '.join(shown)}{again}"


def _trigger(rule: Formula) -> Formula | None:
    """p, in `p -> q` and in `!p | q`."""
    operator, args = operator_of(rule), operands(rule)
    if operator == "|" and operator_of(args[0]) == "!":
        return operands(args[0])[0]
    return args[0] if operator == "->" else None
