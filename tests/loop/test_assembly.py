"""Assemblies on the simulated rig, judged by its truth."""

import csv

import pytest

from coil_driver.driver import Driver
from microrobot_core.errors import InputError
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.formats.task_file import load_task, parse_task
from microrobot_core.rig import MM, parse_rig
from microrobot_core.values.recovery import Event, Report, Standing
from microrobot_core.values.state import State
from microrobot_planner.mission.mission import Mission
from microrobot_planner.mission.task_switch import TaskSwitch
from tests.support import runs, truth
from tests.support.assemblies import SightedLoop, Truth, plan_here
from tests.support.running import Run

SHORT = """
robots: {a: [2.5, 2.5]}
parts: {p: {at: [3.5, 3.5], size: 3 mm}}
deliveries: [{part: p, to: [4.5, 4.5]}]
"""
PAIR = """
robots: {a: [2.5, 2.5]}
parts: {p: {at: [4.5, 4.5], size: 3 mm}, q: {at: [3.5, 3.5], size: 3 mm}}
deliveries: [{part: p, to: [4.5, 4.5]}, {part: q, to: [4, 4]}]
"""


def completed(loop, within=0.5):
    assert loop.driver.status.state == State.COMPLETED, loop.driver.status.reason
    assert loop.truth.error < within
    assert not loop.rig.controller.currents.any()
    return loop


def knock_once(when, *shifts):
    """Each part is moved by its millimetres, after the first tick for which `when` holds."""
    done = []

    def meddle(loop):
        if not done and when(loop):
            done.append(True)
            for part, (x, y) in enumerate(shifts):
                loop.rig.motion.shift_part(part, (x * MM, y * MM))

    return meddle


def is_backing_away(loop):
    return loop.driver.status.steps == loop.driver.status.total_steps - 1


@pytest.mark.slow
def test_the_papers_assembly():
    loop = completed(SightedLoop(load_task("assembly"), 1).run())
    assert loop.truth.closest > 14.5
    assert loop.truth.joint("left", "right")[0] < 0.5
    assert [(goal.text, goal.standing, goal.times) for goal in loop.mission.goals] == [
        ("deliver left to [5.5, 5.5]", Standing.MET, 1),
        ("deliver right to [6, 6]", Standing.MET, 1),
    ]


def test_through_the_camera_and_into_the_run_folder(tmp_path):
    task = parse_task(SHORT, parse_rig(runs.SMALL_CAMERA))
    folder = runs.run(task, plan_here(task), tmp_path / "run").folder
    assert truth.summary(folder)["outcome"] == "completed"
    assert Truth.of_folder(task, folder).error < 0.5
    with (folder / "goals.csv").open() as file:
        assert [row["standing"] for row in csv.DictReader(file)] == ["open", "met"]


def test_a_square_pusher_takes_a_larger_part_round_a_corner_and_keeps_a_rule():
    rig = parse_rig("pusher: {outline_mm: [[1.6, 1.6], [-1.6, 1.6], [-1.6, -1.6], [1.6, -1.6]]}")
    text = SHORT.replace("3 mm", "4 mm").replace("[4.5, 4.5]", "[5.6, 4.1]").replace("2.5", "1.5")
    task = parse_task(text + "places: {wet: {box: [0, 6, 8, 8]}}\ntask: G !a@wet & F a@c7", rig)
    loop = completed(SightedLoop(task).run())
    assert [goal.standing for goal in loop.mission.goals] == ["kept", "met", "met"]


def test_a_part_that_slips_is_approached_again():
    loop = completed(SightedLoop(parse_task(SHORT), faults=["nudge:p:1.5:2.5,-2.5"]).run())
    assert loop.orders[0].reason == "p has slipped off its way"
    assert loop.orders[0].plan.pushes[0].start[0] > 4


def test_a_part_that_is_knocked_at_the_last_moment_is_put_back():
    loop = SightedLoop(parse_task(SHORT)).run(meddle=knock_once(is_backing_away, (1.2, 0)))
    assert "from its place" in completed(loop).orders[0].reason


