"""The run folder of one task, inside the folder of a session that `operate` started."""

from pathlib import Path

from microrobot_core.formats.task_file import parse_task
from microrobot_core.rig import Rig
from microrobot_core.values.events import Provenance
from microrobot_core.values.jobs import Job
from microrobot_core.values.state import ExecutionStatus, Poses, State
from microrobot_viz.recording.run_folder import create_run_folder, write_summary
from microrobot_viz.recording.tables import Recorder


class TaskRecord(Recorder):
    """Its tables have the task's names for the robots. Set `job` again when the job has ended."""

    def __init__(self, session: Path, rig: Rig, job: Job, origin: float) -> None:
        assert job.order
        assert job.order.plan
        task = parse_task(job.order.task, rig)
        self.job, self.folder = job, create_run_folder(task, session / Path(job.folder).name)
        super().__init__(self.folder, origin, rig=rig)
        self.save("plan.json", job.order.plan.to_json())

    def add_poses(self, poses: Poses) -> None:
        super().add_poses(self.job.in_task_names(poses))

    def add_truth(self, poses: Poses) -> None:
        super().add_truth(self.job.in_task_names(poses))

    def add_status(self, status: ExecutionStatus) -> None:
        if self.job.is_running and status.state != State.IDLE:
            super().add_status(status)

    def conclude(self, provenance: Provenance) -> None:
        """End the tables, and write the summary. A task that is still running counts as stopped."""
        job, outcome, reason = self.job, State.STOPPED, "the session ended"
        if not job.is_running:
            outcome, reason = State(job.state), job.reason
            self.measurements.steps, self.measurements.laps = job.steps, job.laps_done
        self.close()
        warnings = (*dict.fromkeys((*provenance.warnings, *job.warnings)),)
        provenance = provenance._replace(warnings=warnings)
        write_summary(self.folder, outcome, reason, self.measurements, provenance)
