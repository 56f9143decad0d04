"""The cache of compiled kernels, through a package of one small kernel."""

import os
import shutil
import subprocess
import sys

import pytest

KERNEL = """
from pathlib import Path
from microrobot_core.jit import Compiler

@Compiler(Path(__file__).parent, "Compiling").kernel
def double(x: int) -> int:
    return 2 * x

print(double(21))
"""

pytestmark = pytest.mark.slow


@pytest.fixture
def install(tmp_path):
    (tmp_path / "first").mkdir()
    (tmp_path / "first/small.py").write_text(KERNEL)
    assert run(tmp_path / "first") == "Compiling\n"
    return tmp_path / "first"


def run(folder):
    env = {**os.environ, "MICROROBOT_CACHE": str(folder.parent / "cache")}
    command = [sys.executable, "-c", "import small"]
    result = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "42\n"), result.stderr
    return result.stderr


@pytest.mark.parametrize(("kind", "size"), [("nbc", 2000), ("nbi", 40)])
def test_a_cut_file_is_compiled_again_once(install, kind, size):
    (path,) = install.parent.glob(f"cache/**/*.{kind}")
    os.truncate(path, size)
    assert [run(install), run(install)] == ["Compiling\n", ""]


def test_a_second_install_says_that_it_compiles(install):
    second = shutil.copytree(install, install.with_name("second"))
    assert [run(second), run(second), run(install)] == ["Compiling\n", "", ""]
