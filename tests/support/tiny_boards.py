"""Tasks so small that every short plan can be listed, and formulas with their written-out twins."""

import json
from functools import cache
from itertools import combinations, product

from hypothesis import strategies as st

from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import Plan


def short_plans(task, length):
    """Every way for the team to move with up to this many entries, whatever the formulas say."""
    board = task.board

    def steps(state):
        near = ([w, *(n for n in board.neighbours(w) if not task.why_unusable(n))] for w in state)
        for after in product(*near):
            if all(task.apart(*pair) for pair in combinations(zip(state, after, strict=True), 2)):
                yield after

    paths = [(tuple(task.robots.values()),)]
    for path in paths:
        following = list(steps(path[-1]))
        paths += [(*path, state) for state in following if len(path) < length]
        for cut, state in enumerate(path):
            if state in following:
                yield Plan(
                    status="feasible", engine="", robots=(), prefix=path[:cut], suffix=path[cut:]
                )


def tiny_task(texts, check="swept", **more):
    keys = {"board": "2x2", "robots": {"a": "c1", "b": "c4"}, "places": {"side": ["c2", "c4"]}}
    keys |= {"separation": "0.5 pitch", "separation_check": check, "task": texts}
    return parse_task(json.dumps(keys | more))


@cache
def all_short_plans(check):
    return list(short_plans(tiny_task("true", check), 5))


def _later(steps, text):
    return f"{'X ' * steps}({text})"


def _window(operator, first, width, left, right):
    """Straight from the manual's definitions."""
    last = first + width
    if operator == "X":
        return f"X[{last}] ({right[0]})", _later(last, right[1])
    steps = range(first, last + 1)
    if operator in "FG":
        joiner = " | " if operator == "F" else " & "
        return f"{operator}[{first},{last}] ({right[0]})", joiner.join(
            _later(k, right[1]) for k in steps
        )
    sign = "!" * (operator == "R")
    ways = (
        " & ".join(
            [_later(k, f"{sign}({right[1]})"), *(_later(j, f"{sign}({left[1]})") for j in range(k))]
        )
        for k in steps
    )
    return f"({left[0]}) {operator}[{first},{last}] ({right[0]})", f"{sign}(({') | ('.join(ways)}))"


def _count(word, number, group, robots, place):
    def at_least(count):
        sets = (
            " & ".join(f"{r}@{place}" for r in some) or "true"
            for some in combinations(robots, count)
        )
        return f"({' | '.join(f'({each})' for each in sets) or 'false'})"

    if word in ("any", "all"):
        who = f"{word}({group})" if group else word
        return f"{who}@{place}", at_least(1 if word == "any" else len(robots))
    least, most = at_least(number), f"!{at_least(number + 1)}"
    plain = {"atleast": least, "atmost": most, "exactly": f"{least} & {most}"}[word]
    return f"{word}({number}{f' of {group}' * bool(group)})@{place}", plain


def _quantified(word, group, robots, robot, body):
    """One robot's name becomes the variable."""
    variable, joiner = f"v{len(body[0])}", " & " if word == "forall" else " | "
    own = body[0].replace(f"{robot}@", f"{variable}@")
    plain = joiner.join(f"({body[1].replace(f'{robot} @', f'{each}  @')})" for each in robots)
    return f"{word} {variable}{f' in {group}' * bool(group)} ({own})", plain


def twins(teams, places, leaves=3):
    """A formula, and its equal without bounds, counts or quantifiers. Group "" is the team."""
    place, team = st.sampled_from(places), st.sampled_from(list(teams.items()))
    robot = st.sampled_from(teams[""])
    word = st.sampled_from(["any", "all", "atleast", "atleast", "atmost", "atmost", "exactly"])
    named = st.builds(lambda who, where: (f"{who}@{where}", f"{who} @{where}"), robot, place)
    counts = st.builds(lambda w, k, t, p: _count(w, k, *t, p), word, st.integers(0, 3), team, place)

    def unary(operator, inner):
        return tuple(f"{operator} ({text})" for text in inner)

    def binary(operator, left, right):
        return tuple(f"({a}) {operator} ({b})" for a, b in zip(left, right, strict=True))

    def around(inner):
        steps, quantifier = st.integers(0, 2), st.sampled_from(["forall", "exists"])
        windows = st.builds(_window, st.sampled_from("XFFGGUUR"), steps, steps, inner, inner)
        return st.one_of(
            windows,
            windows.map(lambda pair: pair),
            st.builds(unary, st.sampled_from(["!", "X", "F", "G", "G F", "F G"]), inner),
            st.builds(binary, st.sampled_from(["&", "|", "->", "U", "R"]), inner, inner),
            st.builds(
                lambda w, t, r, body: _quantified(w, *t, r, body), quantifier, team, robot, inner
            ),
        )

    pairs = st.recursive(named | named.map(lambda pair: pair) | counts, around, max_leaves=leaves)
    return pairs.filter(lambda pair: len(pair[1]) < 1500)
