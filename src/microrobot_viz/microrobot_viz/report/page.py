"""report.html."""

import base64
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microrobot_core.files import check_writable, write_whole
from microrobot_core.rig import MM
from microrobot_core.values.recovery import GIVEN_UP, soft_goal_penalty, soft_goal_text
from microrobot_viz.drawing import timeline
from microrobot_viz.drawing.svg import printable, to_svg
from microrobot_viz.report.analysis import Distances, History, distances, goal_histories
from microrobot_viz.report.figures import animation_of, figures
from microrobot_viz.report.playback import moment_at, pack
from microrobot_viz.report.run import Run, read_run

_WEB = Path(__file__).parents[1] / "web"
_SCRIPTS = ("board.js", "saving.js", "report.js")
_NO_SUMMARY = "The run left no summary: it was killed, or is still going."


class _Fact(NamedTuple):
    label: str
    value: str
    detail: str = ""
    time: float | None = None
    alarm: bool = False


def write_report(folder: Path, out: Path | None = None, *, title: str | None = None) -> Path:
    """Write a run folder's report, by default into it and under its name. Returns the file."""
    import jinja2

    folder = Path(folder)
    target = Path(out) if out else folder / "report.html"
    if out:
        check_writable(target)
    run = read_run(folder)
    apart, goals = distances(run), goal_histories(run)
    facts = _facts(run, apart, goals)
    script = "".join((_WEB / name).read_text("utf-8") for name in _SCRIPTS)
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_WEB),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    pages.filters.update(
        svg=to_svg, label=timeline.label, level=timeline.level, goal_text=soft_goal_text
    )
    page = pages.get_template("report.html").render(
        title=title or folder.resolve().name,
        run=run,
        outcome=run.summary.get("outcome", "unfinished"),
        reason=run.summary.get("reason") if run.summary else _NO_SUMMARY,
        facts=facts,
        board=animation_of(run).draw(moment_at(run, 0)),
        figures=figures(run, apart, goals),
        goals=goals,
        data=pack(run, [fact.time for fact in facts if fact.time is not None]),
        rig=run.task.rig.to_yaml(),
        style=(_WEB / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_whole(target, printable(page))
    return target


def _facts(run: Run, apart: Distances | None, goals: list[History]) -> list[_Fact]:
    minutes, seconds = divmod(round(run.duration), 60)
    duration = f"{minutes} min {seconds} s" if minutes >= 2 else f"{run.duration:.1f} s"
    facts = [_Fact("Duration", duration)]
    if "steps" in run.summary:
        facts.append(_Fact("Steps", str(run.summary["steps"]), f"laps: {run.summary.get('laps')}"))
    if plan := run.stages[0].plan:
        moves = f"{plan.moves} moves" if plan.exists and plan.moves is not None else plan.status
        moves += f", cost {plan.cost}" * (plan.cost not in (None, plan.moves))
        new = f"; new plans: {len(run.stages) - 1}" if len(run.stages) > 1 else ""
        facts.append(_Fact("Plan", moves, f"{plan.status}, in {plan.planning_time_s:.2f} s{new}"))
    if soft := [goal for goal in goals if soft_goal_penalty(goal.text) is not None]:
        paid = [soft_goal_penalty(goal.text) or 0 for goal in soft if goal.standing == GIVEN_UP]
        facts.append(
            _Fact("Soft tasks given up", f"{len(paid)} of {len(soft)}", f"penalties: {sum(paid)}")
        )
    if apart:
        time, distance, (first, second) = apart.closest
        task = run.stages[moment_at(run, time).stage].task
        limit = task.separation * task.rig.coil.pitch / MM
        under = distance <= limit
        detail = f"{first} and {second}; {'under the ' * under}limit {limit:.4g} mm"
        facts.append(_Fact("Closest approach", f"{distance:.2f} mm", detail, time, under))
    if peak := run.currents.peak:
        detail = f"all coils; limit {run.task.rig.supply.max_current:g} A"
        detail += "; unknown for a time" * bool(np.isnan(run.currents.total).any())
        facts.append(_Fact("Peak current", f"{peak[1]:.2f} A", detail, peak[0]))
    return facts
