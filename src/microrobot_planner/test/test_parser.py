import json
import re
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_planner.ltl.formula import Atom, Op
from microrobot_planner.ltl.parser import parse_task_formulas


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


@pytest.mark.slow
@given(st.lists(st.sampled_from([*'GFXUW!&|()@"-> ', "a@c1", "true", "<->"]), min_size=1))
def test_any_text_gives_a_formula_or_an_input_error(pieces):
    try:
        parsed = parse("".join(pieces))
    except InputError:
        return
    assert all(part.text for part in parsed)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("☐♦a@c1 ⇒ ◯(a@c2 ⟺ ⊤)", "G F a@c1 -> X(a@c2 <-> true)"),
        ("a@c1 –> a@c2 => a@c3 --> false", "a@c1 -> a@c2 -> a@c3 -> false"),
        ("𝐆 𝐅 a@c₁ ∧ ¬𝑎@c2 𝒰 a@c3.", "G F a@c1 & !a@c2 U a@c3"),
        ("Ｇ（！a＠c1 ＆ a@c2）", "G(!a@c1 & a@c2)"),
        ("gf a@c1 AND Always [a@c2 u Any@c3]", "G F a@c1 & G(a@c2 U any@c3)"),
        ("[ ] < > a @ c1", "G F a@c1"),
        ("◻\ufe0f F “my robot”@drop–off", 'G F "my robot"@drop-off'),
        (
            r"$\square\Diamond a@c1 \wedge \left(\neg a@c2\;\mathcal{U} a@c3\right)$",
            "GF a@c1 & (!a@c2 U a@c3)",
        ),
        (
            r"\phi_{\text{task}}=&(\Diamond \pi_{a}^{{\bf{c}}_{45}})\\&\vee \pi^{c_2}_a",
            "F a@c45 | a@c2",
        ),
    ],
)
def test_pasted_formulas(text, same):
    assert parse(text) == parse(same)


@pytest.mark.parametrize(
    "name", ["größe", "机器人", "रोबोट", "หุ่นยนต์", "ربات\u200cها", "l'étoile", "🔴"]
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_names_in_any_script_need_no_quotes(name, form):
    formula = "F {0}@{0}".format(unicodedata.normalize(form, name))
    task = parse_task(f"robots: {{{name}: c1}}\nplaces: {{{name}: c2}}\ntask: {formula}")
    assert parse_task_formulas(task) == [Op("F", (Atom(0, frozenset([2])),))]


def test_names_that_look_alike_stay_apart():
    text = "robots: {a1: c1, a₁: c64}\nplaces: {c_2: c3}\ntask: a₁@c_2"
    assert parse_task_formulas(parse_task(text)) == [Atom(1, frozenset([3]))]
    with pytest.raises(InputError, match="unknown robot"):
        parse_task_formulas(parse_task(text.replace("a₁@", "a¹@")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a@c1 ^ a@c2", "'and' to some"),
        ("a@c1 V a@c2", "'or' to some"),
        ("a@c1 / a@c2", "single quotes"),
        ("F<=5 a@c1", "Time bounds are written as in"),
        ("?? a@c1", "UTF-8"),
        ("\uf0e0 a@c1", "symbol font"),
        ("alwys a@c1", "Did you mean 'always'"),
        ("F my robot@c1", 'needs double quotes: "my robot"'),
        ("F Goal@a", "the robot comes first"),
        ("F a@45", "Did you mean 'c45'"),
        ("G(a@c1]", r"expected an operator or '\)'"),
        (r"G \neg \pi_{\text{obs}}", "ROBOT@PLACE"),
        ("(" * 60 + "true" + " & true | true)" * 60, "nested more than 100"),
    ],
)
def test_doubtful_formulas_get_advice(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@pytest.mark.parametrize("start", ["", "|", ">-"])
def test_each_fault_of_a_long_formula_has_its_own_line(start):
    text = f"robots: {{a: c1}}\ntask: {start}\n  F a@c1 &\n  F b@c1 &\n\n  F a@c1 ; F a@c0\n"
    with pytest.raises(InputError) as caught:
        parse_task_formulas(parse_task(text))
    assert re.findall(r"task:(\d)", str(caught.value)) == ["4", "6", "6"]


def test_the_pointer_allows_for_wide_letters():
    with pytest.raises(InputError) as caught:
        parse_task_formulas(parse_task("robots: {机器: c1}\ntask: F 机器@家"))
    assert str(caught.value).splitlines()[1:] == ["    F 机器@家", "           ^^"]
