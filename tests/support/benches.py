"""Benches that differ from their rig files, for `identify` and for runs that meet them.

A foreign bench has physics that the product does not know: see `ForeignMotion`.
"""

import cmath
import math
from functools import cache
from types import SimpleNamespace
from unittest import mock

import numpy as np
import yaml
from scipy.interpolate import RegularGridInterpolator

from coil_driver.identification.findings import findings_of
from coil_driver.identification.rig_text import rig_text
from coil_driver.identification.survey import Survey
from microrobot_bringup.run import survey_bench
from microrobot_bringup.run.loop import Loop
from microrobot_bringup.run.rig_check import check_rig
from microrobot_core.errors import InputError
from microrobot_core.formats.task_file import load_task
from microrobot_core.physics import magnetic_force
from microrobot_core.physics.force_table import BoardForce, ForceModel
from microrobot_core.rig import MM, load_rig, parse_rig, shipped_rig
from microrobot_core.values.events import WARNINGS
from microrobot_core.values.state import Pose, Poses
from microrobot_sim.motion import Motion
from microrobot_sim.rig import SimulatedRig
from microrobot_sim.truth import Truth
from tests.support.faulty_runs import first_plan
from tests.support.paths import ROOT

BENCHES = ROOT / "tests/benches"
TRACKING_ERROR = 0.01 * MM
HANG = 600  # simulated seconds


def named(name):
    return load_rig(BENCHES / f"{name}.yaml")


