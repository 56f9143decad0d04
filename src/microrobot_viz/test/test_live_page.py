"""The live page in a browser, and its server. Both sites here are these tests' own, on loopback."""

import http.client
import io
import json
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import psutil
import pytest
from PIL import Image
from playwright.sync_api import expect

from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import parse_task
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.events import RunEvent
from microrobot_core.values.recovery import Goal, Standing
from microrobot_core.values.state import ExecutionStatus, State
from microrobot_viz.drawing.board import BoardView
from microrobot_viz.live import LivePage, page_url
from microrobot_viz.live.feed import Feed
from microrobot_viz.scene import Replayed, Scene
from tests.support.browser import in_browser, open_page, position
from tests.support.made_runs import GOAL, PART, PLACE, REASON, ROBOT, plan_of, poses_at, task_text
from tests.support.running import eventually

pytestmark = in_browser

_AFTER = {"pause": State.PAUSED, "emergency_stop": State.EMERGENCY_STOP}
_UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


class Run:
    """Stands for the viz node. A press in `held` waits for that event."""

    def __init__(self, replay=False):
        self.scene = scene = Scene(parse_task(task_text()))
        scene.plan, scene.status = plan_of(1, 75, 2), ExecutionStatus(State.RUNNING, "", 3, 0, 8)
        scene.see(poses_at(0))
        scene.currents = np.eye(8)
        scene.goals = (Goal(GOAL, Standing.OPEN),)
        self.pressed, self.held, self.answer = [], {}, None
        self.checks = []
        self.silent, self._closed = False, threading.Event()
        self.live = LivePage(0, None if replay else self._press)
        self._thread = threading.Thread(target=self._show)
        self._thread.start()

    def _show(self):
        while not self._closed.wait(0.05):
            if not self.silent:
                self.scene.diagnose(Check(*check) for check in self.checks)
                self.live.show(self.scene)

    def _press(self, name):
        self.pressed.append(name)
        if name in self.held:
            assert self.held[name].wait(30)
        if isinstance(self.answer, Exception):
            raise self.answer
        if not self.answer:
            self.scene.status = replace(self.scene.status, state=_AFTER.get(name, State.RUNNING))
        return self.answer or (True, "")

    def close(self):
        self._closed.set()
        self._thread.join()
        self.live.close()

    def ask(self, method, path, **headers):
        """As the page would, but for the headers given. None leaves one out."""
        host = headers.get("Host", f"127.0.0.1:{self.live.port}")
        own = {"Host": host, "Origin": f"http://{host}", "X-Microrobot": "press"}
        headers = {key: value for key, value in {**own, **headers}.items() if value is not None}
        with closing(http.client.HTTPConnection("127.0.0.1", self.live.port, timeout=30)) as line:
            line.request(method, path, headers=headers)
            response = line.getresponse()
            return response.status, response.read()

    def press(self, name):
        return json.loads(self.ask("POST", f"/press/{name}")[1])


@pytest.fixture
def run():
    with closing(Run()) as run:
        yield run


