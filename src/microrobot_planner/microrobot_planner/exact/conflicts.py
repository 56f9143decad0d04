"""Words for why a task has no plan: a smallest set of requirements that conflict."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations

from microrobot_planner.exact.automata.profiles import TooLargeError
from microrobot_planner.exact.kernels.basics import DEAD
from microrobot_planner.exact.motion import Incumbent
from microrobot_planner.exact.portfolio import race
from microrobot_planner.exact.problem import Problem, Setting
from microrobot_planner.exact.summaries import Summaries
from microrobot_planner.ltl.formula import FALSE, Formula, robots_of

_TRIAL_WORK = 300_000  # for one subset, beyond twice the work of the proof itself
_TRIALS = 10  # the whole explanation may take as much as this many such trials
_MAX_QUOTED = 12
_MAX_MISSES = 3
_UNSURE = " (fewer requirements may conflict too)"


def explain(setting: Setting, written: Sequence[Formula], proof_work: int) -> Iterator[str]:
    """Ever better reasons, for requirements that are proven to conflict."""
    for formula in written:
        if reason := _plainly_impossible(setting, formula):
            yield reason
            return
    yield _conflict(written) + _UNSURE
    trials = _Trials(_TRIAL_WORK + 2 * proof_work)
    core = _shrink(lambda formulas: trials.has_plan(setting, formulas) is False, [], list(written))
    yield _conflict(core) + _UNSURE * (len(core) > 1)
    # No requirement can be left out of that set, but a different one may be smaller.
    is_smallest = not trials.undecided
    for subset in chain.from_iterable(combinations(written, n) for n in range(1, len(core))):
        if trials.left <= 0:
            is_smallest = False
            break
        if not set(subset) <= set(core):
            has_plan = trials.has_plan(setting, subset)
            is_smallest &= has_plan is not None
            if has_plan is False:
                core = list(subset)
                break
    doubt = _UNSURE * (len(core) > 1 and not is_smallest)
    yield _conflict(core) + _cause(setting, core, trials) + doubt


class _Trials:
    def __init__(self, each: int) -> None:
        self._each, self.left, self.undecided = each, _TRIALS * each, 0

    def has_plan(self, setting: Setting, formulas: Sequence[Formula]) -> bool | None:
        """None if the work that a trial is allowed does not decide it."""
        incumbent, spent = Incumbent(), 0
        problem = Problem(setting, formulas)
        for work in race(problem, not problem.can_stop, incumbent):
            spent += work
            if incumbent.best or spent > self._each:
                break
        self.left -= spent + 2000
        if incumbent.best or incumbent.bound == math.inf:
            return bool(incumbent.best)
        self.undecided += 1
        return None


def _shrink(
    conflict: Callable[[list[Formula]], bool], kept: list[Formula], doubtful: list[Formula]
) -> list[Formula]:
    """Those of the doubtful that are needed for a conflict with the kept (Junker's QuickXplain)."""
    if len(doubtful) <= 1:
        return doubtful
    first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
    second = [] if conflict(kept + first) else _shrink(conflict, kept + first, second)
    if second and conflict(kept + second):
        return second
    return _shrink(conflict, kept + second, first) + second


def _plainly_impossible(setting: Setting, formula: Formula) -> str | None:
    try:
        conjuncts = [setting.conjunct(part) for part in setting.parts(formula)]
    except TooLargeError:
        return None
    if any(conjunct.automaton.is_empty for conjunct in conjuncts):
        return _conflict([formula]) + _notes(setting, [formula])
    summaries, letter = Summaries(conjuncts), 0
    starts = list(setting.task.robots.items())
    for atom, bit in summaries.bits.items():
        letter += bit * (starts[atom.robot][1] in atom.waypoints)
    if summaries.after(0, letter) != DEAD:
        return None
    where = ", ".join(f"{starts[r][0]} starts on c{starts[r][1]}" for r in robots_of(formula))
    notes = _notes(setting, [formula]).replace(":", ";", 1)
    return f"the robots' starts already break '{formula.text}': {where}{notes}"


def _conflict(formulas: Sequence[Formula]) -> str:
    *others, last = [f"'{formula.text}'" for formula in formulas]
    if len(formulas) > _MAX_QUOTED:
        others, last = others[:_MAX_QUOTED], f"{len(formulas) - _MAX_QUOTED} more"
    if not others:
        return f"{last} can never hold"
    return f"{', '.join(others)} and {last} cannot {'all' if others[1:] else 'both'} hold"


def _cause(setting: Setting, core: Sequence[Formula], trials: _Trials) -> str:
    """The separation or the obstacles, if the requirements are shown to have a plan without."""
    task, notes = setting.task, _notes(setting, core)
    if len(task.robots) > 1 and trials.has_plan(Setting(replace(task, separation=-1.0)), core):
        return f" with the robots more than {task.describe_length(task.separation)} apart{notes}"
    if not notes and (task.obstacle_boxes or task.obstacle_waypoints):
        clear = replace(task, obstacle_boxes=(), obstacle_waypoints=frozenset())
        if trials.has_plan(Setting(clear), core):
            return ": obstacles are in the way"
    return notes


def _notes(setting: Setting, formulas: Sequence[Formula]) -> str:
    """Why places or meetings in these formulas are out of the question."""
    setting.normal.notes.clear()
    for formula in formulas:
        setting.normal.of(formula)
    notes = [*setting.normal.notes, *_too_far(setting, formulas)]
    return ": " + "; ".join(dict.fromkeys(notes)) if notes else ""


def _too_far(setting: Setting, formulas: Sequence[Formula]) -> Iterator[str]:
    """The nearest misses of deadlines that fail by distance alone."""
    problem, names = Problem(setting, formulas), list(setting.task.robots)
    misses = [miss for miss in problem.too_far if miss[2]] * (FALSE in problem.formulas)
    for atom, moves, steps in sorted(misses, key=lambda miss: miss[1] - miss[2])[:_MAX_MISSES]:
        place = f"c{min(atom.waypoints)}" if len(atom.waypoints) == 1 else "there"
        way = "to get " + "to " * (place != "there") + place
        yield f"{names[atom.robot]} needs {moves} steps {way}, and has {steps}"
