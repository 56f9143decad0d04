"""The `plan` command's engines, limits, progress and picture."""

import io
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from microrobot_bringup.cli import main
from microrobot_bringup.run.progress import PlanProgress, describe_plan, describe_sizes
from microrobot_core.errors import InputError
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.plan import Plan, Sizes
from microrobot_planner import planning
from microrobot_viz.plots import plan as plan_picture

NO_PLAN = Plan(status="unknown", engine="exact", robots=("a",), lower_bound=0)
THERE_AND_BACK = replace(NO_PLAN, status="feasible", suffix=((1,), (75,)), moves=2)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("task.yaml").write_text("robots: {a: c1}\ntask: G F a@c1 & G F a@c75")


@pytest.fixture
def answer_with(monkeypatch):
    """Makes the planner report this plan as progress, and then return it."""

    def patch(answer):
        def plan(task, *, on_progress, **_):
            on_progress(answer)
            return answer

        monkeypatch.setattr(planning, "plan", plan)

    return patch


class Terminal(io.StringIO):
    def isatty(self):
        return True


def texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=20)  # typesetting would fail here
    return [artist.get_text() for artist in figure.findobj(lambda a: hasattr(a, "get_text"))]


@pytest.mark.parametrize("engine", ["product", "reduced"])
def test_the_papers_engines_report_their_sizes(engine, capsys):
    assert main(["plan", "task.yaml", "--engine", engine, "-o", "plan.json"]) == 0
    plan = load_plan("plan.json")
    assert plan.engine == engine
    assert f"product {plan.sizes.product:,}, reachable" in capsys.readouterr().out
    assert main(["verify", "task.yaml", "plan.json"]) == 0


@pytest.mark.slow
def test_the_seed_reaches_the_engine():
    assert main(["plan", "case_1", "--engine", "reduced", "--seed", "3", "-o", "plan.json"]) == 0
    # Each in a new process, since Spot orders its states by what it has translated before.
    plans = [planning.plan(load_task("case_1"), engine="reduced", seed=seed) for seed in (3, 0)]
    given, first, other = (
        replace(p, planning_time_s=0.0) for p in (load_plan("plan.json"), *plans)
    )
    assert given == first != other


def test_a_refusal_gives_the_size_and_the_limit(capsys):
    assert main(["plan", "case_3", "--engine", "product", "--memory-limit", "1.5"]) == 3
    assert f"{141**5:,} states, and the memory limit of 1.5 GB" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--memory-limit 0", "number of GB over 0"),
        ("--memory-limit -1", "but is -1"),
        ("--memory-limit nan", "number of GB over 0"),
        ("--memory-limit inf", "number of GB over 0"),
        ("--seed -1", "seed must be from 0"),
        ("--plot plan.doc", "must end in .png"),
        ("--plot none/plan.png", "there is no folder none"),
        ("--plot .", "it is a folder"),
        ("--plot task.yaml", "one of the input files"),
        ("--plot plan.png -o ./plan.png", "the plan file too"),
    ],
)
def test_bad_options_are_refused_before_planning(options, words, capsys, monkeypatch):
    monkeypatch.delattr(planning, "plan")
    assert main(["plan", "task.yaml", *options.split()]) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["task.yaml"]


