"""Whether Spot, the library that translates formulas, loads. The set-up runs this too."""

import importlib
import platform
import sys

from microrobot_core.errors import InputError


def load_spot() -> None:
    try:
        importlib.import_module("spot")
    except (ImportError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"planning needs the library Spot, which cannot be loaded on this {platform.system()} "
            f"{platform.machine()} with Python {platform.python_version()}: {cause}. Its wheel, "
            "spottl, is only for x86-64 Linux with glibc 2.34 and Python 3.11 to 3.13. Elsewhere, "
            "take it from conda-forge: in the checkout, run 'conda env create -f environment.yml', "
            "'conda activate microrobot' and 'pip install --no-deps .'. docs/guide/setup.md has "
            "more."
        ) from None


if __name__ == "__main__":
    try:
        load_spot()
    except InputError as refusal:
        sys.exit(str(refusal))
