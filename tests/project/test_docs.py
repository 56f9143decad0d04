"""The manual's examples work."""

import ast
import re
import shlex
from itertools import groupby
from pathlib import Path

import pytest

from microrobot_bringup.cli import app
from microrobot_bringup.cli.app import main
from microrobot_bringup.graph import hosts
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import parse_task
from microrobot_planner.explanation.doubts import formula_warnings
from microrobot_planner.explanation.report import explain
from microrobot_planner.ltl.parser import parse_task_formulas
from microrobot_planner.planning import plan
from tests.support.answers import answer
from tests.support.manual import PAGES, examples
from tests.support.paths import ROOT


def test_the_readmes_task():
    (text,) = examples("README.md", "yaml")
    assert plan(parse_task(text)).moves == 28


def test_the_file_formats(custom_rig, tmp_path):
    task, rig = examples("docs/reference/files.md", "yaml")
    assert plan(parse_task(task)).exists
    assert str(custom_rig(rig).board) == "12x6"
    (tmp_path / "plan.json").write_text(*examples("docs/reference/files.md", "json"))
    assert load_plan(tmp_path / "plan.json").moves == 3


def test_the_wiring_example(custom_rig):
    layout = custom_rig(*examples("docs/hardware/hardware.md", "yaml")).layout()
    assert (layout.coils[0], layout.coils[16]) == ((1, 0, 1, 1.2), (0, 0, -1, 1.1))


def test_the_python_example():
    names = {}
    exec(*examples("docs/reference/python.md", "python"), names)
    assert names["best"].exists


def test_the_first_task(tmp_path, monkeypatch, capsys):
    page = "docs/guide/first-task.md"
    (task,), (planned, refused) = examples(page, "yaml"), examples(page, "text")
    monkeypatch.chdir(tmp_path)
    Path("task.yaml").write_text(task)
    for command in examples(page, "sh"):
        assert main(shlex.split(command)[1:]) == 0
    printed = capsys.readouterr().out
    assert planned.strip() in printed
    assert "Run completed" in printed
    assert all(Path(name).stat().st_size for name in ("board.png", "first_run/report.html"))
    Path("task.yaml").write_text(task.replace("F blue", "F bleu"))
    assert main(["verify", "task.yaml", "plan.json"]) == 2
    assert capsys.readouterr().err == refused


def test_the_example_of_explain():
    page = "docs/reference/commands.md"
    [text] = [text for text in examples(page, "yaml") if "F[0,10]" in text]
    task = parse_task(text, name="task.yaml")
    printed = explain(task, answer(task))
    assert any(printed.startswith(shown) for shown in examples(page, "text"))


COOKBOOK = (ROOT / "docs/guide/cookbook.md").read_text()
SETTING = examples("docs/guide/cookbook.md", "yaml")[0]
RECIPES = dict(re.findall(r"## ([^\n]+)\n.*?```yaml\n(.*?)```", COOKBOOK, re.DOTALL))
PITFALLS = re.findall(r"(?m)^\| `(.+?)` \| (.+?) \| .+ \| `(.+?)` \|$", COOKBOOK)


class Story:
    """What a recipe's plan does, over its prefix and two laps. No formula is involved."""

    def __init__(self, recipe):
        self._task = parse_task(SETTING + recipe)
        assert not formula_warnings(self._task)
        self.plan = answer(self._task)
        self.states = [self.plan.state(step) for step in range(self.plan.steps(laps=2))]
        self.stops = len(self.plan.suffix) == 1

    def at(self, robot, place):
        """The steps in which the robot is there."""
        index, waypoints = self.plan.robots.index(robot), self._task.places[place]
        return [step for step, state in enumerate(self.states) if state[index] in waypoints]

    def ends(self, robot, place):
        return self.stops and len(self.states) - 1 in self.at(robot, place)

    def arrivals(self, *visits):
        """These visits, each a robot and a place, in the order in which they happen."""
        steps = {visit: self.at(*visit.split()) for visit in visits}
        return [
            v for _, v in sorted((s, v) for v in visits for s in steps[v] if s - 1 not in steps[v])
        ]


def alternate(arrivals):
    return len(arrivals) >= 4 and len(list(groupby(arrivals))) == len(arrivals)


