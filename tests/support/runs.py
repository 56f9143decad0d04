"""The loop of `simulate` with a plan that is given, for the many runs of tests and benchmarks."""

from contextlib import closing
from pathlib import Path

from microrobot_bringup.run.loop import Loop
from microrobot_bringup.run.outcome import Outcome
from microrobot_core.files import write_whole
from microrobot_planner.mission.replanning import Replanner
from microrobot_sim.faults import parse_fault
from microrobot_viz.recording.run_folder import create_run_folder
from microrobot_viz.recording.tables import Recorder

SMALL_CAMERA = "simulation: {camera: {width_px: 400, height_px: 320, blur_px: 0.6}}\n"

ERRANDS = """
robots: {a: c10, b: c55}
places: {station: c13, dock: c42, gate: c31, wet: {box: [0, 6.5, 2, 8]}}
task:
  - F a@station
  - "!a@dock U b@gate"
  - F a@dock
  - G !any@wet
"""


def run(task, plan, folder: Path, seed=0, faults=(), laps=1, firmware=None, meddle=None) -> Loop:
    """`meddle` is called after each tick, with the loop and the tick's number.

    The loop that is returned has the run's `folder`, and the driver's `states` tick by tick.
    """
    loop = Loop(task, seed, [parse_fault(fault, task) for fault in faults], firmware)
    loop.folder, loop.states = create_run_folder(task, folder), []
    write_whole(folder / "plan.json", plan.to_json())
    with closing(Replanner()) as planner, closing(Recorder(folder)) as recorder:
        loop.start(plan, laps, planner, 30)
        while not loop.driver.status.state.ended:
            loop.tick(recorder)
            loop.states.append(loop.driver.status.state)
            if meddle:
                meddle(loop, len(loop.states))
    Outcome.of_driver(loop.driver.status).conclude(folder, recorder.measurements)
    return loop
