import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from microrobot_core.errors import InputError
from microrobot_core.task_file import parse_task
from microrobot_planner.formula import Atom, Op
from microrobot_planner.parser import parse_task_formulas


def parse(text):
    task = {
        "robots": {"a": "c1", "Fred": "c64", "my robot": "c8"},
        "places": {"Goal": "c45", "drop-off": ["c2", "c3"]},
        "task": text,
    }
    return parse_task_formulas(parse_task(json.dumps(task, ensure_ascii=False), name="t.yaml"))


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("!P U Q", "(!P) U Q"),
        ("G P U X Q", "(G P) U (X Q)"),
        ("P U Q R S W P", "P U (Q R (S W P))"),
        ("P U Q U S", "P U (Q U S)"),
        ("F(P & Q U S)", "F(P & (Q U S))"),
        ("P | Q & S", "P | (Q & S)"),
        ("P -> Q | S", "P -> (Q | S)"),
        ("P -> Q -> S", "P -> (Q -> S)"),
        ("P <-> Q -> S", "P <-> (Q -> S)"),
        (r"[]<>(P && Q || ~S /\ P \/ Q)", "G F(P & Q | !S & P | Q)"),
        ("□◇○¬(P ∧ Q ∨ S → P ↔ Q)", "GFX!(P & Q | S -> P <-> Q)"),
        ("always eventually next not P until Q", "G F X !P U Q"),
        ("P and Q or S implies P", "P&Q|S->P"),
    ],
)
def test_precedence_and_spellings(text, same):
    def spelt(formula):
        return parse(formula.replace("P", "a@c1").replace("Q", "a@c2").replace("S", "a@c3"))

    assert spelt(text) == spelt(same)


def test_names_are_never_read_as_operators():
    assert parse("Fred@Goal") == [Atom(1, frozenset([45]))]
    assert parse('F "my robot"@drop-off') == [Op("F", (Atom(2, frozenset([2, 3])),))]


def test_any_and_all():
    each = tuple(Atom(robot, frozenset([45])) for robot in range(3))
    assert parse("any@Goal & all@Goal") == [Op("|", each), Op("&", each)]


def test_conjuncts_keep_the_users_words():
    texts = [part.text for part in parse("[]<> a@c1 && (F a@c2 & (a@c1 U  a@c3))")]
    assert texts == ["[]<> a@c1", "F a@c2", "a@c1 U  a@c3"]


@pytest.mark.parametrize(
    ("text", "message", "pointed"),
    [
        ("G F Ferd@c1", "unknown robot 'Ferd'. Did you mean 'Fred'", "Ferd"),
        ("G Fa@c1", "put a space after it", "Fa"),
        ("F a@goal", "unknown place 'goal'. Did you mean 'Goal'", "goal"),
        ("F a@c146", "not on the 8x8 board", "c146"),
        ("F a@", "expected a place", "a@"),
        ("F Goal", "neither an operator nor", "Goal"),
        ("G (F a@c1", "never closed", "("),
        ("F a@c1)", "closes nothing", ")"),
        ("F a@c1 F a@c2", "expected an operator", "F"),
        ("F a@c1 &", "the formula ends", ""),
        ("F a@c1 ; a@c2", "unexpected character ';'", ";"),
        ("!" * 500 + "true", "nested more than", "!"),
    ],
)
def test_errors_point_at_the_cause(text, message, pointed):
    with pytest.raises(InputError, match=message) as caught:
        parse(text)
    first, excerpt, pointer = str(caught.value).splitlines()
    assert first.startswith("t.yaml:1: ")
    assert excerpt[pointer.index("^") : len(pointer)] == pointed


@given(st.lists(st.sampled_from([*'GFXUW!&|()@"-> ', "a@c1", "true", "<->"]), min_size=1))
def test_any_text_gives_a_formula_or_an_input_error(pieces):
    try:
        parsed = parse("".join(pieces))
    except InputError:
        return
    assert all(part.text for part in parsed)
