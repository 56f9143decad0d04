"""Costs and soft tasks in what the commands print, and on their way through messages."""

from dataclasses import replace

import pytest

import microrobot
from microrobot_bringup.cli import main
from microrobot_bringup.run.progress import describe_plan
from microrobot_core.board import Board
from microrobot_core.plan import Plan
from microrobot_core.ros import conversions
from microrobot_msgs import msg
from tests.support.paths import INPUTS

TASK = str(INPUTS / "priced.yaml")
PLAN = Plan(
    status="feasible",
    engine="exact",
    robots=("a",),
    prefix=((10,), (85,)),
    suffix=((11,),),
    moves=2,
    lower_bound=2,
    cost=26,
    lap_cost=20,
    bound=7,
    broken=("F a@c64",),
)


@pytest.mark.parametrize(
    ("objective", "figures", "bound"),
    [
        ("cost", "cost 26 for 2 moves and 1 soft task given up,", "costs less than 7"),
        ("lap", "cost 20 a lap, and in all cost 26 for 2 moves", "costs less than 7 a lap"),
        ("time", "3 steps and cost 26 for 2 moves", "has fewer than 7 steps"),
    ],
)
def test_the_line_on_a_plan(objective, figures, bound):
    line = describe_plan(replace(PLAN, objective=objective))
    assert line.startswith(f"feasible: {figures}")
    assert line.endswith(f"; no plan {bound}")


def test_a_score_gives_its_plan_the_prices_and_leaves_another_alone():
    bare = conversions.read_plan(conversions.fill_plan(msg.Plan(), msg.Route, PLAN, Board(8, 8)))
    score = conversions.fill_score(msg.PlanScore(), PLAN)
    assert conversions.with_score(bare, score) == PLAN
    assert conversions.with_score(other := replace(bare, moves=1), score) == other


def test_soft_tasks_refuse_the_objective_time_from_anywhere(capsys):
    assert main(["plan", TASK, "--objective", "time"]) == 2
    assert "priced.yaml:12: soft tasks cannot go with" in capsys.readouterr().err
    with pytest.raises(microrobot.InputError, match="soft tasks cannot go with"):
        microrobot.plan(TASK, objective="time")
