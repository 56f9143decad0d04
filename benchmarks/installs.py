"""Installs the committed tree in other ways than ./run, and runs it once the checkout is gone.

It needs PyPI. The two environments without ROS also run the tests that need none.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.support import truth
from tests.support.paths import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
OLDEST = [each.replace(">=", "==", 1) for each in PROJECT["dependencies"]]
FOR_TESTS = ("pytest", "pytest-xdist", "hypothesis", "jsonschema", "playwright")
_PATHS = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH")
_VERSIONS = "import cv2, numpy; print('NumPy', numpy.__version__, 'OpenCV', cv2.__version__)"


def outside(scratch: Path, keep: str = "\0") -> dict[str, str]:
    """The environment without this checkout, but for the paths that have `keep` in them."""
    env = {name: value for name, value in os.environ.items() if not name.startswith("_ROS")}
    for name in _PATHS:
        parts = env.get(name, "").split(os.pathsep)
        env[name] = os.pathsep.join(part for part in parts if str(ROOT) not in part or keep in part)
    return {**env, "MICROROBOT_CACHE": str(scratch / "cache")}


def clone(scratch: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", ROOT, scratch / "checkout"], check=True)
    return scratch / "checkout"


def with_pip(scratch: Path, as_wheel: bool, tests: list[str]) -> str:
    checkout, env, tools = clone(scratch), outside(scratch), scratch / "a venv/bin"

    def run(*command, **options):
        return subprocess.run(command, **{"env": env, "cwd": scratch, "check": True, **options})

    run(sys._base_executable, "-m", "venv", tools.parent)
    pip = tools / "python", "-m", "pip", "--quiet"
    if as_wheel:
        run(*pip, "wheel", "--no-deps", checkout)
        run(*pip, "install", "--no-compile", *scratch.glob("*.whl"), *OLDEST)
    else:
        run(*pip, "install", "--no-compile", f"git+{checkout.as_uri()}")
    shutil.rmtree(checkout)
    run(tools / "microrobot", "simulate", "--out", "run", stdout=subprocess.DEVNULL)
    truth.assert_completed(scratch / "run", laps=1)
    assert (scratch / "run/report.html").exists()
    refusal = run(tools / "microrobot", "experiment", capture_output=True, text=True, check=False)
    assert (refusal.returncode, "needs ROS 2" in refusal.stderr) == (2, True)
    run(*pip, "install", "--no-compile", *FOR_TESTS)
    pytest = tools / "python", "-P", "-m", "pytest", "-q", "-n", "2", "--dist", "loadgroup"
    pytest += ("-W", "ignore") * as_wheel  # old libraries use what their own dependencies deprecate
    status = run(*pytest, "-m", "not graph", "--tb=short", *tests, cwd=ROOT, check=False).returncode
    versions = run(tools / "python", "-c", _VERSIONS, capture_output=True, text=True).stdout.strip()
    return f"{versions}: simulate completes, and the tests {'FAIL' if status else 'pass'}"


def with_colcon(scratch: Path) -> str:
    """On this checkout's ROS and libraries, which stand for an installed Jazzy."""
    checkout, env = clone(scratch), outside(scratch, keep=".workspace/venv")
    build = [sys.executable, "-m", "colcon", "build", "--base-paths", checkout / "src"]
    build += ["--cmake-args", f"-DPython3_EXECUTABLE={sys.executable}"]
    subprocess.run(build, cwd=scratch, env=env, check=True, capture_output=True)
    test = [sys.executable, "-m", "colcon", "test", "--base-paths", checkout / "src"]
    test += ["--return-code-on-test-failure"]
    status = subprocess.run(test, cwd=scratch, env=env).returncode
    for gone in checkout, scratch / "build":
        shutil.rmtree(gone)
    line = "source install/setup.bash && microrobot experiment --out run >/dev/null"
    line += " && python -c \"import microrobot; microrobot.load_run('run')\""
    subprocess.run(["bash", "-c", line], cwd=scratch, env=env, check=True)
    truth.assert_completed(scratch / "run", laps=1)
    assert (scratch / "run/report.html").exists()
    return f"experiment completes, and colcon's tests {'FAIL' if status else 'pass'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("wheel", "git", "colcon"))
    parser.add_argument("--tests", nargs="+", default=[], help="in place of all")
    args = parser.parse_args()
    for way in [args.only] if args.only else ["wheel", "git", "colcon"]:
        with tempfile.TemporaryDirectory() as name:
            if way == "colcon":
                print(f"{way}: {with_colcon(Path(name))}", flush=True)
            else:
                print(f"{way}: {with_pip(Path(name), way == 'wheel', args.tests)}", flush=True)


if __name__ == "__main__":
    main()
