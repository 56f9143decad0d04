"""Point the ROS wheels' CMake exports at this environment's Python and NumPy headers.

The wheels name the folders of the machine that built them. No package of messages configures
until those exist.
"""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

_FOREIGN = re.compile(r'/opt/python/[^;"]+')


def _own_folder(foreign: re.Match[str]) -> str:
    return np.get_include() if "numpy" in foreign[0] else sysconfig.get_path("include")


def main() -> None:
    for export in Path(sys.prefix, "share").glob("*/cmake/*Export.cmake"):
        text, changes = _FOREIGN.subn(_own_folder, export.read_text())
        if changes:
            export.write_text(text)


if __name__ == "__main__":
    main()
