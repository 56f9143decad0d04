"""Words for why a task has no plan: a smallest set of requirements that conflict."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, combinations

from microrobot_planner.exact.kernels.basics import DEAD, NEVER
from microrobot_planner.exact.motion import Standing
from microrobot_planner.exact.problem import Problem, Setting
from microrobot_planner.exact.race import race
from microrobot_planner.exact.summaries import Summaries
from microrobot_planner.formula import Formula, robots_of

_TRIAL_WORK = 300_000  # for one subset, beyond twice the work of the proof itself
_TRIALS = 10  # the whole explanation may take as much as this many such trials
_MAX_QUOTED = 12


def explain(setting: Setting, written: Sequence[Formula], proof_work: int) -> Iterator[str]:
    """Ever better reasons, for requirements that are proven to conflict."""
    for formula in written:
        if reason := _plainly_impossible(setting, formula):
            yield reason
            return
    yield _conflict(written)
    trials = _Trials(setting, _TRIAL_WORK + 2 * proof_work)
    core = _shrink(trials, [], list(written))
    yield _conflict(core)
    # No requirement can be left out of that set, but a different one may be smaller.
    for subset in chain.from_iterable(combinations(written, n) for n in range(1, len(core))):
        if trials.left <= 0:
            break
        if not set(subset) <= set(core) and trials.conflict(subset):
            core = list(subset)
            break
    yield _conflict(core) + _cause(setting, core, trials.each)


class _Trials:
    def __init__(self, setting: Setting, each: int) -> None:
        self._setting, self.each, self.left = setting, each, _TRIALS * each

    def conflict(self, formulas: Sequence[Formula]) -> bool:
        """Whether these requirements are proven to have no plan, with the work that is allowed."""
        standing, spent = Standing(), 0
        for work in race(Problem(self._setting, formulas), True, standing):
            spent += work
            if standing.best or spent > self.each:
                break
        self.left -= spent + 2000
        return standing.bound == math.inf


def _shrink(trials: _Trials, kept: list[Formula], doubtful: list[Formula]) -> list[Formula]:
    """Those of the doubtful that are needed for a conflict with the kept (Junker's QuickXplain)."""
    if len(doubtful) <= 1:
        return doubtful
    first, second = doubtful[: len(doubtful) // 2], doubtful[len(doubtful) // 2 :]
    second = [] if trials.conflict(kept + first) else _shrink(trials, kept + first, second)
    first = (
        [] if second and trials.conflict(kept + second) else _shrink(trials, kept + second, first)
    )
    return first + second


def _plainly_impossible(setting: Setting, formula: Formula) -> str | None:
    conjuncts = [setting.conjunct(part) for part in setting.parts(formula)]
    if any(conjunct.automaton.is_empty for conjunct in conjuncts):
        return _conflict([formula]) + _notes(setting, [formula])
    summaries, letter = Summaries(conjuncts), 0
    starts = list(setting.task.robots.items())
    for atom, bit in summaries.bits.items():
        letter += bit * (starts[atom.robot][1] in atom.waypoints)
    if summaries.after(0, letter) != DEAD:
        return None
    where = ", ".join(f"{starts[r][0]} starts on c{starts[r][1]}" for r in robots_of(formula))
    return f"the robots' starts already break '{formula.text}': {where}"


def _conflict(formulas: Sequence[Formula]) -> str:
    *others, last = [f"'{formula.text}'" for formula in formulas]
    if len(formulas) > _MAX_QUOTED:
        others, last = others[:_MAX_QUOTED], f"{len(formulas) - _MAX_QUOTED} more"
    if not others:
        return f"{last} can never hold"
    return f"{', '.join(others)} and {last} cannot {'all' if others[1:] else 'both'} hold"


def _cause(setting: Setting, core: Sequence[Formula], work: int) -> str:
    """What about the board or the separation makes these requirements conflict, if anything."""
    task = setting.task
    notes = _notes(setting, core)
    if len(task.robots) > 1 and not _Trials(Setting(replace(task, separation=-1.0)), work).conflict(
        core
    ):
        separation = task.describe_length(task.separation)
        return f" with the robots more than {separation} apart{notes}"
    if task.obstacle_boxes or task.obstacle_waypoints:
        clear = replace(task, obstacle_boxes=(), obstacle_waypoints=frozenset())
        if not notes and not _Trials(Setting(clear), work).conflict(core):
            notes = ": obstacles are in the way"
    problem = Problem(setting, core)
    stuck = [
        name
        for r, name in enumerate(task.robots)
        if problem.about[r] and problem.solo(r, True).least >= NEVER
    ]
    return f"{notes}; {stuck[0]} cannot do its part even alone on the board" if stuck else notes


def _notes(setting: Setting, formulas: Sequence[Formula]) -> str:
    """Why places or meetings in these formulas are out of the question."""
    setting.normal.notes.clear()
    for formula in formulas:
        setting.normal.of(formula)
    return ": " + "; ".join(dict.fromkeys(setting.normal.notes)) if setting.normal.notes else ""
