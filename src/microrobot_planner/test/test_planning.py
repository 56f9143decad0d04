from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest

from microrobot_core.errors import InputError
from microrobot_planner.engine_process import EngineProcess, close_kept
from microrobot_planner.planning import plan
from microrobot_planner.reading import load_task, parse_task
from microrobot_planner.verification.verifier import verify
from tests.support.paths import CASES


@pytest.fixture(autouse=True)
def new_children():
    """Gives the processes that the test has started, of which none may be left."""
    close_kept()
    before = set(psutil.Process().children())
    yield lambda: set(psutil.Process().children()) - before
    close_kept()
    assert set(psutil.Process().children()) <= before


@pytest.mark.slow
def test_a_finished_search_gives_the_same_plan_every_time():
    first, second = (plan(load_task("three_robots")) for _ in range(2))
    assert (first.status, first.moves, first.reason) == ("optimal", 77, "")
    assert (first.prefix, first.suffix) == (second.prefix, second.suffix)


def test_cancelling_keeps_the_best_plan_and_an_honest_bound():
    task, seen = load_task("case_3"), []
    best = plan(
        task, time_limit=600, on_progress=seen.append, cancelled=lambda: seen and seen[-1].bound
    )
    assert verify(task, best)
    assert (best.status, best.reason) == ("feasible", "planning was cancelled")
    assert 93 <= best.lower_bound <= best.moves == seen[-1].moves


@pytest.mark.slow
def test_a_translation_that_would_take_hours_is_killed_and_its_plan_kept(new_children):
    goals = " & ".join(f"F a@c{number}" for number in range(2, 26))
    task = parse_task(f"robots: {{a: c1}}\ntask: G a@c64 | X({goals}) U a@c63")
    best = plan(task, time_limit=0.5)
    assert "time limit" in best.reason
    assert verify(task, best)
    assert not new_children()
    assert plan(load_task("case_1")).moves == 44


def test_a_formula_that_spot_would_refuse_gets_a_plan(capfd):
    goals = " & ".join(f"G F a@c{number}" for number in range(1, 41))
    task, seen = parse_task(f"robots: {{a: c1}}\ntask: F G a@c64 | ({goals})"), []
    best = plan(task, on_progress=seen.append, cancelled=lambda: seen and seen[-1].moves == 14)
    assert (best.moves, best.suffix) == (14, ((64,),))
    assert not capfd.readouterr().err


@pytest.mark.slow
def test_one_process_serves_call_after_call_from_any_thread(new_children):
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(plan, load_task("case_1")).result()
    (process,) = new_children()
    with pytest.raises(InputError):
        plan(load_task("case_1"), time_limit=-1)
    second = plan(load_task("case_1"))
    assert (second.prefix, second.suffix) == (first.prefix, first.suffix)
    assert new_children() == {process}
    process.kill()
    psutil.wait_procs([process])
    assert plan(load_task("two_robots")).moves == 28


def test_a_search_that_was_stopped_leaves_nothing_for_the_next():
    assert plan(load_task("case_3"), time_limit=0.2).status != "optimal"
    assert plan(load_task("two_robots")).moves == 28


def test_the_papers_engines_refuse_other_objectives():
    with pytest.raises(InputError, match="reduced engine cannot plan for the objective 'time'"):
        plan(replace(load_task("case_1"), objective="time"), engine="reduced")


@pytest.mark.slow
def test_the_memory_limit_keeps_the_best_plan():
    task = load_task(CASES / "fleet_8.yaml")
    with EngineProcess() as engine:
        engine.connection.poll(600)  # it has loaded
        limit = engine.process.memory_info().rss + 60e6
        best = plan(task, engine=engine, memory_limit=limit, time_limit=600)
    assert verify(task, best)
    assert "memory limit" in best.reason


def test_an_unknown_engine_is_named():
    with pytest.raises(InputError, match="exact, reduced, product, but got 'fast'"):
        plan(load_task("case_1"), engine="fast")


@pytest.mark.parametrize(
    ("limit", "words"),
    [({"time_limit": 1e-9}, "time limit"), ({"memory_limit": 1}, "memory limit")],
)
def test_a_limit_gives_unknown(limit, words):
    best = plan(load_task("case_3"), **limit)
    assert (best.status, best.suffix, best.moves) == ("unknown", (), None)
    assert words in best.reason


@pytest.mark.slow
def test_a_killed_search_gives_unknown(new_children):
    def kill(_):
        for child in new_children():
            child.kill()

    assert "killed by signal 9" in plan(load_task("case_3"), on_progress=kill).reason


@pytest.mark.slow
def test_an_assembly_is_planned_in_the_engines_process():
    assert [push.part for push in plan(load_task("assembly")).pushes] == ["left", "right"]
