import pytest

from tests.support import truth
from tests.support.webcam_runs import run_with_webcam

pytestmark = pytest.mark.graph


def test_two_robots_by_a_camera_that_sends_jpeg_with_old_stamps(tmp_path):
    run, status = run_with_webcam(tmp_path, "jpeg", 0.8)
    assert status == 0, run.output
    truth.assert_completed(run.folder, laps=1)
