"""One session of `operate`, from the live page, from ROS and from a second terminal."""

import json
import math
import re
import shlex
import subprocess

import pytest
from playwright.sync_api import expect

import microrobot
from microrobot_bringup.cli.app import main
from microrobot_core.rig import MM, shipped_rig
from tests.support import truth
from tests.support.browser import open_page
from tests.support.manual import examples
from tests.support.operating import on_screen, open_task
from tests.support.running import PATIENCE, RUN, Run, assert_coils_off, assert_ended

pytestmark = pytest.mark.graph

GUIDE = "docs/guide/by-hand.md"
RIG = shipped_rig()
CANCELED = 5  # action_msgs/GoalStatus


def lies(run, robot):
    """The waypoint on which the robot truly is."""
    at = truth.tracks(run.folder)[robot][-1, 1:] * MM
    waypoint = RIG.board.nearest(tuple(at / RIG.coil.pitch))
    assert math.dist(at, RIG.metres(waypoint)) < 0.5 * MM
    return waypoint


def go_by_touch_and_by_keys(run, page):
    page.touchscreen.tap(*on_screen(page, RIG, 12))
    expect(page.locator("#go-answer")).to_have_text("Pick a robot first.")
    page.touchscreen.tap(*on_screen(page, RIG, 10))
    page.touchscreen.tap(*on_screen(page, RIG, 11))
    expect(page.locator("#board .stage path")).to_have_count(1)  # its route
    expect(page.locator("#reason")).to_have_text("Go-to red to c11 completed")
    assert lies(run, "red") == 11

    page.get_by_role("radio", name="red").press("ArrowRight")
    for key in ("ArrowDown", "Enter"):
        page.press("#board", key)
    expect(page.locator("#reason")).to_have_text("Go-to blue to c47 completed")
    assert lies(run, "blue") == 47

    page.mouse.click(*on_screen(page, RIG, 67))
    expect(page.locator("#go-answer")).to_contain_text("c67 is on the board's border")


def run_a_task(run, page):
    (text,) = examples(GUIDE, "yaml")
    open_task(page, "<b>.yaml", text.replace("F blue", "F bleu").encode())
    expect(page.locator("#task-answer")).to_contain_text(re.compile("<b>.yaml:4.*'blue'", re.S))
    expect(page.locator("#task-start")).to_be_disabled()
    open_task(page, "dock.yaml", text.encode("utf-16"))
    expect(page.locator("#task-answer")).to_contain_text("optimal: 6 moves")
    expect(page.locator("#task-plan .stage path")).to_have_count(2)
    assert not (run.folder / "task_1").exists()
    page.press("#task-start", "Enter")
    expect(page.locator("#headline")).to_have_text("Task dock.yaml is under way.")
    page.click("#pause")
    expect(page.locator("#state")).to_have_text("paused")
    page.click("#resume")
    expect(page.locator("#task-report")).to_have_text(str(run.folder / "task_1/report.html"))
    assert (lies(run, "red"), lies(run, "blue")) == (12, 47)


def stop_during_a_move(run, page):
    page.fill("#where", "c50")
    page.press("#where", "Enter")
    expect(page.locator("#board .coils > g").first).to_be_attached()
    page.click("#emergency_stop")
    run.wait_for("blue to c50 stopped: the emergency stop was pressed")
    expect(page.locator("#state")).to_have_text("emergency stop")
    page.click("#go")
    expect(page.locator("#go-answer")).to_contain_text("Press Reset first")
    page.click("#reset")
    expect(page.locator("#state")).to_have_text("idle")
    page.wait_for_timeout(700)  # two ticks, in which nothing may set off
    stop = next(at for at, event, _ in truth.events(run.folder) if event == "emergency_stop")
    times, amps = truth.currents(run.folder)
    assert len(amps[times >= stop]) > 2
    assert not amps[times >= stop].any()
    page.mouse.click(*on_screen(page, RIG, 55))
    expect(page.locator("#reason")).to_have_text("Go-to blue to c55 completed")
    assert lies(run, "blue") == 55


def send(run, path, text):
    path.write_text(text)
    command = [RUN, "send", path, run.folder]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


def test_a_session(tmp_path):
    start = shlex.split(examples(GUIDE, "sh")[0])[1:]
    with Run(tmp_path / "bench", *start) as run:
        run.wait_for("Ready, with red at")
        with open_page(run.page(), touch=True) as page:
            expect(page.get_by_role("radio")).to_have_count(2)
            go_by_touch_and_by_keys(run, page)
            run_a_task(run, page)
            stop_during_a_move(run, page)

        ending = json.loads(run.probe("operate", *map(str, RIG.metres(11))))
        assert ending == [CANCELED, "stopped"]
        run.wait_for("Go-to red to c11 completed")

        sent = send(run, tmp_path / "own names.yaml", "robots: {a: c47, b: c11}\ntask: F b@c10")
        assert sent.returncode == 0, sent.stderr
        assert "blue is a, red is b\nTask completed" in sent.stdout
        assert lies(run, "red") == 10
        run.press_ctrl_c()
        assert_ended(run, 130, "stopped", "Ctrl-C")
    assert_coils_off(run)
    assert truth.closest_approach_mm(run.folder) > 0.8 * RIG.robot.influence_radius / MM
    for name, robots in ("task_1", {"red", "blue"}), ("task_2", {"a", "b"}):
        folder = run.folder / name
        assert microrobot.load_run(folder).outcome == "completed"
        assert set(truth.tracks(folder)) == robots
        assert truth.unmet(folder) == []
    events = [event for _, event, _ in truth.events(run.folder)]
    assert [events.count(f"job_{end}") for end in ("completed", "stopped", "refused")] == [6, 2, 2]
    for source in (run.folder, run.folder / "task_2"):
        assert main(["report", str(source)]) == 0
