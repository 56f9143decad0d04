"""Builds the firmware and its emulator, for the tests and the benchmarks."""

import subprocess
from pathlib import Path

from tests.support.paths import ROOT

FIRMWARE = ROOT / "src/coil_driver/firmware"


def build(folder: Path, *settings: str) -> Path:
    """Raises RuntimeError with the packages to install, or with the compiler's words."""
    check = ("bash", "-c", '. "$0" && require_test_packages', ROOT / "scripts/system.sh")
    make = ("make", "-s", "-C", FIRMWARE, "emulator", f"BUILD={folder}", *settings)
    for command in check, make:
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            raise RuntimeError(result.stderr)
    return folder
