"""From a formula's text to its tree.

Spot never sees the user's text: it would read `Goal` as `G(oal)`, and say nothing.
"""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

from microrobot_core.board import Waypoint, typed_waypoint
from microrobot_core.errors import Faults, InputError, nearest, shown
from microrobot_core.limits import MAX_ATOMS, MAX_FORMULA_DEPTH
from microrobot_core.parsing.literals import lookalike
from microrobot_core.task import Requirement, Task
from microrobot_planner.ltl import forms
from microrobot_planner.ltl.formula import (
    FALSE,
    TRUE,
    Atom,
    Formula,
    Op,
    Quantified,
    Timed,
    conjuncts,
)
from microrobot_planner.ltl.lexer import (
    Token,
    hint_for,
    name_in,
    needs_quotes,
    operator_words,
    tokens,
)
from microrobot_planner.ltl.names import Names

_BINDING = {"<->": 1, "->": 2, "|": 3, "&": 4, "U": 5, "R": 5, "W": 5}
_UNARY_BINDING = 6
_OPERANDS = ("!", "X", "F", "G", "(", "atom", "true", "false", "forall", "exists")
_LINE_ENDS = dict.fromkeys(map(ord, "\t\n\r\v\f\x1c\x1d\x1e\x85\u2028\u2029"), " ")
_LOOK_ON = 2000  # tokens after a fault of syntax whose names are still checked
_EXCERPT = 60  # characters on either side of a fault


@dataclass(frozen=True)
class Parsed(Requirement):
    """A requirement whose formula is given, and need not be what its text says."""

    formula: Formula


def parse_task_formulas(task: Task) -> list[Formula]:
    """The task's top-level conjuncts. Raises one InputError for all the formulas at fault."""
    parsed = formula_faults(task, faults := Faults())
    faults.raise_any()
    return parsed


def parse_soft_formulas(task: Task) -> list[Formula]:
    """One for each of the task's soft tasks."""
    return parse_requirements(task, [each.requirement for each in task.soft])


def parse_requirements(task: Task, requirements: Sequence[Requirement]) -> list[Formula]:
    """One formula for each, which is not split into conjuncts."""
    names, faults = Names(task), Faults()
    parsed = [_parse(requirement, names, faults) for requirement in requirements]
    faults.raise_any()
    return parsed


def formula_faults(task: Task, faults: Faults) -> list[Formula]:
    """Adds what is wrong with any formula. The hard conjuncts are good only if nothing is."""
    parsed, names = [], Names(task)
    for requirement in task.requirements:
        formula = _parse(requirement, names, faults)
        parsed += [formula] if isinstance(requirement, Parsed) else conjuncts(formula)
    for each in task.soft:
        _parse(each.requirement, names, faults)
    return parsed


def _parse(requirement: Requirement, names: Names, faults: Faults) -> Formula:
    if isinstance(requirement, Parsed):
        return requirement.formula
    return _Parser(requirement, names, faults).parse()


class _SyntaxError(Exception):
    """The fault is recorded, and the rest of the formula has no sure structure."""


