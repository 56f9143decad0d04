"""`microrobot.simulated`, and `microrobot.hardware` through a pty to the emulated firmware."""

import math
import signal
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

import microrobot
from microrobot_core.rig import MM
from microrobot_planner.mission.go_to import idle_task
from tests.support import runs
from tests.support.live_rig import LiveRig
from tests.support.manual import examples

pytestmark = pytest.mark.slow

STARTS = {"a": 10, "b": 55}
PNG = b"\x89PNG"


@pytest.fixture(params=["simulated", "hardware"])
def opened(request, tmp_path, custom_rig):
    """A bench that is yet to be entered, and the simulated rig that is the truth about it."""
    keys = {"rig": custom_rig(runs.SMALL_CAMERA), "out": tmp_path / "run"}
    with ExitStack() as stack:
        if request.param == "simulated":
            bench = microrobot.simulated(STARTS, **keys)
            rig = bench._session._backend.rig
        else:
            build = request.getfixturevalue("firmware_build")
            lab = stack.enter_context(
                closing(LiveRig(idle_task(keys["rig"], STARTS), tmp_path, build))
            )
            keys |= {"port": lab.port, "camera": lab.camera, "calibration": lab.calibration}
            bench, rig = microrobot.hardware(STARTS, **keys), lab.rig
        stack.callback(bench.close)
        yield bench, rig


def lie_on(rig, bench, *waypoints):
    pairs = zip(rig.motion.positions, map(bench.rig.metres, waypoints), strict=True)
    return all(math.dist(*pair) < 0.6 * MM for pair in pairs)


def test_one_job_after_another(opened):
    bench, rig = opened
    with bench:
        bench.goto(a="c11", b=bench.rig.metres(54))
        assert lie_on(rig, bench, 11, 54)
        assert math.dist(bench.poses()["a"], rig.motion.positions[0]) < 0.1 * MM
        with pytest.raises(microrobot.InputError, match=r"a and b would be 4\.33 mm apart"):
            bench.goto(a=28, b=29)

        time.sleep(bench.rig.controller.watchdog + 0.2)
        currents = np.zeros((8, 8))
        currents[7, 0], currents[7, 1] = 4.0, -2.0
        with pytest.warns(UserWarning, match="allow only 1.5 A of these 6 A"):
            assert bench.apply(currents, seconds=0.2) == pytest.approx(currents / 4, abs=0.002)
        assert not rig.controller.currents.any()

        failed = bench.run(microrobot.parse_task("robots: {a: c10, b: c55}\ntask: F a@c65"))
        assert (failed.outcome, failed.reason[:14]) == ("failed", "no plan exists")
        result = bench.run(microrobot.parse_task("robots: {far: c54, near: c10}\ntask: X near@c84"))
        assert (result.outcome, result.steps) == ("completed", 2)
        assert result.warnings == ["on this bench, far is b, near is a"]
        assert set(result.poses["robot"]) == {"far", "near"}
        assert (result.folder / "report.html").exists()
        assert lie_on(rig, bench, 84, 54)
        assert set(bench.poses()) == {"a", "b"}
    whole = microrobot.load_run(bench.folder)
    assert (whole.outcome, whole.reason) == ("stopped", "the script closed the bench")
    assert whole.peak_total_current_a > 1.4
    assert "controller_lost" not in whole.events["event"]
    with pytest.raises(microrobot.BenchError, match="closed"):
        bench.poses()


def test_ctrl_c_an_error_and_a_fail_safe_each_switch_the_coils_off(opened, monkeypatch):
    bench, rig = opened
    loop, currents = bench._session._loop, np.zeros((8, 8))
    currents[7, 0] = 0.3

    def once_on(action):
        def wait(own=loop.wait):
            own()
            if rig.controller.currents.any():
                monkeypatch.undo()
                action()

        monkeypatch.setattr(loop, "wait", wait)

    with bench:
        once_on(lambda: signal.raise_signal(signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            bench.apply(currents, seconds=60)
        assert not rig.controller.currents.any()

        once_on(lambda: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            bench.goto(a=13)
        assert not rig.controller.currents.any()

        once_on(lambda: setattr(rig, "_blind_until", math.inf))
        with pytest.raises(microrobot.BenchError, match="camera does not see a, b"):
            bench.apply(currents, seconds=60)
        assert not rig.controller.currents.any()


def test_a_coil_is_not_overheated(tmp_path, custom_rig):
    rig = custom_rig(runs.SMALL_CAMERA + "heat: {time_at_max_current_s: 2}")
    currents = np.zeros((8, 8))
    currents[7, 7] = 1.0
    with (
        pytest.raises(microrobot.BenchError, match="too hot"),
        microrobot.simulated(["a"], rig=rig, out=tmp_path / "run") as bench,
    ):
        bench.apply(currents, seconds=600)
    whole = microrobot.load_run(bench.folder)
    assert (whole.outcome, whole.duration_s < 3) == ("failed", True)


def test_bad_arguments_are_named(tmp_path, custom_rig):
    with microrobot.simulated(
        STARTS, rig=custom_rig(runs.SMALL_CAMERA), out=tmp_path / "run"
    ) as bench:
        for call, message in [
            (lambda: bench.goto(c="c12"), "unknown robot 'c'"),
            (lambda: bench.goto(a="home"), "no waypoint"),
            (lambda: bench.goto(a="c65"), "border"),
            (lambda: bench.goto(a=(12, 9)), "is in metres"),
            (lambda: bench.apply(np.zeros((4, 4)), 1), r"shape \(8, 8\)"),
            (lambda: bench.apply(np.full((8, 8), np.nan), 1), "finite"),
            (lambda: bench.apply(np.zeros((8, 8)), -1), "over 0"),
            (
                lambda: bench.run(microrobot.parse_task("robots: {a: c1}\ntask: a@c1")),
                "has 2: a, b",
            ),
        ]:
            with pytest.raises(microrobot.InputError, match=message):
                call()
    assert not microrobot.load_run(bench.folder).amps.any()


def test_the_guides_script_and_its_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(examples("docs/guide/scripting.md", "python")[0], names := {})
    result = names["result"]
    assert result.outcome == "completed"
    for shown in result, result.task, result.plan, microrobot.plan(result.task):
        assert shown._repr_png_().startswith(PNG)


def test_a_task_clears_the_benchs_obstacles_and_takes_a_part_where_it_lies(tmp_path, custom_rig):
    rig = custom_rig(runs.SMALL_CAMERA)
    text = "robots: {a: c10}\nparts: {p: {at: [5.5, 5.5], size: 3 mm}}\n"
    layout = microrobot.parse_task(text + "obstacles: [c11]\ntask: 'true'", rig)
    with microrobot.simulated(layout, out=tmp_path / "run") as bench:
        blocked = bench.run(microrobot.parse_task(text + "task: F a@c11", rig))
        assert "c11 is an obstacle" in blocked.reason
        elsewhere = text.replace("[5.5,", "[5.85,") + "task: F a@c19"
        assert bench.run(microrobot.parse_task(elsewhere, rig)).outcome == "completed"
