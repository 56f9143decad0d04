"""Where things lie in the checkout."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASED = ROOT / "tests/released"
INPUTS = ROOT / "tests/inputs"
CASES = ROOT / "benchmarks/cases"
