"""A survey of a bench from start to end, with its progress, its rig file and its picture."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from signal import Signals

from coil_driver.identification.findings import findings_of
from coil_driver.identification.pulser import Bench
from coil_driver.identification.rig_text import account, rig_text
from coil_driver.identification.survey import Progress, Survey
from microrobot_bringup.run.outcome import Exit, Outcome, interruption
from microrobot_core.files import write_whole
from microrobot_core.rig import Rig
from microrobot_core.version import VERSION
from microrobot_viz.plots.findings import save_findings

_LINES = 16  # of progress; the file is saved with each
_LONGEST_SILENCE = 30.0  # seconds of bench time
_CUT_SHORT = "it was cut short"


def picture_of(output: Path) -> Path:
    return output.with_suffix(".png")


def identify(
    guess: Rig,
    bench: Bench,
    output: Path,
    what: str,
    signals: Sequence[Signals],
    say: Callable[[str], None],
) -> Outcome:
    """`what` names the bench. It stops once `signals` has one. The reason is the whole account.

    The file is written as the survey goes, but not before anything is found. A file that is
    there already is replaced only by a finished survey.
    """
    heading = (
        f"Written by microrobot identify {VERSION} on {time.strftime('%Y-%m-%d')}, for {what}."
    )
    survey = Survey(guess, bench, lambda: interruption(signals[0].name) if signals else "")
    draft = output.with_suffix(f".unfinished{output.suffix}") if output.exists() else output
    shown = Progress(0, guess.board.coils, 0.0)

    def show(progress: Progress) -> None:
        nonlocal shown
        has_more = progress.found * _LINES // progress.coils > shown.found * _LINES // shown.coils
        if has_more or progress.seconds > shown.seconds + _LONGEST_SILENCE:
            shown = progress
            if progress.found:
                write_whole(draft, rig_text(findings_of(survey, _CUT_SHORT), heading))
            say(f"coil {progress.found}/{progress.coils}, {progress.seconds:.0f} s")

    unfinished = survey.run(show)
    status = Exit.DONE if not unfinished else Exit.INTERRUPTED if signals else Exit.NO
    if not survey.belief.known:
        return Outcome(status, f"Nothing was measured, and no file was written: {unfinished}.")
    findings = findings_of(survey, unfinished)
    output = draft if unfinished else output
    write_whole(output, rig_text(findings, heading))
    if draft != output:
        draft.unlink(missing_ok=True)
    save_findings(findings, heading, picture_of(output))
    tried = f"{len(survey.belief.known)} of {guess.board.coils} coils in {survey.seconds:.0f} s"
    advice = "To go on, give it to identify" if unfinished else "Give it to runs"
    lines = [
        f"Measured {tried}, with {survey.pulser.count} pulses.",
        *account(findings),
        f"Wrote {output} and {picture_of(output)}. {advice} with --rig.",
    ]
    return Outcome(status, "\n".join(lines))