def shuffled(seed, board="8x8", dead=0, **sections):
    """Outputs and polarities at random, a gap of 0.15 to 0.45 mm and adhesion of 50 to 250 µN."""
    random, coils = np.random.default_rng([seed, 19]), parse_rig(f"board: {board}").board.coils
    outputs = random.permutation(16 * math.ceil(coils / 16))[:coils].tolist()
    signs = random.choice([-1, 1], coils).tolist()
    wiring = {
        f"c{n + 1}": {"board": output // 16 + 1, "channel": output % 16, "polarity": sign}
        for n, (output, sign) in enumerate(zip(outputs, signs, strict=True))
    }
    gap, adhesion = round(random.uniform(0.15, 0.45), 2), round(random.uniform(50, 250))
    for name in random.choice(list(wiring), dead, replace=False):
        wiring[name]["strength"] = 0
    keys = {"robot": {"gap_mm": gap}, "simulation": {"adhesion_un": adhesion}}
    keys = {key: keys.get(key, {}) | sections.get(key, {}) for key in {*keys, *sections}}
    return parse_rig(yaml.safe_dump({"board": board, "wiring": {"coils": wiring}, **keys}))


def miswired_coils(found, true):
    """Those whose output or polarity is wrong, or that are wrongly taken for dead or alive."""

    def feeds(rig):
        layout = rig.layout()
        return [
            strength > 0 and (layout.numbers[coil.board], coil.channel, coil.polarity)
            for coil, strength in zip(layout.coils, rig.strengths, strict=True)
        ]

    pairs = zip(feeds(found), feeds(true), strict=True)
    return [f"c{n}" for n, (ours, theirs) in enumerate(pairs, 1) if ours != theirs]


def _spiral(coil):
    """One trace that winds inward, and its lead back out to the side."""
    step, half = coil.trace_width + coil.trace_spacing, coil.half_sides[0]
    halves = half + step * (0.375 - np.arange(4 * coil.turns + 1) / 4)
    corners = [1j**n * complex(halves[n], -halves[max(n - 1, 0)]) for n in range(len(halves))]
    sides = list(zip(corners, [*corners[1:], corners[0]], strict=True))
    shares = (np.arange(24) + 0.5) / 24
    where = np.concatenate([a + (b - a) * shares for a, b in sides])
    lengths = np.repeat([(b - a) / len(shares) for a, b in sides], len(shares))
    return np.c_[where.real, where.imag], np.c_[lengths.real, lengths.imag]


@cache
def _spiral_force(coil, robot):
    axis = np.linspace(-3, 3, 145) * coil.pitch
    offsets = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    with mock.patch.object(magnetic_force, "_current_elements", _spiral):
        force = magnetic_force.coil_force(coil, robot, offsets.reshape(-1, 2))
    table = force.reshape(len(axis), len(axis), 3)
    return RegularGridInterpolator((axis, axis), table, bounds_error=False, fill_value=0)


class ForeignMotion(Motion):
    """Spiral coils, and friction that varies smoothly by up to 40 % within two pitches."""

    def __init__(self, rig, positions, seed):
        super().__init__(rig, positions)
        self._forces = ForceModel(rig)
        self._forces.per_amp = _spiral_force(rig.coil, rig.robot)
        self._board = BoardForce(self._forces, np.zeros(rig.board.coils))
        random = np.random.default_rng([seed, 7])
        self._waves = [
            (cmath.rect(random.uniform(0.7, 2.5) / rig.coil.pitch, way), phase)
            for way, phase in random.uniform(0, 2 * np.pi, (3, 2))
        ]

    def _loads(self, points):
        grips = (
            1 + 0.4 / 3 * sum(math.sin((k * p).real + a) for k, a in self._waves) for p in points
        )
        return [(force, hold * next(grips)) for force, hold in super()._loads(points)]


def _change(owner, task, true, seed, pictures, foreign):
    """`owner` has a simulated `rig` and a `tracker`. Without `pictures`, nothing is drawn."""
    if foreign:
        owner.rig.motion = ForeignMotion(true, owner.rig.motion.positions, seed)
    if not pictures:
        random = np.random.default_rng([seed, 8])

        def track(positions, time):
            if positions is None:
                return Poses(time, {})
            seen = (positions + random.normal(0, TRACKING_ERROR, positions.shape)).tolist()
            poses = (Pose(tuple(at)) for at in seen)
            return Poses(time, dict(zip(task.robots, poses, strict=True)))

        owner.rig.camera = SimpleNamespace(
            picture=lambda positions: positions, covered=lambda: None
        )
        owner.tracker = SimpleNamespace(track=track)


def _small_camera(rig):
    camera = rig.simulation.camera.model_copy(update={"width": 400, "height": 320, "blur": 0.6})
    return rig.model_copy(
        update={"simulation": rig.simulation.model_copy(update={"camera": camera})}
    )


class Watched(survey_bench.SimulatedBench):
    """It keeps the extremes of the truth. With `jitter`, a wait is some seconds too long."""

    inside, most_amps, jitter = math.inf, 0.0, 0.0
    _random = None

    def sleep(self, seconds):
        self._random = self._random or np.random.default_rng(0)
        late = self._random.exponential(self.jitter) * (1 + 15 * (self._random.random() < 0.02))
        self.most_amps = max(self.most_amps, abs(self.rig.controller.currents).sum())
        super().sleep(seconds + late)
        self.inside = min(self.inside, distance_inside(self.rig, self.true))


def distance_inside(sim, rig):
    """From the board's edge to the robot's centre that is nearest it, in metres."""
    size = np.multiply(rig.board.outline[2], rig.coil.pitch)
    return float(np.minimum(sim.motion.positions, size - sim.motion.positions).min())


def bench_for(true, seed=0, guess=None, place=None, pictures=False, foreign=False):
    task = survey_bench.lone_robot(guess or shipped_rig(true.board))
    places = [f"{survey_bench.ROBOT}:{place}"] if place else []
    truth = Truth.of(task, true if pictures else _small_camera(true), places)
    bench = Watched(task, SimulatedRig(task, seed, truth=truth))
    bench.true, bench.jitter = true, 0.003 * foreign
    _change(bench, task, true, seed, pictures, foreign)
    return bench


def identify(true, seed=0, guess=None, **options):
    """The findings, the rig as it is read back from their file, and the bench."""
    bench = bench_for(true, seed, guess, **options)
    survey = Survey(guess or shipped_rig(true.board), bench)
    findings = findings_of(survey, survey.run())
    rig = parse_rig(rig_text(findings, "A test"))
    return SimpleNamespace(findings=findings, rig=rig, bench=bench, survey=survey)


class _Notes:
    """Stands in for a recorder."""

    def __init__(self):
        self.events, self.currents = [], []

    def add_event(self, event):
        self.events.append(event)

    def add_currents(self, time, currents):
        self.currents.append(currents)

    def __getattr__(self, name):
        return lambda *arguments: None


@cache
def shipped_plan(name):
    from microrobot_planner.planning import plan

    return plan(load_task(name))


def run_on(
    true, name, rig=None, seed=0, faults=(), laps=1, pictures=False, foreign=False, plan=None
):
    """A task on a bench, by this rig file. The outcome of a task that is refused is `refused`."""
    task = load_task(name, rig) if isinstance(name, str) else name
    try:
        doubts = check_rig(task, 30, simulated=False)
    except InputError as error:
        return SimpleNamespace(outcome="refused", reason=str(error), seconds=0, replans=0)
    truth = Truth.of(task, true if pictures else _small_camera(true))
    loop, notes, inside = Loop(task, seed, faults, truth=truth), _Notes(), math.inf
    _change(loop, task, true, seed, pictures, foreign)
    loop.start(plan or shipped_plan(name), laps, first_plan, 30)
    while not loop.driver.status.state.ended and loop.rig.time < HANG:
        loop.tick(notes)
        inside = min(inside, distance_inside(loop.rig, true))
    kinds = [event.event for event in notes.events]
    return SimpleNamespace(
        outcome=str(loop.driver.status.state),
        reason=loop.driver.status.reason,
        seconds=loop.rig.time,
        replans=kinds.count("new_plan"),
        halts=kinds.count("halt"),
        doubts=doubts,
        warnings=[event.detail for event in notes.events if event.event in WARNINGS],
        inside=inside,
        events=notes.events,
        currents=np.array(notes.currents),
        loop=loop,
    )