class _Parser:
    """Precedence climbing. Each rule returns a formula and the height of its tree."""

    def __init__(self, requirement: Requirement, names: Names, faults: Faults) -> None:
        self._requirement, self._names, self._faults = requirement, names, faults
        self._text = requirement.text.translate(_LINE_ENDS).rstrip()
        self._end = Token("end", len(self._text), len(self._text) + 1)
        self._tokens: Iterator[Token] = tokens(self._text)
        self._last, self._next = self._end, next(self._tokens, self._end)
        self._variables: list[str] = []  # those in scope, outermost first
        self._copies = 1  # that they make of what is being read

    def parse(self) -> Formula:
        try:
            formula, _ = self._expression(0, 0)
            if self._next.kind == ")":
                self._fail(f"this {self._shown(self._next)} closes nothing", self._next)
            elif self._next.kind != "end":
                self._expected("an operator such as &")
        except _SyntaxError:
            for _ in range(_LOOK_ON):
                if (token := self._take()).kind == "end":
                    break
                if token.kind == "atom":
                    self._atom(token)
                elif token.kind in ("forall", "exists"):
                    self._variables.append(self._name(token.robot))
            return TRUE
        return formula

    def _expression(self, binding: int, depth: int) -> tuple[Formula, int]:
        first = self._next
        left, height = self._operand(depth)
        while _BINDING.get(name := self._next.kind, -1) >= binding:
            args = [left]
            while self._next.kind == name:
                self._take()
                window = self._window(name)
                # & and | collect all their operands. The others group to the right.
                right, tall = self._expression(_BINDING[name] + (name in "&|"), depth + 1)
                args.append(right)
                height = max(height, tall)
            left, height = self._operator(name, window, args, first), height + 1
            self._check_depth(height - 1)
        return left, height

    def _operand(self, depth: int) -> tuple[Formula, int]:
        self._check_depth(depth)
        if self._next.kind not in _OPERANDS:
            self._expected("a formula such as ROBOT@PLACE")
        token = self._take()
        if token.kind == "atom":
            return self._atom(token), 0
        self._count(self._copies > 1, token)
        if token.kind in ("true", "false"):
            return replace(TRUE if token.kind == "true" else FALSE, text=self._since(token)), 0
        if token.kind in ("forall", "exists"):
            return self._quantified(token, depth)
        if token.kind != "(":
            window = self._window(token.kind)
            operand, height = self._expression(_UNARY_BINDING, depth + 1)
            return self._operator(token.kind, window, [operand], token), height + 1
        inner, height = self._expression(0, depth + 1)
        closing = "]" if lookalike(self._text[token.start]) == "[" else ")"
        if self._next.kind == "end":
            self._fail(f"this {self._shown(token)} is never closed", token)
        elif self._next.kind != ")" or lookalike(self._text[self._next.start]) != closing:
            self._expected(f"an operator or '{closing}'")
        self._take()
        return replace(inner, bracketed=True) if isinstance(inner, Op | Timed) else inner, height

    def _window(self, operator: str) -> tuple[int, int] | None:
        if self._next.kind != "window":
            return None
        token = self._take()
        try:
            return forms.read_window(operator, self._text[slice(*token.detail or (0, 0))])
        except InputError as error:
            self._report(str(error), token.start, token.end)
            return None

    def _operator(
        self, name: str, window: tuple[int, int] | None, args: list[Formula], first: Token
    ) -> Formula:
        if window:
            return Timed(name, *window, tuple(args), self._since(first))
        return Op(name, tuple(args), self._since(first))

    def _quantified(self, token: Token, depth: int) -> tuple[Formula, int]:
        variable, robots = self._name(token.robot), [0]
        group = self._name(token.detail) if token.detail else None
        if not variable:
            self._fail(f"expected a name for each robot, as in {token.kind} r (F r@PLACE)", token)
        if variable in self._names.task.robots or variable.lower() in ("any", "all"):
            self._report(f"{shown(variable)} has a meaning already. Take a new name.", *token.robot)
        try:
            robots = self._names.group(group)
        except InputError as error:
            self._report(str(error), *token.detail or token.robot)
        self._variables.append(variable)
        self._copies *= len(robots)
        body, height = self._expression(_UNARY_BINDING, depth + 1)
        index = -len(self._variables)
        self._variables.pop()
        self._copies //= len(robots)
        name = "&" if token.kind == "forall" else "|"
        each = tuple(forms.instance(body, index, robot) for robot in robots)
        text = self._since(token)
        return Quantified(
            name, each, text, variable=variable, group=group or "", body=body
        ), height + 1

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_FORMULA_DEPTH:
            self._tokens = iter(())
            self._fail(f"nested more than {MAX_FORMULA_DEPTH} deep, which is the limit", self._next)

    def _take(self) -> Token:
        self._last, self._next = self._next, next(self._tokens, self._end)
        return self._last

    def _since(self, first: Token) -> str:
        return self._text[first.start : self._last.end]

    def _shown(self, token: Token) -> str:
        return shown(self._text[token.start : token.end])

    def _name(self, span: tuple[int, int]) -> str:
        return name_in(self._text[slice(*span)])

    def _atom(self, token: Token) -> Formula:
        who, word, number, robots = self._name(token.robot), "", 0, [0]
        waypoints = frozenset[Waypoint]()
        try:
            if token.detail:
                word = lookalike(who).lower().replace("_", "")
                number, robots = forms.read_count(
                    word, self._text[slice(*token.detail)], self._names
                )
            elif who in self._variables:
                robots = [self._variables[::-1].index(who) - len(self._variables)]
            else:
                joiner, robots = self._names.robots(who)
                word = {"|": "any", "&": "all"}.get(joiner, "")
        except InputError as error:
            self._report(self._unquoted(token) or str(error), *token.detail or token.robot)
        if place := self._text[slice(*token.place)]:
            try:
                waypoints = self._names.place(name_in(place))
            except InputError as error:
                self._report(self._unquoted(token) or str(error), *token.place)
        else:
            hint = ". Name coordinates under 'places'." * (self._next.kind == "(")
            self._report(f"expected a place after '@'{hint}", token.start, token.end)
        self._count(len(robots), token)
        if word:
            return forms.count(word, number, robots, waypoints, self._since(token))
        return Atom(robots[0], waypoints, self._since(token))

    def _count(self, atoms: int, token: Token) -> None:
        self._names.atoms += atoms * self._copies
        if self._names.atoms > MAX_ATOMS:
            problem = (
                f"the limit is {MAX_ATOMS:,} atoms. any@, all@ and counts have one for each robot, "
                "and all that is inside forall or exists counts once for each."
            )
            self._report(problem, token.start, token.end)
            self._faults.raise_any()

    def _unquoted(self, token: Token) -> str:
        """The fault, if a token is part of a declared name that needs quotes."""
        task = self._names.task
        for name in (*task.robots, *task.places):
            at = self._text.find(
                name, max(token.start - len(name) + 1, 0), token.end + len(name) - 1
            )
            if at >= 0 and self._text[at - 1 : at] != '"' and needs_quotes(name):
                return f'in a formula, this name needs double quotes: "{name:.60}"'
        return ""

    def _expected(self, what: str) -> NoReturn:
        token = self._next
        found = self._text[token.start : token.end]
        if token.kind not in ("word", "sign"):
            but = f"found {shown(found)}" if found else "the formula ends"
            self._fail(f"expected {what}, but {but}", token)
        hint = hint_for(found)
        if token.kind == "sign":
            code = "" if found.isascii() else f" (U+{ord(found[0]):04X})"
            problem = f"unexpected {'word' if found[1:] else 'character'} {shown(found)}{code}"
        else:
            problem = f"{shown(found)} is neither an operator nor of the form ROBOT@PLACE"
            hint = hint or self._word_hint(found)
        self._fail(self._unquoted(token) or problem + f". {hint}" * bool(hint), token)

    def _word_hint(self, word: str) -> str:
        task = self._names.task
        if word in (*task.robots, *self._variables):
            return f"Write {word}@PLACE."
        if word in task.places or typed_waypoint(word):
            return f"Say who is there, as in any@{word}."
        if word.lower() in ("any", "all", "atleast", "atmost", "exactly"):
            return "Write any(GROUP)@PLACE, all@PLACE or atleast(2 of GROUP)@PLACE, for example."
        if word[0].isdigit():
            return "Time bounds are written as in F[0,30]."
        near = nearest(word, operator_words(), 0.7)
        return f"Did you mean '{near}'?" if near else ""

    def _fail(self, problem: str, token: Token) -> NoReturn:
        self._report(problem, token.start, token.end)
        raise _SyntaxError

    def _report(self, problem: str, start: int, end: int) -> None:
        where, left = self._requirement.where, max(start - _EXCERPT, 0)
        for offset, line in getattr(self._requirement, "lines", ()):
            where = line if offset <= start else where
        excerpt = "".join(
            c if c.isprintable() else "?" for c in self._text[left : start + _EXCERPT]
        )
        before, within = excerpt[: start - left], excerpt[start - left : end - left]
        pointer = " " * _width(before) + "^" * max(_width(within), 1)
        self._faults.add(where, f"{problem}\n    {excerpt}\n    {pointer}")


def _width(text: str) -> int:
    """In a terminal's columns."""
    spacing = (sign for sign in text if unicodedata.category(sign) not in ("Mn", "Me"))
    return sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in spacing)
