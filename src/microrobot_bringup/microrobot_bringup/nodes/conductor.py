"""The conductor node: it asks for the plan, shows the progress, and exits when the run is over."""

import contextlib
import os
import shutil
import sys
import time
from pathlib import Path

from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.task import Future

from microrobot_bringup.graph.result_files import ResultFiles
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_bringup.run.progress import PlanProgress, RunProgress, describe_plan
from microrobot_core.errors import InputError
from microrobot_core.files import read_text, write_whole
from microrobot_core.formats.task_file import parse_task
from microrobot_core.plan import ASSEMBLY_ENGINE, Plan
from microrobot_core.rig import parse_rig
from microrobot_core.ros import base_node, conversions
from microrobot_core.values.state import State
from microrobot_msgs import msg
from microrobot_msgs.action import PlanTask

_START_UP = 60.0  # seconds
_SILENCE = 10.0
_CAUSE_TIME = 2.0
_RIVAL = (
    "a second program publishes {}, as another coil_driver or 'ros2 bag play' does. "
    "End it, or give this run another namespace or ROS_DOMAIN_ID."
)
_ORPHANED = Outcome(Exit.NO, "the process that started the graph was killed")


class ConductorNode(base_node.BaseNode):
    def __init__(self) -> None:
        super().__init__("conductor")
        folder = self.parameter("folder", "", "The run folder, which holds the task.")
        handover = self.parameter("handover", "", "The folder in which to leave the verdict.")
        if not folder or not handover:
            raise InputError("the parameters 'folder' and 'handover' are needed")
        self._folder, self._scratch = Path(folder), Path(handover)
        self._results = ResultFiles(self._scratch)
        self._time_limit = self.parameter("time_limit", 30.0, "Seconds for planning.", (0.0, 1e9))
        self._nodes = self.parameter("nodes", ["planner"], "The nodes to wait for.")
        start_up = self.parameter("start_up", _START_UP, "Seconds for that.", (0.0, 1e9))
        name = self.parameter("name", "task.yaml", "The task's name.")
        self._operate = self.parameter("operate", False, "Run no task, and outlast every job.")
        self._parent = os.getppid()
        self._progress = RunProgress()
        self._planning = PlanProgress(sys.stderr)
        self._planner = ActionClient(self, PlanTask, "plan_task")
        self._asked = self._planned = False
        self._expect(start_up, "")
        self._outcome = self.create_publisher(msg.RunOutcome, "run_outcome", base_node.LATCHED)
        self._describe(name)
        self.create_subscription(
            msg.ExecutionStatus, "execution_status", self._on_status, base_node.LATCHED
        )
        self._currents_topic = self.resolve_topic_name("coil_currents")
        self._plan: Plan | None = None
        self._score: msg.PlanScore | None = None
        self.create_subscription(msg.PlanScore, "plan_score", self._on_score, base_node.LATCHED)
        self.create_timer(0.1, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def wind_down(self) -> None:
        self._planning.close()
        self._progress.close()
        # A conductor that was started without PARENT_VARIABLE gets no signal.
        if orphaned := self.orphaned or os.getppid() != self._parent:
            with contextlib.suppress(OSError):
                self._results.give_verdict(_ORPHANED)
        ending = self._results.await_verdict()
        outcome = msg.RunOutcome(outcome=ending.outcome.value, reason=ending.reason)
        conversions.fill_header(outcome.header, self.now(), "")
        self._outcome.publish(outcome)
        self._outcome.wait_for_all_acked(Duration(seconds=0.1))
        if orphaned:  # nobody else is left to write the summary
            time.sleep(2)  # the recorder is still winding down
            ending.conclude(self._folder, self._results.measurements(), self._results.provenance())
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _describe(self, name: str) -> None:
        self._task = read_text(self._folder / "task.yaml", "task file")
        self._rig = read_text(self._folder / "rig.yaml", "rig file")
        description = msg.RunDescription(name=name, task=self._task, rig=self._rig)
        provenance = conversions.fill_provenance(msg.RunProvenance(), self._results.provenance())
        for topic, message in ("run_description", description), ("run_provenance", provenance):
            conversions.fill_header(message.header, self.now(), "")
            self.create_publisher(type(message), topic, base_node.LATCHED).publish(message)

    def _expect(self, seconds: float, otherwise: str) -> None:
        self._deadline, self._otherwise = time.monotonic() + seconds, otherwise

    def _check(self) -> None:
        if self.count_publishers(self._currents_topic) > 1:
            self._end(Outcome(Exit.NO, _RIVAL.format(self._currents_topic)))
        elif not self._asked:
            nodes = self.get_node_names_and_namespaces()
            present = [name for name, namespace in nodes if namespace == self.get_namespace()]
            missing = [name for name in self._nodes if name not in present]
            self._otherwise = f"the graph did not start: no sign of {', '.join(missing) or 'poses'}"
            # The driver and the recorder must both be listening before anything moves.
            heard = self.get_subscriptions_info_by_topic(self.resolve_topic_name("robot_poses"))
            listening = {"coil_driver", "recorder"} <= {each.node_name for each in heard}
            if not missing and listening and self._operate:
                self._asked = self._planned = True
                self._expect(_START_UP, "the coil_driver node does not answer")
            elif not missing and listening and self._planner.server_is_ready():
                self._ask_for_plan()
        if time.monotonic() > self._deadline:
            self._end(Outcome(Exit.NO, self._otherwise))

    def _ask_for_plan(self) -> None:
        self._asked = True
        self._progress.say("Planning")
        self._expect(self._time_limit + _START_UP, "the planner node does not answer")
        sent = self._planner.send_goal_async(
            PlanTask.Goal(task=self._task, time_limit=self._time_limit), self._on_feedback
        )
        sent.add_done_callback(
            lambda goal: goal.result().get_result_async().add_done_callback(self._on_result)
        )

    def _on_feedback(self, message: PlanTask.Impl.FeedbackMessage) -> None:
        news = message.feedback
        if not self._planned:
            moves = news.best_moves if news.best_moves >= 0 else None
            self._planning.show_figures(moves, news.lower_bound, news.elapsed)

    def _on_result(self, future: Future) -> None:
        self._planning.close()
        result = future.result().result
        if not result.plan.status:
            self._end(Outcome(Exit.NO, f"the planner failed: {result.message or 'see its log'}"))
            return
        plan = conversions.read_plan(result.plan)
        if plan.engine == ASSEMBLY_ENGINE:  # the message has only the routes
            from microrobot_planner.verification.pushes import with_pushes

            plan = with_pushes(parse_task(self._task, parse_rig(self._rig)), plan)
        plan = self._save(plan)
        self._progress.say(describe_plan(plan))
        if result.error_code == result.CANCELLED:
            self._end(Outcome(Exit.NO, "the planner node stopped before it had finished"))
        elif not plan.exists:
            self._end(Outcome.without_plan(plan))
        else:
            self._planned = True
            self._expect(_START_UP, "the coil_driver node does not answer")

    def _on_score(self, message: msg.PlanScore) -> None:
        """The first is that of the first plan. It may come just after the plan itself."""
        if not self._score:
            self._score = message
            if self._plan:
                self._save(self._plan)

    def _save(self, plan: Plan) -> Plan:
        self._plan = conversions.with_score(plan, self._score)
        try:
            write_whole(self._folder / "plan.json", self._plan.to_json())
        except InputError as error:
            self._progress.say(f"warning: {error}")
        return self._plan

    def _on_status(self, message: msg.ExecutionStatus) -> None:
        status = conversions.read_status(message)
        if self._planned:
            self._expect(_SILENCE, f"the coil_driver node was silent for {_SILENCE:g} s")
        if self._operate:  # the dispatcher tells of each job
            return
        if self._planned:
            self._progress.show(status, in_background=self.is_suspended())
        if status.state == State.STOPPED:  # whoever stopped it, maybe on another host, knows why
            self._expect(_CAUSE_TIME, status.reason)
        elif status.state.ended:
            self._end(Outcome.of_driver(status))

    def _end(self, ending: Outcome) -> None:
        self._results.give_verdict(ending)
        self.exit_status = 0  # the node has done its job, however the run went


def main() -> None:
    base_node.run(ConductorNode)
