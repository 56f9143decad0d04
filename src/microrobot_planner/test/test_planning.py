import psutil
import pytest

from microrobot_core.errors import InputError
from microrobot_core.task_file import load_task
from microrobot_planner.planning import plan
from microrobot_planner.verifier import verify


@pytest.fixture(autouse=True)
def _no_process_is_left():
    yield
    assert not psutil.Process().children()


def test_a_finished_search_gives_the_same_plan_every_time():
    first, second = (plan(load_task("case_1")) for _ in range(2))
    assert (first.status, first.moves, first.reason) == ("optimal", 44, "")
    assert (first.prefix, first.suffix) == (second.prefix, second.suffix)


def test_cancelling_keeps_the_best_plan_and_an_honest_bound():
    task, seen = load_task("three_robots"), []
    best = plan(
        task, time_limit=600, on_progress=seen.append, cancelled=lambda: seen and seen[-1].exists
    )
    assert verify(task, best)
    assert best.lower_bound <= 77 <= best.moves
    assert (best.status == "optimal") == (best.lower_bound == best.moves)


@pytest.mark.parametrize(
    ("limit", "words"),
    [({"time_limit": 1e-9}, "time limit"), ({"memory_limit": 1}, "memory limit")],
)
def test_a_limit_gives_unknown(limit, words):
    best = plan(load_task("case_3"), **limit)
    assert (best.status, best.suffix, best.moves) == ("unknown", (), None)
    assert words in best.reason


def test_a_killed_search_gives_unknown():
    def kill(_):
        for child in psutil.Process().children():
            child.kill()

    assert "killed by signal 9" in plan(load_task("case_3"), on_progress=kill).reason


def test_an_assembly_is_refused_and_not_called_done():
    with pytest.raises(InputError, match="parts"):
        plan(load_task("assembly"))
