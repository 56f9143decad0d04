"""The node graph of one run, described once for `microrobot experiment` and the launch file."""

import contextlib
import hashlib
from pathlib import Path

from microrobot_bringup.graph import host_check
from microrobot_bringup.graph.backends import Hardware, Simulated
from microrobot_bringup.graph.dds import Domain
from microrobot_bringup.graph.hosts import load_hosts
from microrobot_bringup.graph.node_set import GraphOptions as GraphOptions
from microrobot_bringup.graph.node_set import NodeSet
from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_bringup.graph.result_files import ResultFiles
from microrobot_bringup.run.options import RunOptions
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_core.errors import InputError
from microrobot_core.files import write_whole
from microrobot_vision.camera.source_names import DEFAULT_TOPIC, Kind, identify
from microrobot_viz.bag import topics
from microrobot_viz.recording.run_folder import create_run_folder, reserve_space

_SEARCHES = 3  # in one halt: a new task, then the old one with and without the shunned waypoints
_ENGINE_TIME = 30.0  # seconds that loading engines may add
_EXPOSED = "whoever can reach these hosts over the network can switch on the coils"


class Graph(NodeSet):
    """Makes the run folder and all that the nodes need. With hosts, `nodes` are this host's."""

    def __init__(self, run: RunOptions, options: GraphOptions) -> None:
        self._hosts = hosts = load_hosts(options.hosts) if options.hosts else None
        backend = (Hardware if run.port else Simulated)(run, self._runs_here)
        source = identify(run.camera)
        # Real coils are never moved out of reach of the user's /emergency_stop.
        domain = Domain(
            backend.joins_domain or (options.users_domain and bool(run.port)),
            hosts,
            preferred=options.users_domain,
            namespace=options.namespace,
            clock=options.use_sim_time,
            camera=source.where if source.kind == Kind.TOPIC else DEFAULT_TOPIC,
        )
        try:
            self.folder = create_run_folder(run.task, run.out)
        except InputError:
            domain.release()  # a parent launch file goes on
            raise
        super().__init__(domain)
        self._results = ResultFiles(self._scratch)
        self._results.prepare()
        nodes = self._describe(run, options, backend)
        nodes = [node for node in nodes if self._runs_here(node.name)]
        self._arrange([*nodes, *self._liaison(run, options)], options, self.folder)
        self._prepare_rviz(run.task, topics.PREVIEW.name if options.images else None)
        self._reserve = reserve_space(self.folder if self._runs_here("recorder") else self._scratch)
        warnings = *run.warnings, *backend.warnings, *self._warnings, *[_EXPOSED] * bool(hosts)
        self._provenance = run.provenance._replace(warnings=warnings)
        self._results.give_provenance(self._provenance)
        doing = (
            f"Operating {', '.join(run.task.robots)}" if run.operate else f"Running {run.task.name}"
        )
        self.announcement = f"{doing} on {backend.name}, {self._how_to_join}"
        if backend.joins_domain:
            self.announcement += (
                "\nThe camera's node needs those settings too. Without them it loses images, or "
                "on Cyclone DDS is not found."
            )
        if hosts:
            self.announcement += (
                f"\nThis host, {hosts.here}, has {', '.join(node.name for node in nodes)}. "
                f"It waits for the same command on {', '.join(hosts.others)}."
                f"\nwarning: {_EXPOSED}"
            )

    def _runs_here(self, node: str) -> bool:
        return not self._hosts or self._hosts.runs_here(node)

    def _describe(
        self, run: RunOptions, options: GraphOptions, backend: Hardware | Simulated
    ) -> list[NodeSpec]:
        folder, hosts = self.folder.absolute(), self._hosts
        rig: dict[str, object] = {"rig": str(folder / "rig.yaml")}
        port, own_nodes = backend.prepare(folder, self._scratch, options.images)
        patience = _SEARCHES * float(run.time_limit) + _ENGINE_TIME
        driver = {**rig, "port": port, "laps": run.laps, "patience": patience}
        driver["needs_verdict"] = True
        if hosts:
            driver["hosts"] = hosts.others or [""]
        recorder = {
            "folder": str(folder),
            "measurements": str(self._results.measurements_file),
            "verdict": str(self._results.verdict_file),
            "images": options.images,
        }
        viz = {**rig, "task": str(folder / "task.yaml"), "page_port": options.page_port}
        viz["report"] = str(folder / "report.html") * self._runs_here("recorder")
        planner = dict(rig)
        if run.plan:
            planner["first_plan"] = str(self._scratch / "plan.json")
            write_whole(self._scratch / "plan.json", run.plan.to_json())
        mode = {"operate": True} if run.operate else {}
        nodes = [
            _dispatcher(run, folder)
            if run.operate
            else NodeSpec("microrobot_planner", "planner", planner),
            *own_nodes,
            NodeSpec("coil_driver", "coil_driver", driver | mode),
            NodeSpec("microrobot_viz", "recorder", recorder | mode, speaks=True),
            NodeSpec("microrobot_viz", "viz", viz | mode, speaks=True),
        ]
        conductor: dict[str, object] = {
            "folder": str(folder),
            "name": Path(run.task.name).name,
            "handover": str(self._scratch),
            "nodes": [node.name for node in nodes],
            "time_limit": float(run.time_limit),
            **mode,
            **({"start_up": host_check.START_UP + 60} if hosts else {}),
        }
        return [*nodes, NodeSpec("microrobot_bringup", "conductor", conductor, speaks=True)]

    def _liaison(self, run: RunOptions, options: GraphOptions) -> list[NodeSpec]:
        if not (hosts := self._hosts):
            return []
        agreed = (
            *(run.task.text.splitlines(), run.task.rig.to_yaml(), bool(run.port)),
            *(run.laps, run.seed, run.faults, float(run.time_limit), options.use_sim_time),
            *(run.true_rig and run.true_rig.to_yaml(), run.places, run.plan and run.plan.to_json()),
            *(hosts.main, sorted(hosts.placed.items()), run.operate),
        )
        parameters = {
            "host": hosts.here,
            "others": hosts.others or [""],
            "fingerprint": f"sha256:{hashlib.sha256(repr(agreed).encode()).hexdigest()}",
            "patience": float(run.task.rig.control.hold_timeout),
            "handover": str(self._scratch),
        }
        return [NodeSpec("microrobot_bringup", "liaison", parameters)]

    def _verdict(self, name: str, code: int, last_words: str) -> Outcome | None:
        return self._results.verdict() if name in ("conductor", "liaison") else None

    def _decide(self, ending: Outcome) -> None:
        """The nodes pass it on as they end, to the bag and to the other hosts."""
        with contextlib.suppress(OSError):
            self._results.give_verdict(ending)
        super()._decide(self._results.verdict() or ending)

    def _conclude(self, ending: Outcome) -> str:
        self._reserve.close()
        if self._hosts and not self._runs_here("recorder"):
            where = f"the run is written on {self._hosts.main}, and this host's logs to {self.logs}"
            return f"{ending.headline}\n  {where}"
        account = ending.conclude(self.folder, self._results.measurements(), self._provenance)
        if ending.exit == Exit.DONE and not (self.folder / "summary.json").exists():
            self._ending = Outcome(Exit.NO, "the summary could not be written")
        return account


def _dispatcher(run: RunOptions, folder: Path) -> NodeSpec:
    parameters = {
        "rig": str(folder / "rig.yaml"),
        "task": str(folder / "task.yaml"),
        "laps": run.laps,
        "time_limit": float(run.time_limit),
        "objective": run.objective,
        "simulated": not (run.port or run.true_rig),
    }
    return NodeSpec("microrobot_bringup", "dispatcher", parameters, speaks=True)
