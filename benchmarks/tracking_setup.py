"""What the parts of the tracking benchmark share."""

from microrobot_core.formats.task_file import load_task
from tests.support.scenes import Look

TASK = load_task("four_robots")
BASE = Look(size=(1280, 1024), fill=0.88)


def table(*titles):
    """Prints a Markdown table's head, and gives a function that prints a row."""

    def row(*cells):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)

    print()
    row(*titles)
    row(*["---"] * len(titles))
    return row