def test_it_shows_the_run_and_names_stay_text(run):
    assert not run.live.watched
    run.checks = [Check(ROBOT, Level.ERROR, REASON, {PLACE: PART})]
    with open_page(run.live.url) as page:
        expect(page.locator("#state")).to_have_text("running")
        assert run.live.watched
        assert page.inner_text("#steps") == "step 3 of 8, laps 0"
        assert page.locator("#goals td").all_inner_texts() == [GOAL, "open", ""]
        expect(page.locator("#checks summary")).to_have_text(f"{ROBOT}: {REASON}")
        assert page.inner_text("#health") == f"Fault: {REASON}"
        assert page.text_content("#checks pre") == f"{PLACE}: {PART}"
        assert {PLACE, PART} <= set(page.locator("#board text").all_text_contents())
        assert page.locator(".coils > g").count() == 8
        assert page.locator(".target").count() == 1

        Image.new("RGB", (64, 48)).save(jpeg := io.BytesIO(), "jpeg")
        run.live.show_image(jpeg.getvalue())
        expect(page.locator("#camera")).to_have_js_property("naturalWidth", 64)

        run.scene.see(poses_at(2))
        run.scene.task, run.scene.plan = parse_task(task_text("20 mm")), plan_of(3, 77, 4)
        run.scene.status = ExecutionStatus(State.HOLDING, REASON)
        expect(page.locator("#reason")).to_have_text(REASON)
        expect(page.locator("#board")).to_contain_text("rings touch at 20 mm")
        there = BoardView(run.scene.task).pixels((6, 2))
        assert position(page.locator(".robot").first) == pytest.approx(there, abs=0.1)
        assert page.locator(".trail path").first.get_attribute("d").count("L") == 1
        assert page.locator("img:not(#camera), b, i").count() == 0

        page.set_viewport_size({"width": 360, "height": 600})
        page.evaluate("scrollTo(0, 5000)")
        expect(page.locator("#emergency_stop")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert all(url.removeprefix("blob:").startswith(run.live.url) for url in page.asked)
    eventually(lambda: not run.live.watched)


def test_the_buttons_and_what_it_says_when_things_fail(run):
    with open_page(run.live.url, expected=["ERR_CONNECTION_REFUSED"]) as page:
        states = {"pause": "paused", "resume": "running", "emergency_stop": "emergency stop"}
        for button, state in {**states, "reset": "running"}.items():
            page.click(f"#{button}")
            expect(page.locator("#state")).to_have_text(state)
        assert run.pressed == [*states, "reset"]
        for run.answer, words in (((False, REASON), REASON), (OSError("gone"), "gone")):
            page.click("#pause")
            expect(page.locator("#answer")).to_have_text(f"Pause FAILED: {words}")

        run.silent = True
        expect(page.locator("#connection")).to_contain_text("No news from the run")
        run.live.close()
        expect(page.locator("#connection")).to_contain_text("Connection lost")
        expect(page.locator("#pause")).to_be_disabled()
        page.click("#emergency_stop")
        expect(page.locator("#answer")).to_contain_text("Emergency stop FAILED: no answer")

        with closing(LivePage(run.live.port, None)):
            expect(page.locator("#replay")).to_contain_text("This is a replay")
            assert page.locator("button:visible").count() == 0
            expect(page.locator("#state")).to_have_text("waiting")


def test_a_good_run_ends_calmly_with_its_report(run):
    run.scene.report = f"/runs/{PLACE}/report.html"
    with open_page(run.live.url, expected=["ERR_CONNECTION_REFUSED"]) as page:
        expect(page.locator("#health")).to_have_text("All is well.")
        expect(page.locator("#ending")).to_be_hidden()
        run.answer = False, "too late"
        page.click("#pause")
        expect(page.locator("#answer")).to_contain_text("FAILED")
        run.scene.currents = np.zeros((8, 8))
        run.scene.conclude(RunEvent(9, "completed", ""))
        with page.expect_event("websocket"):  # it has lost the server, and tries again
            run.close()
        assert page.inner_text("#health") == "The run completed."
        assert page.inner_text("#report") == run.scene.report
        assert page.locator(".bad:visible, .old").count() == 0
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.click("#copy")
        assert page.evaluate("navigator.clipboard.readText()") == run.scene.report


def test_an_unconfirmed_stop_is_red_until_it_is_confirmed(run):
    def controller(total):
        run.checks = [Check("controller", Level.OK, "", {"total_current_a": total})]

    with open_page(run.live.url, expected=["ERR_CONNECTION_REFUSED"]) as page:
        line = page.locator("#health")
        controller("unknown")
        page.click("#emergency_stop")
        expect(page.locator("#state")).to_have_text("emergency stop")
        alarm = "The controller has not confirmed that the coils are off. Switch off the supply."
        expect(line).to_have_text(alarm)
        expect(line).to_have_css("background-color", "rgb(179, 38, 30)")
        expect(page.locator(".currents-unknown")).to_be_visible()
        assert page.locator(".coils > g").count() == 0
        controller("0.000")
        expect(line).to_have_text("Coils are off. Press Reset to go on.")
        expect(page.locator(".currents-unknown")).to_be_hidden()
        controller("unknown")
        expect(line).to_have_text(alarm)
        run.close()
        expect(page.locator("#connection")).to_contain_text("Connection lost")
        assert line.inner_text().strip() == alarm


def test_events_stay_listed_and_a_dead_coil_is_marked(run):
    with open_page(run.live.url) as page:
        expect(page.locator("#events-note")).to_have_text("None so far")
        run.scene.note(RunEvent(2, "seen_again", REASON))
        run.scene.note(RunEvent(1, PLACE, PART))
        cells = ["2.0 s", "seen again", REASON, "1.0 s", PLACE, PART]
        expect(page.locator("#events td")).to_have_text(cells)
        run.checks = [
            Check("run", Level.WARN, "running", {"state": "running", "dead_coils": "c27"})
        ]
        expect(page.locator("#health")).to_have_text("Warning: coil c27 seems dead")
        there = BoardView(run.scene.task).at((2.5, 3.5))
        assert position(page.locator(".dead-coil")) == pytest.approx(there, abs=0.1)
        for number in range(300):
            run.scene.note(RunEvent(3 + number, "detour", ""))
        expect(page.locator("#events-note")).to_contain_text("102 more are in events.csv")


def test_the_focus_stays_on_a_button_and_pause_is_off_in_an_emergency_stop(run):
    with open_page(run.live.url) as page:
        steps = {"pause": "paused", "resume": "running", "emergency_stop": "emergency stop"}
        for button, state in {**steps, "reset": "running"}.items():
            expect(page.locator(f"#{button}")).to_be_enabled()
            page.press(f"#{button}", "Enter")
            expect(page.locator("#state")).to_have_text(state)
            expect(page.locator(f"#{button}")).to_be_focused()
            if button == "emergency_stop":
                expect(page.locator("#pause")).to_be_disabled()
            else:
                expect(page.locator(f"#{button}")).to_be_disabled()
                page.keyboard.press("Enter")
        assert run.pressed == [*steps, "reset"]


@pytest.mark.parametrize("size", [(1280, 720), (844, 390), (667, 375), (768, 1024)])
def test_the_board_and_ten_goals_fit_each_screen(run, size):
    run.scene.goals = [Goal(f"G F red@p{n}", Standing.OPEN) for n in range(10)]
    with open_page(run.live.url, width=size[0], height=size[1]) as page:
        expect(page.locator("#goals tr")).to_have_count(10)
        for part in ("#board svg", "#emergency_stop", "#health", "#goals tr:first-child"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
        assert page.locator("#board svg").bounding_box()["height"] > 250
        if size[1] < 500:
            page.evaluate("scrollTo(0, 100)")
        expect(page.locator("#goals tr").last).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollWidth") <= size[0]


def test_a_replay_shows_its_name_its_clock_and_its_end():
    with closing(Run(replay=True)) as run, open_page(run.live.url) as page:
        scene = run.scene
        scene.replay, scene.clock, scene.report = Replayed(PLACE, 100, 8), 102.5, "/report.html"
        scene.note(RunEvent(104, "blind", ""))
        scene.conclude(RunEvent(107.9, "failed", REASON))
        for _ in range(2):  # as in a loop
            scene.clock = 102.5
            expect(page.locator("#clock")).to_have_text("2.5 of 8.0 s")
            assert page.inner_text("h1") == f"Replay of {PLACE}"
            assert (page.inner_text("#state"), page.locator("#events tr").count()) == ("running", 0)
            expect(page.locator("#ending")).to_be_hidden()
            scene.clock = 108
            expect(page.locator("#clock")).to_have_text("8.0 of 8.0 s: the end")
            assert page.inner_text("#health") == f"The run failed: {REASON}"
            assert page.locator("#events .short").all_inner_texts() == ["7.9 s", "4.0 s"]
            expect(page.locator("#ending")).to_be_visible()


@pytest.mark.parametrize("live", [True, False])
def test_a_check_that_is_not_renewed_goes_stale_except_in_a_replay(monkeypatch, live):
    monkeypatch.setattr("microrobot_viz.live.feed.STALE_AFTER", 0)
    feed, scene = Feed(live), Scene(parse_task(task_text()))
    feed.show(scene)
    for names in (("driver", "vision"), ("vision",)):
        scene.diagnose(Check(name, Level.OK, "fine", {}) for name in names)
        levels = [level for _, level, *_ in feed.update()[0]["scene"]["checks"]]
    assert levels == ["stale" if live else "ok", "ok"]


def test_an_emergency_stop_waits_for_nothing_and_is_not_undone(run):
    run.held["reset"] = threading.Event()
    run.live.show_image(bytes(20_000_000))
    host = f"127.0.0.1:{run.live.port}"
    lines = [f"{k}: {v}" for k, v in {"Host": host, "Origin": f"http://{host}", **_UPGRADE}.items()]
    with (
        socket.create_connection(("127.0.0.1", run.live.port)) as never_reads,
        ThreadPoolExecutor() as pool,
    ):
        never_reads.sendall("\r\n".join(["GET /updates HTTP/1.1", *lines, "", ""]).encode())
        reset = pool.submit(run.press, "reset")
        eventually(lambda: run.live.watched and run.pressed)
        assert "earlier press" in run.press("resume")["message"]
        assert run.press("emergency_stop")["success"]
        assert not reset.done()
        run.held["reset"].set()
        assert not reset.result()["success"]
        assert run.scene.status.state == State.EMERGENCY_STOP
        run.live.close()
        assert "live page" not in [thread.name for thread in threading.enumerate()]


@contextmanager
def other_site():
    class Blank(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b"<body>another site")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Blank) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


_TRIES = """async (url) => {
  const add = (tag, fields) =>
    document.body.appendChild(Object.assign(document.createElement(tag), fields));
  const outcome = (thing, good) => new Promise((resolve) => {
    thing.addEventListener(good, () => resolve("allowed"));
    thing.addEventListener("error", () => resolve("refused"));
  });
  const read = (...ask) => fetch(...ask).then((answer) => answer.text(), () => "refused");
  const press = url + "press/pause";
  await read(press, {method: "POST", mode: "no-cors"});
  const sink = add("iframe", {name: "sink"});
  add("form", {method: "post", action: press, target: "sink"}).submit();
  await outcome(sink, "load");
  await outcome(add("iframe", {name: "framed", src: url}), "load");
  return [
    await read(press, {method: "POST", headers: {"X-Microrobot": "press"}}),
    await read(url),
    await outcome(new WebSocket(url.replace("http", "ws") + "updates"), "open"),
    await outcome(add("script", {src: url + "live.js"}), "load"),
  ];
}"""


def test_another_site_can_neither_press_nor_read(run):
    with other_site() as port, open_page(page_url(port), expected=[""]) as page:
        for site in ("127.0.0.1", "other.test"):
            page.goto(f"http://{site}:{port}/")
            assert page.evaluate(_TRIES, run.live.url) == ["refused"] * 4
            assert page.frame("framed").locator("button#pause").count() == 0
        assert page.goto(f"http://other.test:{run.live.port}/").status == 403  # DNS rebinding
        assert (run.pressed, run.live.watched) == ([], False)

        page.goto(page_url(port))
        page.evaluate("url => { location = url }", f"http://localhost:{run.live.port}/")
        page.click("#pause")  # a link to the page does work
        eventually(lambda: run.pressed == ["pause"])


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.test"},
        {"Host": "localhost.other.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Origin": None},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_each_guard_holds_alone(run, headers):
    assert run.ask("POST", "/press/pause", **headers)[0] == 403
    assert run.ask("GET", "/updates", **_UPGRADE, **headers)[0] == 403
    assert run.pressed == []


def test_only_a_proper_press_counts_and_a_forwarded_port_works(run):
    assert run.ask("POST", "/press/pause", **{"X-Microrobot": None})[0] == 403
    assert run.ask("GET", "/press/pause")[0] == 404
    assert run.ask("POST", "/press/launch")[0] == 404
    assert run.ask("GET", "/../scene.py")[0] == 404
    assert run.pressed == []
    assert run.ask("POST", "/press/pause", Host="localhost:9000")[0] == 200
    assert run.ask("GET", "/updates", Host="[::1]:9000", **_UPGRADE)[0] == 101
    assert run.pressed == ["pause"]


def test_a_replay_refuses_presses():
    with closing(Run(replay=True)) as run:
        assert run.ask("POST", "/press/emergency_stop")[0] == 403
        assert "replay" in run.press("resume")["message"]


def test_it_listens_on_loopback_and_a_taken_port_is_named(run):
    port = run.live.port
    listening = [c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]
    with pytest.raises(InputError, match=f"port {port}: Address already in use$"):
        LivePage(port, None)
    with pytest.raises(InputError, match="0 to 65535"):
        LivePage(70_000, None)
