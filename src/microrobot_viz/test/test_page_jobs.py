"""What the live page's server passes on of go-tos and tasks. The server is this test's own."""

import http.client
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from microrobot_core.limits import MAX_FILE_BYTES
from microrobot_core.rig import shipped_rig
from microrobot_viz.live import LivePage
from microrobot_viz.live.jobs import Jobs, Reply
from tests.support.running import eventually

GO_TO = b'{"robot": "red", "mm": [20, 12.5]}'


class Bench:
    def __init__(self, operate=True):
        self.asked, self.free = [], threading.Event()
        self.free.set()
        jobs = Jobs(self, shipped_rig()) if operate else None
        self.page = LivePage(0, lambda name: (True, name), jobs)

    def go_to(self, *asked):
        self.asked.append(asked)
        return Reply(self.free.wait(30))

    send_task = go_to

    def cancel(self):
        return True, "cancelled"

    def post(self, path, body=b"", **headers):
        host = f"127.0.0.1:{self.page.port}"
        own = {"Host": host, "Origin": f"http://{host}", "X-Microrobot": "job", **headers}
        with closing(http.client.HTTPConnection("127.0.0.1", self.page.port, timeout=30)) as line:
            line.request("POST", path, body, {key: value for key, value in own.items() if value})
            response = line.getresponse()
            return response.status, json.loads(response.read())


@pytest.fixture
def bench():
    with closing((bench := Bench()).page):
        yield bench


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.test"},
        {"Origin": "http://other.test"},
        {"Origin": None},
        {"Sec-Fetch-Site": "cross-site"},
        {"X-Microrobot": None},
    ],
)
def test_the_guards_hold_for_jobs(bench, headers):
    for what in ("go_to", "plan", "start", "cancel"):
        assert bench.post(f"/job/{what}", GO_TO, **headers)[0] == 403
    assert bench.asked == []


def test_only_well_formed_requests_within_the_limits_go_on(bench):
    for body in (b"", b"[]", b"\xff", b'{"robot": 1, "place": "c9"}', b'{"robot": "a", "mm": [1]}'):
        assert "needs a robot" in bench.post("/job/go_to", body)[1]["message"]
    assert "zip" in bench.post("/job/plan", b"PK\3\4")[1]["message"]
    assert "laps must be" in bench.post("/job/start?laps=-1", b"a")[1]["message"]
    assert bench.post("/job/start", b"#" * (MAX_FILE_BYTES + 1))[0] == 413
    assert bench.post("/job/open")[0] == 404
    assert bench.asked == []
    bench.post("/job/go_to", GO_TO)
    bench.post("/job/start?name=a.yaml&laps=2", (text := "#" * MAX_FILE_BYTES).encode())
    assert bench.asked == [("red", "", (0.02, 0.0125)), (text, "a.yaml", 2, True)]


def test_open_requests_delay_neither_a_stop_nor_a_cancel(bench):
    bench.free.clear()
    with ThreadPoolExecutor(8) as threads:
        for _ in range(8):
            threads.submit(bench.post, "/job/plan", b"a")
        eventually(lambda: len(bench.asked) == 8)
        answers = [bench.post(p)[1] for p in ("/job/plan", "/press/emergency_stop", "/job/cancel")]
        bench.free.set()
    assert [answer["success"] for answer in answers] == [False, True, True]


def test_an_experiments_page_takes_no_job():
    with closing((bench := Bench(operate=False)).page):
        assert bench.post("/job/go_to", GO_TO)[0] == 403
