"""However a run on the real graph ends, its live page and its replay end as its summary does."""

import socket

import pytest
from playwright.sync_api import expect

from microrobot_bringup.graph.dds import free_dead_shared_memory
from microrobot_viz.bag import topics
from microrobot_viz.bag.reader import Bag
from tests.support import truth
from tests.support.browser import open_page
from tests.support.paths import RELEASED
from tests.support.running import RUN, Run

pytestmark = pytest.mark.graph

ONE_MOVE = "robots: {a: c10}\ntask: F a@c11"
NO_PLAN = "robots: {a: c1}\ntask: F a@c65"
RULE = "robots: {a: c10}\nplaces: {top: {box: [0, 3, 8, 8]}}\ntask: F a@c14 & G !a@top"
ENDLESS = "robots: {a: c10}\ntask: G F a@c10 & G F a@c13", "--laps", "0"
SERVER_GONE = ["WebSocket connection"]


def kill(name):
    return lambda run: run.node(name).kill()


# The task and its options, what is done once the run is under way, the outcome, and its reason.
# The planner's and the sim's deaths take the same way as the vision node's.
ENDINGS = {
    "completed": ((ONE_MOVE,), None, "completed", ""),
    "no plan": ((NO_PLAN,), None, "failed", "no plan exists"),
    "broken rule": ((RULE, "--fault", "nudge:a:0.2:0,12"), None, "failed", "G !a@top"),
    "ctrl-c": (ENDLESS, Run.press_ctrl_c, "stopped", "Ctrl-C"),
    "killed command": (ENDLESS, lambda run: run.process.kill(), "failed", "was killed"),
    **{
        f"dead {name}": (ENDLESS, kill(name), "failed", f"the {name} node was killed")
        for name in ("vision", "coil_driver", "conductor", "recorder")
    },
}
# These bags differ in what they hold. The others replay alike, once they have the right outcome.
REPLAYED = ("no plan", "dead coil_driver", "dead recorder")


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


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_page_and_the_replay_end_as_the_summary(tmp_path, ending):
    (task, *options), disturb, outcome, words = ENDINGS[ending]
    (path := tmp_path / "task.yaml").write_text(task)
    with Run(tmp_path / "run", "experiment", str(path), *options, *own_port()) as run:
        address, planner = run.page(), run.node("planner")
        planner.suspend()  # or a short run could be over before the browser is there
        with open_page(address, expected=SERVER_GONE) as page:
            expect(page.locator("#board svg")).to_be_visible()
            planner.resume()
            if disturb:
                expect(page.locator("#steps")).to_contain_text("step 1")
                expect(page.locator(".coils > g").first).to_be_attached()
                disturb(run)
            run.finish()
            summary = truth.summary(run.folder)
            assert (summary["outcome"], words in summary["reason"]) == (outcome, True), run.output
            assert_ends_as(page, summary)
            assert page.inner_text("#report") == str(run.folder / "report.html")
            assert (run.folder / "report.html").exists()
            # Only a dead driver cannot say that it has switched the coils off.
            expect(page.locator("#alarm")).to_be_visible(visible=ending == "dead coil_driver")
    free_dead_shared_memory()
    if ending in REPLAYED:
        assert_replay_ends_as_the_summary(run.folder)
    else:
        recorded = Bag(run.folder).first(topics.OUTCOME)
        assert (recorded.outcome, recorded.reason) == (outcome, summary["reason"])


def test_a_released_run_is_replayed_to_its_outcome():
    assert_replay_ends_as_the_summary(RELEASED / "format_1/run")
