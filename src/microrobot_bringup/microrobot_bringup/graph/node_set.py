"""Nodes that start and end together, for the `microrobot` command and the launch files alike."""

import contextlib
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import yaml

from microrobot_bringup.graph.dds import (
    PROFILE_VARIABLE,
    Domain,
    free_dead_shared_memory,
    light_profile,
    shared_memory_warning,
    users_domain,
)
from microrobot_bringup.graph.node_spec import NodeSpec
from microrobot_bringup.run.outcome import Exit, Outcome
from microrobot_bringup.run.progress import warn
from microrobot_core.errors import InputError
from microrobot_core.files import read_text, write_whole
from microrobot_core.processes import PARENT_VARIABLE, describe_exit
from microrobot_core.task import Task
from microrobot_viz.rviz.layout import layout_for

_SEND_IMAGES = ("sim", "vision", "player")
_MAX_NAMESPACE = 150  # a topic's whole name may have 247 characters


@dataclass(frozen=True)
class GraphOptions:
    """`page_port` is 0 for the usual port or a free one, and -1 for no live page.

    With `users_domain`, as under launch, an unset ROS_DOMAIN_ID means 0 and not a free domain.
    """

    namespace: str = ""
    use_sim_time: bool = False
    params_file: str = ""
    log_level: str = "info"
    use_rviz: bool = False
    page_port: int = 0
    images: bool = False
    hosts: str = ""
    users_domain: bool = False

    def __post_init__(self) -> None:
        valid = re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", self.namespace, re.ASCII)
        if not valid or len(self.namespace) > _MAX_NAMESPACE:
            raise InputError(f"'{self.namespace}' is not a ROS namespace, such as lab/rig_1")
        if self.params_file:
            _check_parameter_file(self.params_file)
        if self.use_rviz and not shutil.which("rviz2"):
            raise InputError(
                "rviz2 is not on the PATH. It comes with an installed ROS 2 (ros-jazzy-rviz2), "
                "which must be sourced. The live page shows a run without it."
            )

    @classmethod
    def from_text(cls, given: Mapping[str, str]) -> "GraphOptions":
        """A missing key has its default, and a flag is set by the text "true"."""
        port = given.get("page_port", "0").strip().lower()
        if port != "none" and not (port.isdecimal() and int(port) <= 65535):
            raise InputError(f"the page's port must be 0 to 65535, or none, but is '{port}'")
        return cls(
            namespace=given.get("namespace", ""),
            use_sim_time=given.get("use_sim_time") == "true",
            params_file=given.get("params_file", ""),
            log_level=given.get("log_level", "info"),
            use_rviz=given.get("use_rviz") == "true",
            page_port=-1 if port == "none" else int(port),
            images=given.get("images") == "true",
            hosts=given.get("hosts", ""),
        )


def _check_parameter_file(path: str) -> None:
    """ROS would refuse it in each node, and not say why."""

    def has_parameters(entry: object) -> bool:
        if not isinstance(entry, dict) or not entry:
            return False
        return all(
            isinstance(value, dict) if key == "ros__parameters" else has_parameters(value)
            for key, value in entry.items()
        )

    try:
        content = yaml.safe_load(read_text(path, "parameter file"))
        valid = content is None or (has_parameters(content) and "ros__parameters" not in content)
    except (yaml.YAMLError, RecursionError) as error:
        problem = " ".join(str(error).split())
        raise InputError(f"the parameter file {path} is not YAML: {problem}") from None
    if not valid:
        raise InputError(
            f"the parameter file {path} must have a node's name, 'ros__parameters:' under it, and "
            "the parameters under that"
        )