CLAIMS = {
    "Visit": lambda s: s.stops and s.arrivals("red dock", "red store") == ["red dock", "red store"],
    "Patrol": lambda s: not s.stops and alternate(s.arrivals("red dock", "red home")),
    "Sequence": lambda s: (
        s.at("red", "store")[0] < s.at("red", "dock")[0] and s.ends("red", "home")
    ),
    "Not before": lambda s: s.at("blue", "store")[0] <= s.at("red", "dock")[0],
    "Avoid": lambda s: s.ends("red", "dock") and not s.at("red", "wet") and s.plan.moves > 8,
    "Meet": lambda s: set(s.at("red", "left")) & set(s.at("blue", "right")),
    "Take turns": lambda s: not s.stops and alternate(s.arrivals("red dock", "blue dock")),
    "Respond": lambda s: s.at("red", "dock")[-1] <= s.at("blue", "store")[-1],
    "Stay": lambda s: (
        s.ends("red", "dock")
        and s.at("blue", "store")
        and len(s.at("blue", "top")) == len(s.states)
    ),
    "Any and all": lambda s: (
        s.arrivals("red dock", "blue dock") == ["red dock"]
        and s.ends("red", "top")
        and s.ends("blue", "top")
    ),
    "Deadline": lambda s: (
        s.at("red", "dock")[0] <= 10 and s.at("red", "dock")[0] + 8 in s.at("red", "home")
    ),
    "Dwell": lambda s: len(s.at("red", "dock")) >= 6 and s.ends("red", "home"),
    "Not too soon": lambda s: 12 <= s.at("red", "dock")[0] <= 15,
    "Every robot of a group": lambda s: all(
        s.at(robot, "wet") and s.ends(robot, "top") for robot in ("red", "blue")
    ),
    "The same robot for both": lambda s: any(
        s.at(robot, "store") and s.ends(robot, "dock") for robot in ("red", "blue")
    ),
    "Counts": lambda s: s.at("blue", "top")[-1] < s.at("red", "top")[0],
    "Costly ground": lambda s: not s.at("red", "wet") and 8 < s.plan.moves == s.plan.cost,
    "Wishes": lambda s: (s.plan.broken, s.plan.moves, s.plan.cost) == (("F G red@home",), 18, 21),
    "Walls from a drawing": lambda s: s.ends("red", "dock") and s.plan.moves > 8,
}


@pytest.mark.parametrize("title", RECIPES | CLAIMS)
def test_a_recipe_does_what_it_says(title):
    assert CLAIMS[title](Story(RECIPES[title]))


@pytest.mark.parametrize(("formula", "result", "better"), PITFALLS)
def test_a_pitfall_and_its_way_out(formula, result, better):
    found, mended = (answer(parse_task(f"{SETTING}task: '{text}'")) for text in (formula, better))
    assert result == (f"{found.moves} moves" if found.exists else found.status)
    assert mended.moves > (found.moves or 0)


def test_the_other_spellings():
    typed, plain = map(parse_task, examples("docs/reference/input.md", "yaml")[:2])
    assert (typed.robots, typed.separation) == (plain.robots, pytest.approx(plain.separation))
    assert parse_task_formulas(typed) == parse_task_formulas(plain)


def test_the_code_that_the_paper_maps_to_is_there():
    paths = re.findall(r"`(\w+/[\w/.]+)`", (ROOT / "docs/design/paper.md").read_text())
    assert paths
    for path in paths:
        package = ROOT / "src" / path.split("/")[0]
        assert any((home / path).exists() for home in (ROOT, ROOT / "src", package)), path


def test_the_example_of_an_engine():
    names = {}
    exec(*examples("docs/design/extending.md", "python"), names)
    for formula, answers in ("G a@c9", 1), ("F a@c10", 0):
        assert len([*names["solve"](parse_task(f"robots: {{a: c9}}\ntask: {formula}"))]) == answers


def test_the_hosts_file(tmp_path, monkeypatch):
    monkeypatch.setattr(hosts, "_is_own", lambda address: address.endswith(".2"))
    (tmp_path / "hosts.yaml").write_text(*examples("docs/guide/hosts.md", "yaml"))
    assert hosts.load_hosts(tmp_path / "hosts.yaml").runs_here("vision")


def test_every_command_in_the_manual_is_understood():
    """Those for a bench or a recording cannot be run here."""
    blocks = "".join(block for page in PAGES for block in examples(page, "sh"))
    lines = re.findall(r"(?m)^\./run (.*)", blocks.replace("\\\n", " "))
    commands = [words for line in lines if (words := shlex.split(line, comments=True))]
    assert len(commands) > 20
    for words in commands:
        assert app.build_parser().parse_args(words).run


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text())  # F[0,5](p) is no link
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", t).replace(" ", "-") for t in titles], target


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = re.findall(r"(?m)^\| \[.+?\]\((.+?)\) \|", index.read_text())
    pages = [page for page in PAGES if page.is_relative_to(index.parent) and page != index]
    assert sorted(index.parent / target for target in listed) == pages


def imported_modules(code):
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_import_only_the_public_api(page):
    ours = {folder.name for folder in (ROOT / "src").iterdir()} | {"tests", "benchmarks"}
    imported = {name for code in examples(page, "python") for name in imported_modules(code)}
    assert {name for name in imported if name.split(".")[0] in ours} <= {"microrobot"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_paths_in_the_checkout_exist(page):
    """A name in capitals, as in src/PACKAGE/test, stands for any name."""
    spans = " ".join(re.findall(r"(?<!`)`([^`]+)`(?!`)", page.read_text()))
    paths = re.findall(r"(?<![\w/])(?:src|tests|benchmarks)/[\w/.*-]*", spans)
    patterns = {path: re.sub(r"[A-Z]{2,}", "*", path).rstrip("/") for path in paths}
    assert [path for path, pattern in patterns.items() if not any(ROOT.glob(pattern))] == []
