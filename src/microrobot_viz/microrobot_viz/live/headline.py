"""The one line at the top of the live page: that all is well, or else what matters most."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from microrobot_core.board import waypoint_name
from microrobot_core.values.diagnostics import Check, Level
from microrobot_core.values.events import EventKind
from microrobot_core.values.jobs import JobState, casting
from microrobot_core.values.state import State
from microrobot_viz.scene import Scene

_UNCONFIRMED = "The controller has not confirmed that the coils are off."
_ENDINGS = {
    State.COMPLETED: ("good", "The run completed"),
    State.STOPPED: ("plain", "The run was stopped"),
    State.FAILED: ("bad", "The run failed"),
}


class Headline(NamedTuple):
    """`state` is for the badge, and `tone` is good, plain, warn or bad. `reason` follows `words`.

    An `alarm` comes first, and stays on the page even when the connection is lost.
    """

    state: str
    tone: str
    words: str
    reason: str = ""
    alarm: str = ""


def headline(scene: Scene, checks: Sequence[Check], live: bool) -> Headline:
    """Only a `live` page tells its reader to do anything."""
    line = _ending(scene) or _standstill(scene, live) or _progress(scene, checks)
    if not scene.currents_unknown:
        return line
    if live:
        return line._replace(tone="bad", alarm=f"{_UNCONFIRMED} Switch off the supply.")
    if scene.over:  # the recording may just have stopped first
        return line
    return line._replace(tone="bad", alarm=_UNCONFIRMED)


def _ending(scene: Scene) -> Headline | None:
    if outcome := scene.outcome:
        state, reason = State(outcome.event), outcome.detail
        tone, words = _ENDINGS[state]
        if state == State.COMPLETED and (count := len(scene.warnings)):
            tone, words = "warn", f"{words}, with {count} warning{'s' * (count > 1)} under Events"
        return Headline(state, tone, words + (":" if reason else "."), reason)
    if scene.replay and scene.over:
        if not scene.replay.at_end(scene.clock):
            return Headline("closed", "plain", "The replay was closed before its end.")
        return Headline("unfinished", "warn", "The recording ends without the run's outcome.")
    if scene.over:
        words = "This page's node was ended before it heard the run's outcome."
        return Headline("unknown", "warn", words)
    if scene.status.state.ended and not scene.job:  # the driver knows only its own part
        return Headline("ending", "plain", "The run is ending.")
    return None


def _standstill(scene: Scene, live: bool) -> Headline | None:
    state, reason = scene.status.state, scene.status.reason
    off = "" if scene.currents_unknown else "Coils are off."
    if state == State.HOLDING:
        return Headline(state, "warn", f"{off} The run waits:".strip(), reason)
    if state not in (State.PAUSED, State.EMERGENCY_STOP):
        return None
    if not live:
        advice = "The run is paused." if state == State.PAUSED else "The emergency stop is on."
    elif state == State.EMERGENCY_STOP:
        advice = "Press Reset to go on."
    elif re.search(r"\bfg\b", reason):
        advice = "Type fg in the run's terminal to go on."
    else:
        advice = "Press Resume to go on."
    return Headline(state, "warn", off and f"{off} {advice}")


def _progress(scene: Scene, checks: Sequence[Check]) -> Headline:
    # Between jobs, the driver is at an end only for a moment.
    state = State.IDLE if scene.status.state.ended else scene.status.state
    worst = max(checks, key=lambda check: check.level, default=None)
    if worst and worst.level == Level.STALE:
        node = worst.name.partition(": ")[0].rpartition("/")[2]
        return Headline(state, "bad", f"The {node} node has gone silent.")
    if state == State.WAITING:
        reason = worst.message if worst and worst.level == Level.ERROR else scene.status.reason
        return Headline(state, "plain", "Waiting to start" + (":" if reason else "."), reason)
    if worst and worst.level == Level.ERROR:
        return Headline(state, "bad", "Fault:", worst.message)
    dead = [f"coil {waypoint_name(coil)} seems dead" for coil in scene.dead_coils]
    # The driver's `run` check only repeats its status and its dead coils.
    passing = [c.message for c in checks if c.level == Level.WARN and "state" not in c.values]
    recent = (event for event in scene.warnings if event.time >= scene.job_since)
    lasting = [event.detail for event in recent if event.event != EventKind.DEAD_COIL]
    troubles = [
        *filter(None, dict.fromkeys([*dead, scene.status.reason, *passing, *lasting[::-1]]))
    ]
    job = scene.job
    if state == State.IDLE:
        failed = job is not None and job.state in (JobState.FAILED, JobState.REFUSED)
        news = [job.headline] if job else []
        tone = "warn" if troubles or failed else "good"
        words = "Ready." if scene.currents_unknown else "Ready. Coils are off."
        return Headline(State.IDLE, tone, words, "; ".join(news + troubles[:1]))
    if job and job.is_running and not troubles:
        return Headline(state, "good", f"{job.subject} is under way.", casting(job.robots))
    if not troubles:
        return Headline(state, "good", "All is well.")
    more = f" (and {len(troubles) - 1} more below)" * (len(troubles) > 1)
    return Headline(state, "warn", "Warning:", troubles[0] + more)
