"""Planning and verifying assemblies."""

import json
import math
import re
from dataclasses import replace

import pytest

from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.plan import Plan
from microrobot_core.rig import parse_rig, shipped_rig
from microrobot_planner.explanation.report import explain
from microrobot_planner.verification.verifier import verify
from microrobot_viz.plots.plan import plan_figure
from tests.support.assemblies import plan_here, random_layout
from tests.support.paths import ROOT

PAPER = load_task("assembly")
ONE = """
robots: {a: [1.5, 1.5]}
parts: {p: {at: [3.5, 3.5], size: 3 mm}}
deliveries: [{part: p, to: [4.5, 4.5]}]
"""


def planned(text):
    task = parse_task(text)
    plan = plan_here(task)
    assert verify(task, plan), plan.reason
    return task, plan


def by_hand(task, *routes):
    """Each route is its waypoints' coordinates. A number alone is both."""
    points = ([p if isinstance(p, tuple) else (p, p) for p in route] for route in routes)
    *prefix, last = zip(*(map(task.board.waypoint_at, route) for route in points), strict=True)
    robots = tuple(task.robots)
    return Plan(status="feasible", engine="", robots=robots, prefix=tuple(prefix), suffix=(last,))


@pytest.mark.slow
def test_the_papers_assembly(tmp_path):
    task, plan = planned(PAPER.text)
    assert [(p.robot, p.part, p.end) for p in plan.pushes] == [
        ("red", "left", (5.5, 5.5)),
        ("blue", "right", (6, 6)),
    ]
    assert plan.status == "feasible"  # the bound knows nothing of making way
    assert 0 < plan.lower_bound < plan.moves == 17
    (tmp_path / "plan.json").write_text(plan.to_json())
    assert load_plan(tmp_path / "plan.json") == plan
    assert verify(task, replace(plan, pushes=()))  # as from the ROS message
    assert "other pushes" in verify(task, replace(plan, pushes=plan.pushes[:1])).message
    assert {"1", "2"} <= {text.get_text() for text in plan_figure(task, plan).axes[0].texts}


def test_one_straight_push_is_optimal():
    task, plan = planned(ONE)
    assert (plan.status, plan.moves, plan.lower_bound) == ("optimal", 6, 6)
    assert plan.prefix == by_hand(task, [1.5, 2, 2.5, 3, 3.5, 4, 3.5]).prefix


@pytest.mark.parametrize(
    ("route", "words"),
    [
        ([1.5], "p is not delivered to [4.5, 4.5]: it ends at [3.5, 3.5]"),
        ([1.5, 2, 2.5, 3, 3.5, 3], "it ends at [4, 4]"),
        ([1.5, 2, 2.5, 3, 3.5, 4], "step 3 (prefix[3]): a runs into p, but a push ends by going"),
        ([1.5, 2, 2.5, 3, 3.5, 4, 3.5, 4, 3.5], "no delivery is left"),
        ([1.5, 2, 2.5, 3, 2.5], "would not take p ahead"),
        ([1.5, 2, (2.5, 1.5), (3, 2), (3.5, 2.5), (4, 3), (4.5, 3.5)], "not as a push does"),
    ],
)
def test_the_verifier_finds_a_bad_push(route, words):
    task = parse_task(ONE)
    verdict = verify(task, by_hand(task, route))
    assert not verdict
    assert words in verdict.message


def test_the_verifier_keeps_order_robot_separation_and_rules():
    plan = replace(plan_here(PAPER), pushes=())

    def fault(text, plan=plan):
        return verify(parse_task(text), plan).message

    first, second = PAPER.text.splitlines()[-2:]
    swapped = PAPER.text.replace(f"{first}\n{second}", f"{second}\n{first}")
    assert "the next delivery is that of right" in fault(swapped)
    assert "is for blue" in fault(PAPER.text.replace("5.5]}", "5.5], robot: blue}"))
    extra = "  extra: {at: [5, 4.4], size: 2 mm}\ndeliveries:"
    assert "extra" in fault(PAPER.text.replace("deliveries:", extra))
    red, blue = [1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 4.5], [9.5] * 5 + [10] * 4
    assert "blue does not wait" in fault(PAPER.text, by_hand(PAPER, red, blue))
    # To push the part from off its line, the robot leaves its own.
    aside = ONE.replace("[3.5, 3.5]", "[3.7, 3.3]")
    route = by_hand(parse_task(aside), [1.5, 2, 2.5, 3, 3.5, 4, 3.5])
    assert verify(parse_task(aside), route)
    rule = "places: {wet: [3.5, 2.5]}\ntask: G !a@wet"
    assert "a passes c20 to push p, which breaks" in fault(aside + rule, route)
    assert "a passes c20 to push p" in fault(aside + "task: G[0,9] !a@c20", route)
    assert verify(parse_task(aside + "task: G[0,1] !a@c20 & G[7,9] !a@c20"), route)
    wishful = parse_task(aside + "soft: [{task: G !a@c20, penalty: 50}]")
    assert verify(wishful, route).message.endswith("cost of 56, giving up 'G !a@c20'")
    assert "the track of a push gives it up" in explain(wishful, route)


def test_each_move_of_a_push_counts_against_a_deadline():
    straight = ONE.replace("[4.5, 4.5]", "[5.5, 3.5]")
    _, free = planned(straight + "task: F a@c50")
    planned(straight + f"task: F[0,{free.moves - 1}] a@c50")


