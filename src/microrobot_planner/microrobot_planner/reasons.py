"""Words for why a task has no plan. They explain a proof and are no part of it."""

from microrobot_planner.normal_form import split
from microrobot_planner.parser import parse_task_formulas
from microrobot_planner.problem import Problem
from microrobot_planner.summaries import DEAD, Summaries
from microrobot_planner.team_space import TeamSpace


def impossible_conjunct(problem: Problem) -> str | None:
    """The reason, if one of the user's conjuncts is plainly impossible by itself."""
    starts = problem.task.robots.values()
    for formula in parse_task_formulas(problem.task):
        problem.normal.notes.clear()
        parts = split(problem.normal.of(formula))
        notes = "; ".join(dict.fromkeys(problem.normal.notes))
        automata = [problem.automaton(part) for part in parts]
        if any(automaton.is_empty for automaton in automata):
            return f"'{formula.text}' can never hold{': ' if notes else ''}{notes}"
        summaries = Summaries(automata)
        letter = sum(summaries.letter(*robot) for robot in enumerate(starts))
        if summaries.after(summaries.empty, letter) == DEAD:
            return f"the robots' starts already break '{formula.text}'"
    return None


def after_search(problem: Problem, space: TeamSpace) -> str:
    """The reason once the search has run out of states."""
    for name, situation in zip(problem.task.robots, space.start[0], strict=True):
        if situation.is_hopeless:
            return f"{name} cannot do what the task asks of it, even alone on the board"
    separation = problem.task.describe_length(problem.task.separation)
    return f"no motion meets all the requirements with the robots more than {separation} apart"