def test_standard_output_can_be_the_json_alone(answer_with, capsys):
    answer_with(replace(THERE_AND_BACK, planning_time_s=2.0))
    assert main(["plan", "task.yaml", "-o", "-", "--plot", "plan.png"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["moves"] == 2
    assert "sizes" not in json.loads(out)
    assert err == "planning: best 2 moves, bound 0, 2.0 s\n"
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("options", "words"), [([], "use -o"), (["-o", "p.json"], "in p.json")])
def test_long_routes_stay_out_of_the_terminal(options, words, answer_with, capsys):
    answer_with(replace(THERE_AND_BACK, suffix=THERE_AND_BACK.suffix * 600))
    assert main(["plan", "task.yaml", *options]) == 0
    out = capsys.readouterr().out
    assert words in out
    assert len(out) < 300


def test_the_plan_file_outlives_a_failed_picture(answer_with, monkeypatch):
    def fail(*_):
        raise InputError("cannot write plan.png: No space left on device")

    answer_with(THERE_AND_BACK)
    monkeypatch.setattr(plan_picture, "save_figure", fail)
    assert main(["plan", "task.yaml", "-o", "plan.json", "--plot", "plan.png"]) == 2
    assert load_plan("plan.json") == THERE_AND_BACK


def test_planning_imports_nothing_heavy():
    script = "import sys; from microrobot_bringup.cli import main; main(['plan', 'task.yaml']); "
    output = subprocess.check_output(
        [sys.executable, "-c", script + "print(*sys.modules)"], text=True
    )
    assert "optimal:" in output.split()
    assert not {"matplotlib", "rich", "scipy", "spot", "numba", "cv2"} & set(output.split())


@pytest.mark.parametrize(
    ("bound", "reason", "ending"),
    [
        (0, "", "s); there may be shorter"),
        (1, "", "s); no plan has fewer than 1"),
        (0, "time ran out", "s); time ran out"),
        (1, "time ran out", "s); no plan has fewer than 1, and time ran out"),
    ],
)
def test_describing_a_feasible_plan(bound, reason, ending):
    assert describe_plan(replace(THERE_AND_BACK, lower_bound=bound, reason=reason)).endswith(ending)


def test_describing_more_states_than_a_float_holds():
    line = describe_sizes(Sizes(transition_systems=(10_000,) * 100))
    assert line == "states: transition systems 100 of 10000 (1.0e+400 together)"


def test_a_log_gets_few_lines_and_none_at_first():
    log = io.StringIO()
    progress = PlanProgress(log)
    for tenths in range(600):
        assert tenths > 10 or not log.getvalue()
        progress.show(replace(NO_PLAN, lower_bound=tenths, planning_time_s=tenths / 10))
    progress.close()
    assert log.getvalue().startswith("planning: no plan yet, bound 10, 1.0 s\n")
    assert 5 < log.getvalue().count("\n") < 20


def test_a_terminal_gets_one_line_that_is_wiped(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    terminal = Terminal()
    progress = PlanProgress(terminal)
    progress.show(NO_PLAN)
    progress.show(replace(THERE_AND_BACK, planning_time_s=0.5))
    progress.close()
    assert terminal.getvalue().replace("\x1b[K", "").split("\r") == [
        "",
        "planning: no plan yet, bound 0, 0.0 s",
        "planning: best 2 moves, bound 0, 0.5 s",
        "",
    ]


def test_passes_over_one_edge_are_drawn_apart_and_with_their_direction():
    plan = replace(THERE_AND_BACK, suffix=THERE_AND_BACK.suffix * 2, moves=4)
    figure = plan_picture.plan_figure(load_task("task.yaml"), plan)
    titles = [axes.get_title() for axes in figure.axes]
    assert titles == ["Prefix: none needed", "Lap: 4 moves in 4 steps"]
    heads = np.array([path.vertices[:3] for path in figure.axes[1].collections[-1].get_paths()])
    tips, tails = heads[:, 0], heads[:, 1:].mean(axis=1)
    assert list(np.sign(tips - tails)[:, 0]) == [1, -1, 1, -1]
    assert len(set(np.round(tips[:, 0] - tips[:, 1], 2))) == 4


@pytest.mark.parametrize("count", [1, 100])
def test_a_team_at_rest_is_drawn_with_its_names_as_text(count):
    robots = {f"_$x^{n}^$": [n % 10 * 2 + 0.5, n // 10 * 2 + 0.5] for n in range(count)}
    keys = {"board": "30x20", "robots": robots, "separation": "1 pitch", "task": "true"}
    task = parse_task(json.dumps(keys), name="$^^$.yaml")
    rest = (tuple(task.robots.values()),)
    plan = replace(THERE_AND_BACK, robots=tuple(robots), suffix=rest, moves=0)
    shown = texts(plan_picture.plan_figure(task, plan))
    assert {*robots, "Lap: the team stands still", "$^^$: 0 moves, feasible"} <= set(shown)


@pytest.mark.parametrize(
    ("status", "words"), [("infeasible", "no plan exists"), ("unknown", "no plan was found")]
)
def test_the_picture_says_when_there_is_no_plan(status, words):
    plan = replace(NO_PLAN, status=status, reason="'$^^$' is an obstacle")
    shown = texts(plan_picture.plan_figure(load_task("task.yaml"), plan))
    assert {f"task: {words}", plan.reason} <= set(shown)


def test_the_objective_can_be_overridden(capsys):
    assert main(["plan", "task.yaml", "--objective", "time", "-o", "plan.json"]) == 0
    assert "optimal: 2 steps and 2 moves in all" in capsys.readouterr().out
    assert (load_plan("plan.json").objective, load_plan("plan.json").bound) == ("time", 2)
    assert main(["plan", "task.yaml", "--objective", "speed"]) == 2
    assert "one of cost, time, lap, but got 'speed'" in capsys.readouterr().err


def test_a_bound_is_told_in_the_objectives_own_figure():
    plan = replace(THERE_AND_BACK, objective="lap", bound=1, lower_bound=2)
    assert "no plan has fewer than 1 moves a lap" in describe_plan(plan)