def test_a_part_goes_along_an_axis_through_a_corridor():
    _, plan = planned(
        "robots: {a: [0.5, 3.5]}\nobstacles: [{box: [2, 0, 6, 2.5]}, {box: [2, 4.5, 6, 8]}]\n"
        "parts: {p: {at: [2.5, 3.5], size: 3 mm}}\ndeliveries: [{part: p, to: [6.5, 3.5]}]"
    )
    assert [(push.start, push.end) for push in plan.pushes] == [((2.5, 3.5), (6.5, 3.5))]


def test_a_named_robot_makes_the_delivery_though_another_is_nearer():
    _, plan = planned(PAPER.text.replace("5.5]}", "5.5], robot: blue}"))
    assert {push.robot for push in plan.pushes if push.part == "left"} == {"blue"}


def test_a_part_can_be_delivered_twice_and_one_in_place_needs_no_push():
    there_and_back = "{part: p, to: [3.5, 3.5]}, {part: p, to: [5, 5]}, {part: p, to: [3.5, 3.5]}"
    _, plan = planned(ONE.replace("{part: p, to: [4.5, 4.5]}", there_and_back))
    assert [push.end for push in plan.pushes if push.delivers] == [(5, 5), (3.5, 3.5)]


@pytest.mark.parametrize(
    "formulas",
    [
        "G !any@wet",
        "F a@spot",  # where the part ends, so it must come first
        "G F a@dock & G F a@c1",
        "(!a@wet U a@dock) & G(a@dock -> X a@dock | X X a@c1 | F a@c2)",
    ],
)
def test_a_task_beside_the_deliveries(formulas):
    places = "places: {wet: [2, 2], dock: [6.5, 1.5], spot: [4.5, 4.5]}\n"
    _, plan = planned(f"{ONE}{places}task: '{formulas}'")
    assert plan.pushes
    assert plan.moves > 6
    assert plan.status == "feasible"


def test_a_part_with_no_delivery_is_an_obstacle():
    text = "robots: {a: [1.5, 1.5]}\nplaces: {x: [5.5, 5.5]}\ntask: F a@x\n"
    _, plan = planned(text + "parts: {p: {at: [3.5, 3.5], size: 3 mm}}")
    assert (plan.status, plan.moves, plan.pushes) == ("optimal", 12, ())


BAY = """
robots: {a: [1.5, 1.5]}
obstacles: [{box: [5, 0, 8, 2.6]}, {box: [5, 4.4, 8, 8]}]
parts: {p: {at: [3.5, 3.5], size: 3 mm}, q: {at: [2.5, 5.5], size: 3 mm}}
deliveries: [{part: p, to: [%s, 3.5]}, {part: q, to: [%s, 3.5]}]
"""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ONE.replace("[3.5, 3.5]", "[7.5, 7.5]"), "no robot can get behind p, at [7.5, 7.5]"),
        (ONE.replace("[3.5, 3.5]", "[0.5, 4.5]"), "no robot can get behind p"),
        (PAPER.text.replace("[6, 6]", "[5.8, 5.8]"), "the targets of left and right overlap"),
        (PAPER.text.replace("[5.5, 5.5]", "[8, 7.8]"), "right, which is only delivered later"),
        (ONE + "obstacles: [{box: [4.6, 4.6, 6, 6]}]", "overlaps the obstacle"),
        (BAY % (5.5, 6.5), "the order of deliveries walls q out: with p delivered first"),
        (ONE + "obstacles: [c64]\ntask: F a@c64", "c64 is an obstacle"),
        (ONE.partition("deliveries")[0] + "task: F a@c28", "'F a@c28' can never hold"),
    ],
)
def test_refusals(text, words):
    answer = plan_here(parse_task(text))
    assert answer.status == "infeasible"
    assert words in answer.reason


def test_the_bay_is_filled_from_its_far_end():
    planned(BAY % (6.5, 5.5))


def test_what_is_not_proven_is_not_called_infeasible():
    answer = plan_here(parse_task(ONE + "task: G a@c10"))
    assert answer.status == "unknown"
    assert "keeps the separation and the task" in answer.reason


@pytest.mark.parametrize("seed", [1, 9, 10, 31, 35])
def test_no_move_of_a_random_layouts_plan_ends_on_a_part(seed):
    task, plan = planned(random_layout(seed).text)
    parts = {name: part.at for name, part in task.parts.items()}
    for step in range(plan.steps()):
        parts |= {push.part: push.end for push in plan.pushes if push.end_step == step}
        moving = [push.part for push in plan.pushes if push.start_step < step < push.end_step]
        for name in parts.keys() - moving:
            reach = task.robot_radius + task.parts[name].size / math.sqrt(3)
            assert all(
                math.dist(task.board.position(w), parts[name]) > reach for w in plan.state(step)
            )
    assert [parts[each.part] for each in task.deliveries] == [each.to for each in task.deliveries]


def test_the_manuals_examples():
    page = (ROOT / "docs/guide/assembly.md").read_text()
    task, rig = re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)
    (listed,) = re.findall(r"```json\n(.*?)```", page, re.DOTALL)
    assert json.loads(listed)["pushes"] == json.loads(planned(task)[1].to_json())["pushes"][:1]
    assert parse_rig(rig) == shipped_rig()


def test_one_goal_may_lie_under_a_parts_start_and_another_under_its_target():
    _, plan = planned(ONE.replace("[4.5, 4.5]", "[5.5, 5.5]") + "task: [F a@c28, F a@c46]")
    (push,), route = plan.pushes, [at for (at,) in plan.prefix + plan.suffix]
    assert 46 in route[: push.start_step]
    assert 28 in route[push.end_step :]
