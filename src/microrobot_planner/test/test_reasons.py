import json
import re
from itertools import combinations

import pytest

from microrobot_core.formats.task_file import parse_task
from microrobot_planner.ltl.parser import parse_task_formulas
from tests.support.answers import answer
from tests.support.paths import CASES

SMALL = map(json.loads, (CASES / "small.jsonl").read_text().splitlines())


def reason(keys):
    plan = answer({"robots": {"a": "c1", "b": "c64"}, **keys})
    assert plan.status == "infeasible"
    return plan.reason


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"task": "F a@c28", "obstacles": ["c28"]}, "'F a@c28' can never hold: c28 is an obstacle"),
        ({"task": "F a@c65"}, "c65 is on the board's border"),
        ({"task": "G F(a@c45 & b@c46)"}, "c45 and c46 are 4.33 mm apart"),
        ({"task": "F(a@c45 & a@c46)"}, "a cannot be on c45 and c46 at once"),
        ({"task": ["F a@c2", "G !b@c64"]}, "already break 'G !b@c64': b starts on c64"),
        ({"task": "F a@c8", "obstacles": [{"box": [3, 0, 4, 8]}]}, "obstacles are in the way"),
        (
            {"task": "F all@p", "places": {"p": ["c1", "c2", "c3"]}},
            "at best, c1 and c3 are 8.66 mm",
        ),
        ({"task": "G(a@c1 -> X a@c75)", "obstacles": ["c75"]}, "on c1; c75 is an obstacle"),
        ({"task": ["F G a@c45", "F G b@c46"]}, "both hold with the robots more than 15 mm apart"),
    ],
)
def test_an_impossible_task_says_why(keys, words):
    assert words in reason(keys)


def test_only_the_requirements_in_conflict_are_named_and_as_the_user_wrote_them():
    goals = ["G F b@c8", "always eventually a@c20", "F b@c57 & □ ¬a@c20", "F a@c3"]
    assert re.findall("'(.*?)'", reason({"task": goals})) == ["always eventually a@c20", "□ ¬a@c20"]


def test_of_two_conflicts_the_smaller_is_named():
    three = ["G F a@c2", "G(a@c2 -> F b@c56)", "G !b@c56"]
    two = ["F a@c17", "G !a@c17"]
    assert re.findall("'(.*?)'", reason({"task": three + two})) == two


def test_a_place_forbidden_to_everybody_is_seen_without_a_search():
    robots = {"a": "c1", "b": "c32", "c": "c1024", "d": "c993"}
    keys = {"board": "32x32", "robots": robots, "task": ["G F any@c100", "G !any@c100"]}
    assert reason(keys) == "'G F any@c100' and 'G !any@c100' cannot both hold"


@pytest.mark.slow
def test_a_conflict_is_found_among_a_fleets_requirements():
    text = (CASES / "fleet_16.yaml").read_text() + "  - F G r3@c500\n"
    named = re.findall("'(.*?)'", answer(parse_task(text)).reason)
    assert len(named) == 2
    assert "F G r3@c500" in named


@pytest.mark.slow
@pytest.mark.parametrize("task", [case["task"] for case in SMALL if case["moves"] is None])
def test_the_named_requirements_conflict_and_no_fewer_do(task):
    written = [formula.text for formula in parse_task_formulas(parse_task(json.dumps(task)))]
    why = answer(task).reason
    named = [text for text in dict.fromkeys(written) if f"'{text}'" in why]
    assert not answer({**task, "task": named}).exists
    for fewer in combinations(written, len(named) - 1) if named[1:] else ():
        assert answer({**task, "task": list(fewer)}).exists
