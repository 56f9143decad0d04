"""What the robots' starts alone say about a formula."""

from microrobot_core.plan import Plan
from microrobot_core.task import Task
from microrobot_planner.ltl.formula import Atom, Count, Formula, Timed, is_temporal
from microrobot_planner.ltl.semantics import truth


def decided(formula: Formula, task: Task) -> bool | None:
    """Its truth on every plan, where the start plainly settles that. Otherwise None."""
    if isinstance(formula, Atom | Count) or not is_temporal(formula):
        start = tuple(task.robots.values())
        still = Plan(status="feasible", engine="", robots=tuple(task.robots), suffix=(start,))
        return truth(formula, still)[0]
    values = [decided(arg, task) for arg in formula.args]
    first, last = values[0], values[-1]
    if isinstance(formula, Timed) and formula.first:
        return None
    if isinstance(formula, Timed) and not formula.last:
        return last
    match formula.operator if isinstance(formula, Timed) else formula.name:
        case "!":
            return _negated(first)
        case "&":
            return _negated(_any([*map(_negated, values)]))
        case "|":
            return _any(values)
        case "->":
            return _any([_negated(first), last])
        case "<->":
            return None if None in values else first == last
        case "F":
            return first or None
        case "G":
            return False if first is False else None
        case "U" | "W":
            return last if last or first is False else None
        case "R":
            return last if last is False or first else None
    return None


def _negated(value: bool | None) -> bool | None:
    return None if value is None else not value


def _any(values: list[bool | None]) -> bool | None:
    return True if True in values else None if None in values else False