class NodeSet:
    """The caller starts each of `nodes` with `arguments` and `environment_of`, and reports what
    happens. When one node has exited it ends the others, and when all have it calls `finish`.

    `rviz` is a command to start beside them, or empty. Its end ends nothing.
    """

    announcement: str

    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._ending: Outcome | None = None
        self._scratch = Path(tempfile.mkdtemp(prefix="microrobot-"))

    def _arrange(self, nodes: list[NodeSpec], options: GraphOptions, folder: Path) -> None:
        """`folder` gets the logs, and the settings with which to join the nodes."""
        self.nodes, self._options, self._home = nodes, options, folder
        heavy = sum(node.name in _SEND_IMAGES for node in nodes)
        lack = shared_memory_warning(heavy, len(nodes) - heavy)
        self._warnings = warn(filter(None, [lack, *self._domain.warnings()]))
        self.arguments = self._arguments()
        self.logs = folder.absolute() / "logs"
        self.logs.mkdir()
        settings = self._domain.settings(folder.absolute())
        self.environment = {
            **settings,
            PARENT_VARIABLE: str(os.getpid()),
            # Thread pools in so many processes only take time from the control loop.
            "OPENBLAS_NUM_THREADS": "1",
            "OPENCV_FOR_THREADS_NUM": "1",
        }
        write_whole(self._scratch / "light.xml", light_profile(Path(settings[PROFILE_VARIABLE])))
        exports = (f"export {name}={shlex.quote(value)}\n" for name, value in settings.items())
        write_whole(folder / "ros.env", "".join(exports))
        is_seen = not options.hosts and self._domain.number == (users_domain() or 0)
        self._how_to_join = (
            f"in ROS domain {self._domain.number}.\n"
            f"{'For its settings in' if is_seen else 'To see the graph from'} another terminal: "
            f"source {shlex.quote(str(folder / 'ros.env'))}"
        )

    def environment_of(self, name: str) -> dict[str, str]:
        """`environment`, with less shared memory for a node that can do with it."""
        if name in _SEND_IMAGES:
            return self.environment
        return {**self.environment, PROFILE_VARIABLE: str(self._scratch / "light.xml")}

    def _prepare_rviz(self, task: Task, image_topic: str | None = None) -> None:
        options, layout = self._options, self._home.absolute() / "view.rviz"
        write_whole(layout, layout_for(task, options.namespace, image_topic))
        clock = f"use_sim_time:={str(options.use_sim_time).lower()}"
        self.rviz = ["rviz2", "-d", str(layout), "--ros-args", "-p", clock] * options.use_rviz

    def _arguments(self) -> list[str]:
        options = self._options
        parameters = {
            f"/**/{node.name}": {
                "ros__parameters": {"use_sim_time": options.use_sim_time, **node.parameters}
            }
            for node in self.nodes
        }
        own = self._scratch / "parameters.yaml"
        write_whole(own, yaml.safe_dump(parameters, allow_unicode=True))
        arguments = ["--ros-args", "--disable-external-lib-logs", "--log-level", options.log_level]
        arguments += ["--remap", f"__ns:=/{options.namespace.lstrip('/')}"]
        for file in filter(None, (str(own), options.params_file)):
            arguments += ["--params-file", file]
        return [*arguments, "--"]

    def last_words(self, name: str) -> str:
        """The last line of a node's log."""
        with contextlib.suppress(OSError, IndexError):
            return (self.logs / f"{name}.log").read_text(errors="replace").splitlines()[-1]
        return ""

    def note_interrupt(self, reason: str) -> None:
        self._decide(Outcome(Exit.INTERRUPTED, reason))

    def note_exit(self, name: str, code: int, last_words: str = "") -> None:
        """The first event decides the outcome: all that follow it are the graph shutting down."""
        death = ": ".join(filter(None, (f"the {name} node {describe_exit(code)}", last_words)))
        self._decide(self._verdict(name, code, last_words) or Outcome(Exit.NO, death))

    def finish(self) -> tuple[Outcome, str]:
        """Conclude and clean up. Returns the ending, and an account of it in words."""
        ending = self._ending or Outcome(Exit.NO, "the nodes could not be started")
        try:
            account = self._conclude(ending)
            return self._ending or ending, account
        finally:
            shutil.rmtree(self._scratch, ignore_errors=True)
            if ending.exit != Exit.DONE:
                free_dead_shared_memory()
            self._domain.release()

    def _decide(self, ending: Outcome) -> None:
        self._ending = self._ending or ending

    def _verdict(self, name: str, code: int, last_words: str) -> Outcome | None:
        """What the exit of a node means, if it is no accident."""
        raise NotImplementedError

    def _conclude(self, ending: Outcome) -> str:
        raise NotImplementedError
