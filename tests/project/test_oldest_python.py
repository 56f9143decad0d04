"""What the source avoids for Debian 12's Python 3.11.2, whichever Python runs the tests."""

import re

from tests.support.paths import ROOT

SOURCE = ROOT / "src"


def test_no_regular_expression_repeats_a_group_possessively():
    """That Python's `re` keeps part of a failed last repeat. An atomic group does the same job."""
    found = [
        f"{path.relative_to(SOURCE)}:{number}"
        for path in SOURCE.rglob("*.py")
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1)
        if re.search(r"(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+", line)
    ]
    assert found == []
