"""However a run on the real graph ends, its command, folder, page and replay all say the same."""

import json
import socket

import pytest
from playwright.sync_api import expect

from microrobot_bringup.graph.dds import free_dead_shared_memory
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from tests.support import truth
from tests.support.browser import open_page
from tests.support.paths import RELEASED
from tests.support.running import (
    RUN,
    Run,
    assert_coils_off,
    assert_death_is_told,
    assert_ended,
    eventually,
)

pytestmark = pytest.mark.graph

ONE_MOVE = "robots: {a: c10}\ntask: F a@c11"
NO_PLAN = "robots: {a: c1}\ntask: F a@c65"
RULE = "robots: {a: c10}\nplaces: {top: {box: [0, 3, 8, 8]}}\ntask: F a@c14 & G !a@top"
ENDLESS = "robots: {a: c10}\ntask: G F a@c10 & G F a@c13", "--laps", "0"
SERVER_GONE = ["WebSocket connection"]


def kill(name):
    return lambda run: run.node(name).kill()


def kill_the_command(run):
    run.process.kill()
    eventually(lambda: not run.processes())


# The task and its options, what is done once the run is under way, the exit status, the outcome,
# and its reason. Starting a graph is slow, so the other nodes' deaths, which need no page,
# end runs in test_graph and test_launch.
ENDINGS = {
    "completed": ((ONE_MOVE,), None, 0, "completed", ""),
    "no plan": ((NO_PLAN,), None, 1, "failed", "no plan exists"),
    "broken rule": ((RULE, "--fault", "nudge:a:0.2:0,12"), None, 1, "failed", "broke 'G !a@top'"),
    "ctrl-c": (ENDLESS, Run.press_ctrl_c, 130, "stopped", "Ctrl-C"),
    "killed command": (ENDLESS, kill_the_command, -9, "failed", "was killed"),
    **{
        f"dead {name}": (ENDLESS, kill(name), 1, "failed", f"the {name} node was killed")
        for name in ("vision", "coil_driver", "conductor", "recorder")
    },
}
# These bags differ in what they hold. The others replay alike, once they have the right outcome.
REPLAYED = ("no plan", "dead coil_driver", "dead recorder")


@pytest.fixture(scope="module", autouse=True)
def browser():
    """Started early, since DDS forgets a planner that is suspended for long while it starts."""
    with open_page("about:blank"):
        pass


def own_port():
    """On the usual port, a page whose run has ended would go on to another test's run."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return "--page-port", str(listener.getsockname()[1])


def assert_ends_as(page, summary):
    expect(page.locator("#state")).to_have_text(summary["outcome"])
    assert page.text_content("#reason") == summary["reason"]
    last = page.locator("#events tr").first.locator("td").all_text_contents()
    assert last[1:] == [summary["outcome"], summary["reason"]]
    expect(page.locator("#connection")).to_be_hidden()
    if summary["outcome"] != "failed":
        assert page.locator(".bad:visible").count() == 0


def assert_replay_ends_as_the_summary(folder):
    command = [RUN, "replay", folder, "--rate", "inf", "--hold", *own_port()]
    with (
        Run(folder, command=command) as replay,
        open_page(replay.page(), expected=SERVER_GONE) as page,
    ):
        expect(page.locator("#clock")).to_contain_text("the end")
        assert page.inner_text("h1") == f"Replay of {folder.name}"
        assert_ends_as(page, truth.summary(folder))


def watch(run, ending):
    """To its end, on the page."""
    disturb, address, planner = ENDINGS[ending][1], run.page(), run.node("planner")
    planner.suspend()  # or a short run could be over before the browser is there
    with open_page(address, expected=SERVER_GONE) as page:
        expect(page.locator("#board svg")).to_be_visible()
        planner.resume()
        if disturb:
            expect(page.locator("#steps")).to_contain_text("step 1")
            expect(page.locator(".coils > g").first).to_be_attached()
            run.processes()
            disturb(run)
        run.finish()
        assert_ends_as(page, truth.summary(run.folder))
        assert page.inner_text("#report") == str(run.folder / "report.html")
        # Only a dead driver cannot say that it has switched the coils off.
        expect(page.locator("#alarm")).to_be_visible(visible=ending == "dead coil_driver")


def assert_the_folder_tells(run, ending):
    folder, summary = run.folder, truth.summary(run.folder)
    assert (folder / "report.html").exists()
    assert_coils_off(run)
    if ending != "dead recorder":
        recorded = Bag(folder).first(topics.OUTCOME)
        assert (recorded.outcome, recorded.reason) == (summary["outcome"], summary["reason"])
    if ending.startswith("dead"):
        assert_death_is_told(run, ending.removeprefix("dead "))
    elif ending == "ctrl-c":
        assert not truth.currents(folder)[1][-1].any()
    elif ending == "broken rule":
        assert "G !a@top,broken" in (folder / "goals.csv").read_text()
    elif ending == "no plan":
        assert json.loads((folder / "plan.json").read_text())["status"] == "infeasible"


@pytest.mark.parametrize("ending", ENDINGS)
def test_all_accounts_of_the_end_agree(tmp_path, ending):
    (task, *options), _, status, outcome, words = ENDINGS[ending]
    (path := tmp_path / "task.yaml").write_text(task)
    with Run(tmp_path / "run", "experiment", str(path), *options, *own_port()) as run:
        watch(run, ending)
        assert_ended(run, status, outcome, words, said=ending != "killed command")
    free_dead_shared_memory()
    assert_the_folder_tells(run, ending)
    if ending in REPLAYED:
        assert_replay_ends_as_the_summary(run.folder)


def test_a_released_run_is_replayed_to_its_outcome():
    assert_replay_ends_as_the_summary(RELEASED / "format_1/run")
