"""The dispatcher's rules, with the real planner and a driver that only says what it is told to."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from microrobot_bringup.graph.launch_arguments import EXPERIMENT, read
from microrobot_bringup.operation.destination import Destination
from microrobot_bringup.operation.dispatcher import Dispatcher, Request
from microrobot_bringup.operation.task_intake import SentTask
from microrobot_bringup.run.options import run_options_from_text
from microrobot_core.errors import InputError
from microrobot_core.values.jobs import JobKind
from microrobot_core.values.state import ExecutionStatus, Pose, Poses, State
from microrobot_planner.reading import parse_task
from tests.support.running import eventually

pytestmark = pytest.mark.slow

SESSION = parse_task("""
robots: {red: c10, blue: c55}
places: {dock: [c12, c13, c28]}
obstacles: [c28, c120, c129]
task: "true"
""")
TASK = "robots: {red: c10, blue: c55}\ntask: F red@c11"


class Bench:
    def __init__(self):
        self.jobs, self.state, self.reason, self.hidden = [], State.IDLE, "", ""
        self.dispatcher = Dispatcher(SESSION, self, time.monotonic)
        self.threads, self.closed = ThreadPoolExecutor(4), threading.Event()
        self.speak()
        self.threads.submit(self.go_on)

    def speak(self):
        at = {n: Pose(SESSION.rig.metres(w), n != self.hidden) for n, w in SESSION.robots.items()}
        self.dispatcher.bench.robots = Poses(time.monotonic(), at)
        self.dispatcher.hear_status(time.monotonic(), ExecutionStatus(self.state, self.reason))

    def go_on(self):
        while not self.closed.wait(0.01):
            self.speak()

    def send_job(self, job):
        if job.state != "refused" and self.state != State.EMERGENCY_STOP:
            self.state, self.reason = State.RUNNING if job.is_running else State.IDLE, ""
        self.jobs.append(job)

    def send_goals(self, time, goals):
        pass

    def go_to(self, *where, **more):
        request = Request(JobKind.GO_TO)
        return self.threads.submit(self.dispatcher.go_to, request, Destination(*where, **more))

    def task(self, text=TASK, replacing=False):
        request = Request(JobKind.TASK)
        return self.threads.submit(self.dispatcher.run_task, request, SentTask(text), replacing)

    def begun(self, number):
        eventually(lambda: any(job.number == number for job in self.jobs))
        return next(job for job in self.jobs if job.number == number)


@pytest.fixture
def bench():
    yield (bench := Bench())
    bench.dispatcher.stop_all("the test is over")
    bench.closed.set()
    bench.threads.shutdown()


@pytest.mark.parametrize(
    ("where", "words"),
    [
        (("rde", "c11"), "Did you mean 'red'"),
        (("red", "dokc"), "Did you mean 'dock'"),
        (("red", "c28"), "c28 is an obstacle"),
        (("red", "c999"), "not on the 8x8 board"),
        (("red", "", (0.5, 0.01)), "off the board"),
        (("red", "", (float("nan"), 0.01)), "off the board"),
        (("red", "c57"), "no plan exists"),
    ],
)
def test_a_place_that_cannot_be_reached_says_why(bench, where, words):
    job = bench.go_to(*where).result(30)
    assert (job.state, words in job.reason, bench.jobs) == ("refused", True, [job]), job.reason


def test_others_make_way_and_only_a_good_go_to_takes_over(bench):
    first = bench.go_to("red", "c55")
    assert bench.begun(1).order.plan.suffix[0][0] == 55 != bench.begun(1).order.plan.suffix[0][1]
    assert bench.go_to("red", "c28").result(30).state == "refused"
    assert not first.done()
    bench.go_to(place="dock")
    assert bench.begun(2).name == "red to c12"
    assert (first.result().state, first.result().reason) == ("stopped", "another go-to took over")


def test_a_task_is_ended_only_on_purpose_and_a_failed_one_leaves_the_bench_free(bench):
    first = bench.task()
    assert bench.begun(1).folder == "task_1"
    for other in bench.go_to("red", "c11"), bench.task():
        assert "a task is under way" in other.result(30).reason
    assert "no plan exists" in bench.task(f"{TASK} & G !red@c11", True).result(30).reason
    assert not first.done()
    second = bench.task(f"{TASK}\nobstacles: [c20]", replacing=True)
    assert (bench.begun(2).folder, first.result().state) == ("task_2", "stopped")
    bench.reason, bench.state = "red stalled", State.FAILED
    assert second.result(30).state == "failed"
    for place in "c20", "c28":  # the task's, and the session's
        assert "is an obstacle" in bench.go_to("red", place).result(30).reason
    bench.go_to("red", "c11")
    assert bench.begun(3).name == "red to c11"


def test_nothing_waits_for_resume_or_reset(bench):
    going = bench.go_to("red", "c11")
    bench.begun(1)
    bench.state = State.EMERGENCY_STOP
    assert going.result(30).reason == "the emergency stop was pressed"
    for bench.state, words in (State.EMERGENCY_STOP, "Reset"), (State.PAUSED, "Resume"):
        bench.speak()
        assert all(words in job.result(30).reason for job in (bench.task(), bench.go_to("", "c11")))


def test_a_robot_out_of_sight_is_named(bench, monkeypatch):
    monkeypatch.setattr("microrobot_bringup.operation.dispatcher._REST_TIME", 0.5)
    bench.hidden = "blue"
    assert bench.go_to("red", "c11").result(30).reason == "the camera does not see blue"


def test_a_task_is_data_only(bench, tmp_path):
    (path := tmp_path / "task.yaml").write_text(TASK)
    touched = tmp_path / "touched"
    texts = {
        str(path): "",
        "two_robots": "",
        f"{TASK}\nrig: {path}": "rig",
        f"robots: !!python/object/apply:open ['{touched}', w]": "",
        f"{TASK}\n#{'x' * 2_000_000}": "limit of 2 MB",
        f"{TASK}\nplaces: {'[' * 100}{']' * 100}": "nest",
        f"board: 11x11\n{TASK}": "11x11",
        "robots: {red: c10}\ntask: F red@c11": "the bench has 2",
        f"{TASK}\nparts: {{nut: {{at: [4, 4], size: 3 mm}}}}": "tracks no part nut",
    }
    for text, words in texts.items():
        job = bench.dispatcher.run_task(request := Request(JobKind.TASK), SentTask(text))
        assert (job.state, request.bad_input, words in job.reason) == ("refused", True, True), job
    assert not touched.exists()
    bench.threads.submit(bench.dispatcher.run_task, Request(JobKind.TASK), SentTask(TASK, "../x\n"))
    assert (bench.begun(1).name, bench.begun(1).folder) == ("../x", "task_1")


def test_the_launch_file_operates_with_no_task():
    def options(**given):
        return run_options_from_text({**read(EXPERIMENT, given), "place": []})

    run = options(task="none", robots="a, b")
    assert (run.operate, list(run.task.robots)) == (True, ["a", "b"])
    assert not options().operate
    for given, words in (
        ({"robots": "a"}, "a task or robots"),
        ({"task": "none", "robots": "a,"}, "commas"),
    ):
        with pytest.raises(InputError, match=words):
            options(**given)
