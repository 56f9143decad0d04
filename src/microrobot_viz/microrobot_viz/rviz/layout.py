"""The shipped rviz2 layout, fitted to one run, and the topics of the robots' paths."""

import re
import unicodedata
from collections.abc import Iterable

import yaml

from microrobot_core.files import CONFIG, read_text
from microrobot_core.rig import shipped_rig
from microrobot_core.task import Task

LAYOUT = CONFIG / "rviz/microrobot.rviz"

_MAX_NAME = 60


def path_topics(robots: Iterable[str]) -> dict[str, str]:
    """A topic's name has only ASCII letters, digits and single `_`, and begins with no digit."""
    names = list(robots)
    plain = {name for name in names if _as_token(name) == name}
    topics: dict[str, str] = {}
    taken = set(plain)
    for name in names:
        token = stem = _as_token(name)
        number = 1
        while name not in plain and token in taken:
            number += 1
            token = f"{stem}_{number}"
        taken.add(token)
        topics[name] = f"robots/{token}/path"
    return topics


def _as_token(name: str) -> str:
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    token = re.sub(r"[^A-Za-z0-9]+", "_", letters)[:_MAX_NAME].strip("_")
    return token if token[:1].isalpha() else f"robot_{token}".rstrip("_")


def layout_for(task: Task, namespace: str, image_topic: str | None = None) -> str:
    """It frames the task's board, and its topics lie in the namespace."""
    layout = yaml.safe_load(read_text(LAYOUT, "rviz2 layout"))
    manager, prefix = layout["Visualization Manager"], f"/{namespace.strip('/')}".rstrip("/")
    for display in manager["Displays"]:
        if image_topic and display["Class"].endswith("/Image"):
            display["Topic"]["Value"] = f"/{image_topic}"
        display["Topic"]["Value"] = prefix + display["Topic"]["Value"]
    for tool in manager["Tools"]:
        if "Topic" in tool:
            tool["Topic"]["Value"] = prefix + tool["Topic"]["Value"]
    shipped, pitch = shipped_rig(), task.rig.coil.pitch
    width, height = task.board.columns * pitch, task.board.rows * pitch
    view = manager["Views"]["Current"]
    shrink = shipped.board.columns * shipped.coil.pitch / max(width, height)
    view.update(X=round(width / 2, 6), Y=round(height / 2, 6), Scale=round(view["Scale"] * shrink))
    return yaml.safe_dump(layout)
