"""docs/language.md says what the code does."""

import re
from pathlib import Path

import pytest

import tickproof
from tickproof.syntax import limits
from tickproof.syntax.formatter import format_text
from tickproof.syntax.lexer import RESERVED

MANUAL = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^```tp\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("text", EXAMPLES, ids=[re.search(r"thread (\w+)", text)[1] for text in EXAMPLES])
def test_an_example_is_tidy_and_gets_the_verdicts_in_its_comments(text):
    report = tickproof.check(text, timeout=200)
    assert report.document.diagnostics == ()
    assert format_text(text) == text
    remarks = [(number, line.partition("  // ")[2]) for number, line in enumerate(text.splitlines(), 1)]
    answer = tickproof.to_dict(report)
    assert sorted((row["line"], row["status"]) for row in answer["assertions"]) == [
        each for each in remarks if each[1]
    ]
    assert answer["conflicts"] == []


def test_the_limits():
    stated = re.findall(r"\| ([\d,]+) \|$", MANUAL.partition("## Limits")[2], re.MULTILINE)
    assert sorted(stated) == sorted(f"{value:,}" for name, value in vars(limits).items() if name.isupper())


def test_the_reserved_words():
    row = re.search(r"\| Reserved words \|(.*?)\.", MANUAL)[1]
    assert set(re.findall(r"`(\w+)`", row)) == RESERVED
