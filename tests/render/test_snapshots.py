"""Each file in snapshots/ has a program, a rule, and what the user then reads.

With UPDATE_SNAPSHOTS=1 the second part is written anew: work through the difference before keeping it.
Each program's faults have only one schedule, so that the engine has no choice of witness.
"""

import os
from pathlib import Path

import pytest

import tickproof
from tickproof.render.text.page import page
from tickproof.render.text.style import Style

RULE = "=" * 60 + "\n"


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("snapshots/*.txt")), ids=lambda path: path.stem
)
def test_snapshot(path):
    source, _, expected = path.read_text(encoding="utf-8").partition(RULE)
    shown = page(tickproof.check(source, path=f"{path.stem}.tp"), Style(columns=80))
    if os.environ.get("UPDATE_SNAPSHOTS"):
        path.write_text(source + RULE + shown, encoding="utf-8")
    assert shown == expected
