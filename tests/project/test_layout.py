"""The shape of the source tree, and the files that describe the project."""

import ast
import configparser
import subprocess
import sys
import tomllib
from collections import Counter
from xml.etree import ElementTree

import yaml

import microrobot
from microrobot_core.compat.tables import MODULES, NAMES
from tests.support.paths import ROOT

PACKAGES = [path.parent / path.parent.name for path in sorted(ROOT.glob("src/*/setup.py"))]
SOURCE = [path for package in PACKAGES for path in package.rglob("*.py")]
TESTS = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("src/*/test/*.py"), ROOT / "conftest.py"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def imports(path):
    """Each as its module and its name, which is empty for a plain `import`."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.module, alias.name) for alias in node.names)


def test_no_folder_has_more_than_20_modules():
    assert {f: n for f, n in Counter(path.parent for path in SOURCE).items() if n > 20} == {}


def test_every_folder_says_what_it_is_for():
    for folder in {path.parent for path in SOURCE}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder


def test_our_own_code_uses_no_old_path():
    others = [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("launch/*.py")]
    old = [
        (path, module, name)
        for path in (*SOURCE, *TESTS, *others)
        for module, name in imports(path)
        if module in MODULES or f"{module}.{name}" in MODULES or name in NAMES.get(module, ())
    ]
    assert old == []


def test_tests_import_helpers_only_from_their_one_place():
    strays = [
        (path, module)
        for path in TESTS
        for module, _ in imports(path)
        if module.startswith(("tests", "benchmarks")) and not module.startswith("tests.support")
    ]
    assert strays == []


def test_the_wheel_and_the_type_check_have_every_package():
    wanted = {str(package.relative_to(ROOT)) for package in PACKAGES}
    assert wanted == set(PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"])
    assert wanted <= set(PROJECT["tool"]["mypy"]["files"])


def test_there_is_one_version():
    found = {PROJECT["project"]["version"]}
    found.add(yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"])
    found |= {ElementTree.parse(xml).findtext("version") for xml in ROOT.glob("src/*/package.xml")}
    for path in ROOT.glob("src/*/setup.cfg"):
        settings = configparser.ConfigParser()
        settings.read(path)
        found.add(settings["metadata"]["version"])
    assert found == {microrobot.__version__}
    command = [sys.executable, "-P", "-m", "microrobot_bringup", "--version"]
    assert subprocess.check_output(command, text=True) == f"microrobot {microrobot.__version__}\n"
