"""The node graph of `identify` on hardware: the vision node, and the identifier."""

from pathlib import Path

from microrobot_bringup.graph.backends import Hardware
from microrobot_bringup.graph.dds import Domain
from microrobot_bringup.graph.node_set import GraphOptions, NodeSet
from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_bringup.graph.result_files import ResultFiles
from microrobot_bringup.run.options import RunOptions
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_core.files import write_whole
from microrobot_core.rig import Rig


class Identification(NodeSet):
    """`run` has the hardware's options, and a task that tells the tracker of one robot."""

    def __init__(self, guess: Rig, run: RunOptions, output: Path) -> None:
        backend = Hardware(run)
        super().__init__(Domain(backend.joins_domain))
        folder, self._results = self._scratch, ResultFiles(self._scratch)
        self._results.prepare()
        write_whole(folder / "task.yaml", run.task.text)
        write_whole(folder / "rig.yaml", run.task.rig.to_yaml())
        write_whole(folder / "guess.yaml", guess.to_yaml())
        port, nodes = backend.prepare(folder, folder)
        parameters: dict[str, object] = {
            "rig": str(folder / "guess.yaml"),
            "port": port,
            "output": str(output),
            "handover": str(folder),
        }
        nodes.append(NodeSpec("microrobot_bringup", "identifier", parameters, speaks=True))
        self._arrange(nodes, GraphOptions(), folder)
        self.rviz = []
        self.announcement = f"Measuring the bench on {backend.name}, {self._how_to_join}"
        if backend.joins_domain:
            self.announcement += "\nThe camera's node needs those settings too, or it loses images."

    def _verdict(self, name: str, code: int, last_words: str) -> Outcome | None:
        return self._results.verdict() if name == "identifier" else None

    def _conclude(self, ending: Outcome) -> str:
        """The identifier gives its account as it ends, also if another node's end came first."""
        verdict = self._results.verdict()
        if verdict and verdict.exit == Exit.DONE:
            self._ending = verdict
        is_accident = ending != verdict and not (verdict and ending.exit == Exit.INTERRUPTED)
        return "\n".join(
            [ending.reason] * is_accident + [verdict.reason if verdict else ""]
        ).strip()
