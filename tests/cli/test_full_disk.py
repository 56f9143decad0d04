"""`simulate` on a disk that fills up."""

import shlex

import pytest

from tests.support import truth
from tests.support.namespaces import unshared
from tests.support.running import RUN, Run


@pytest.mark.slow
def test_it_fails_with_whole_rows_and_a_summary_and_a_report_that_say_why(tmp_path):
    disk, kept = tmp_path / "disk", tmp_path / "kept"
    disk.mkdir()
    command = shlex.join(map(str, [RUN, "simulate", "--laps", "4", "--out", disk / "run"]))
    script = f'mount -t tmpfs -o size=240k none "$0" && {command}'
    script += '; status=$?; cp -r "$0/run" "$1"; exit $status'
    with Run(kept, command=[*unshared("--mount"), "sh", "-c", script, disk, kept]) as run:
        assert run.finish() == 1, run.output
    (warning,) = truth.summary(kept)["warnings"]
    assert warning.startswith("the recording stopped early")
    assert "No space left on device" in warning
    assert warning in run.output
    assert "the recording stopped early" in (kept / "report.html").read_text()
    assert all(table.read_text().endswith("\n") for table in kept.glob("*.csv"))
    assert truth.events(kept)[-1][1] == "completed"
