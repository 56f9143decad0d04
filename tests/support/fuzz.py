"""Fuzzes the readers of formulas and of task, rig, calibration and plan files.

Each input is a sound one, damaged at random. It must be read or refused with an InputError, within
the time limit. What is read must also survive being written to a run folder and read again.
"""

import json
import random
import re
import shutil
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from microrobot_core.errors import InputError
from microrobot_core.files import CONFIG
from microrobot_core.formats.plan_file import load_plan
from microrobot_core.plan import Plan
from microrobot_core.rig import load_rig
from microrobot_planner.explanation.doubts import formula_warnings
from microrobot_planner.explanation.report import explain
from microrobot_planner.reading import load_task, parse_task
from microrobot_vision.calibration.file import load_calibration
from tests.support.paths import ROOT

RELEASED = ROOT / "tests/released/format_1"
HANG = 2.0  # seconds of CPU

_PIECES = [
    *"[]{}:,-?&*!|>'\"%@`#\\/ \t\n\r.()_^$=~<0159cGFXU",
    *"“”‘’„：，、；［｛•–−×µé机٣²½□◇¬∧→π🔴\0\x1b\x85\xa0\u0301\u200b\u200d\u2028\ufe0f\ufeff\uf0e0",
    *["- ", ": ", "\n  ", "\n---\n", "&a ", "*a", "<<: ", "!!str ", "? ", "```", "[]", "{}", "|\n"],
    *["null", "nan", "inf", "1e999", "1e-320", "-1", "0", "1,000", "0x", "9" * 30, "true", "any@"],
    *["\\ud83d", "\\0", "\\U00110000", "\\pi_", "\\mathcal{U}", "<->", "box", "%YAML 1.1\n"],
    *["[0,5]", "[3]", " mm", "polygon", "atmost(1)@", " of ", " in ", "forall r ", "∃", " # a\n"],
]
_ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "gbk"]
_FORMULAS = [
    'G(a@c1 -> X(!a@c1 U "b c"@dock)) & all@dock R any@c2',
    r"[]<>a@c1 && (a@c2 \/ ~a@c3) <-> always next true W false",
    "□◇a@dock ∧ ¬○(a@c5 → a@c6)",
    r"\phi=(\square\Diamond \pi_{a}^{{\bf{c}}_{45}})\wedge(\neg \pi_a^{c_7} \mathcal{U} a@c2)",
    "F[0,30] a@dock & (!a@c2 U[2,9] X[3] a@c5) & G[1,4] atmost(1 of both)@dock",
    "forall r in both (G F r@dock | exists s (atleast(2)@c1 -> s@c2)) & F all(both)@dock",
]
_STILL = Plan(status="feasible", engine="", robots=("a", "b c"), suffix=((1, 64),))


def damage(text: str, others: list[str], rng: random.Random) -> str:
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        if rng.random() < 0.5:
            text = _swap_word(text, rng.choice(others), rng)
            continue
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 0, 1, 1, 2, 5, 30])
        other = rng.choice(others)
        at = rng.randrange(len(other))
        insert = rng.choice([*rng.choices(_PIECES, k=5), "", other[at : at + rng.randint(1, 40)]])
        if rng.random() < 0.02:
            insert = (insert + rng.choice(["", *_PIECES])) * rng.choice([30, 99, 1000, 20_000])
        text = text[:start] + insert + text[end:]
    return text


def _swap_word(text: str, other: str, rng: random.Random) -> str:
    """This keeps the syntax, and so gets to the checks of the values."""
    kind = rng.choice([r"\d+(?:\.\d+)?", r"\w+", r"[^\w\s]+"])
    old, new = list(re.finditer(kind, text)), re.findall(kind, other)
    if not old or not new:
        return text
    start, end = rng.choice(old).span()
    return text[:start] + rng.choice(new if rng.random() < 0.7 else _PIECES) + text[end:]


def encode(text: str, rng: random.Random) -> bytes:
    data = bytearray(text.encode(rng.choice(["utf-8"] * 30 + _ENCODINGS), "replace"))
    if data and rng.random() < 0.03:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


def _reads_back(path: Path, text: str, load: Callable[[Path], object]) -> object:
    path.write_bytes(text.encode())
    try:
        return load(path)
    except InputError as error:
        raise AssertionError("what was written is refused") from error


def _formula(path: Path) -> None:
    keys = {"robots": {"a": "c1", "b c": "c64"}, "places": {"dock": "c45"}}
    keys["groups"] = {"both": ["a", "b c"]}
    formula = path.read_bytes().decode(errors="replace")
    task = parse_task(json.dumps({**keys, "task": formula}))
    formula_warnings(task)
    explain(task, _STILL)  # it verifies the plan too


def _task(path: Path) -> None:
    task = load_task(path)
    assert _reads_back(path, task.text, load_task) == task
    formula_warnings(task)


def _rig(path: Path) -> None:
    text = load_rig(path).to_yaml()
    assert _reads_back(path, text, lambda path: load_rig(path).to_yaml()) == text


def _plan(path: Path) -> None:
    text = load_plan(path).to_json()
    assert _reads_back(path, text, lambda path: load_plan(path).to_json()) == text


def targets() -> dict[str, tuple[Callable[[Path], object], list[str]]]:
    def texts(*paths: Path) -> list[str]:
        return [path.read_text() for path in paths if "utf16" not in path.name]

    tasks = sorted([*CONFIG.glob("tasks/*.yaml"), *ROOT.glob("tests/inputs/*.yaml")])
    return {
        "formula": (_formula, _FORMULAS),
        "task": (_task, texts(*tasks)),
        "rig": (_rig, texts(RELEASED / "rig.yaml", CONFIG / "rigs/8x8.yaml")),
        "calibration": (load_calibration, texts(RELEASED / "calibration.yaml")),
        "plan": (_plan, texts(RELEASED / "plan.json")),
    }


def _hang(*_: object) -> None:
    raise RuntimeError(f"no answer in {HANG} s")


def fuzz(name: str, seeds: range, folder: Path, hang: float = HANG) -> tuple[Counter[str], float]:
    """The count of each outcome, and the slowest input's CPU time. A `hang` of 0 is no limit."""
    read, samples = targets()[name]
    shutil.copy(RELEASED / "calibration_background.png", folder)
    outcomes, slowest, path = Counter[str](), 0.0, folder / "input"
    before = signal.signal(signal.SIGPROF, _hang)
    for seed in seeds:
        rng = random.Random(seed)
        path.write_bytes(data := encode(damage(rng.choice(samples), samples, rng), rng))
        start = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, hang)
        try:
            read(path)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
        except Exception:
            outcomes["failed"] += 1
            print(f"{name}, seed {seed}: {data[:300]!r}", file=sys.stderr)
            traceback.print_exc(-3)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        slowest = max(slowest, time.process_time() - start)
    signal.signal(signal.SIGPROF, before)
    return outcomes, slowest