@pytest.mark.slow
def test_two_parts_that_are_knocked_into_each_others_way_are_sorted_out():
    knock = knock_once(is_backing_away, (1, 1), (1, 1))
    loop = completed(SightedLoop(parse_task(PAIR)).run(meddle=knock), within=1)
    assert {push.part for push in loop.orders[0].plan.pushes} == {"p", "q"}
    assert loop.mission.goals[0].times == 2


def test_a_part_that_is_knocked_onto_anothers_target_is_set_aside():
    task = load_task("assembly")
    plan, starts = plan_here(task), tuple(task.robots.values())
    report = Report(
        event=Event.HALTED,
        time=0,
        positions=tuple(map(task.rig.metres, starts)),
        sources=starts,
        goals=starts,
        step=0,
        landing=True,
        parts=((15.2 * MM, 15.2 * MM), (24 * MM, 23 * MM)),
    )
    pushes = Mission(task, plan, plan_here).hear(report).plan.pushes
    assert [push.part for push in pushes if push.delivers] == ["right", "left", "right"]


def test_a_part_that_is_knocked_out_of_reach_fails_the_run():
    loop = SightedLoop(parse_task(SHORT)).run(meddle=knock_once(is_backing_away, (13, 13)))
    assert loop.driver.status.state == State.FAILED
    assert "no robot can get behind p" in loop.driver.status.reason
    assert loop.mission.goals[0].standing == Standing.OPEN


def test_a_part_that_is_stuck_fails_the_run():
    rig = parse_rig("simulation: {parts: {film: 50}}\ncontrol: {stall_s: 1, max_replans: 1}")
    status = SightedLoop(parse_task(SHORT, rig)).run().driver.status
    assert status.state == State.FAILED
    assert "p does not move on" in status.reason


def test_a_part_that_is_not_seen_switches_the_coils_off():
    loop = SightedLoop(parse_task(SHORT))
    see = loop.tracker.track

    def lose_the_part(scene, time):
        poses = see(scene, time)
        return poses if time < 1.5 else type(poses)(time, poses.robots)

    loop.tracker.track = lose_the_part
    assert "the camera does not see p" in loop.run().driver.status.reason
    assert not loop.rig.controller.currents.any()


def test_a_new_task_takes_the_parts_from_where_they_are():
    loop, other = SightedLoop(parse_task(SHORT)), parse_task(SHORT.replace("[4.5, 4.5]", "[5, 5]"))

    def swap(loop):
        if loop._ticks == 5:
            with pytest.raises(InputError, match="no part q"):
                loop.mission.check_new_task(parse_task(PAIR))
            desk, hear = TaskSwitch(loop.mission, loop.driver.obey), loop.mission.hear
            desk.submit(other, 5)

            def hear_once(report):
                if report.event != Event.HALTED:
                    return hear(report)
                loop.mission.hear = hear
                return desk.hear(report)

            loop.mission.hear = hear_once

    assert loop.run(meddle=swap).driver.status.state == State.COMPLETED
    assert loop.truth._replace(task=other).error < 0.5


def test_the_driver_does_not_follow_an_assembly_blindly():
    task = parse_task(SHORT)
    with pytest.raises(InputError, match="briefs the driver"):
        Driver(task.rig, None).follow(plan_here(task))


@pytest.mark.graph
def test_on_the_node_graph_with_a_slip(tmp_path):
    (tmp_path / "task.yaml").write_text(SHORT)
    arguments = "experiment", str(tmp_path / "task.yaml"), "--fault", "nudge:p:1.5:2.2,2.2"
    (tmp_path / "rig.yaml").write_text(runs.SMALL_CAMERA)
    with Run(tmp_path / "run", *arguments, "--rig", str(tmp_path / "rig.yaml")) as run:
        assert run.finish() == 0, run.output
    assert Truth.of_folder(parse_task(SHORT), run.folder).error < 1
    assert load_plan(run.folder / "plan.json").pushes
    assert truth.summary(run.folder)["replans"] >= 1
    assert '"deliver p to [4.5, 4.5]",met' in (run.folder / "goals.csv").read_text()
