"""examples/README.md lists every example with its verdict."""

import re

import pytest

from tests.examples.support import EXAMPLES, check, example
from tickproof.syntax.formatter import format_text

INDEX = (EXAMPLES / "README.md").read_text(encoding="utf-8")
VERDICTS = dict(re.findall(r"(?m)^\| \[(\w+)\.tp\].* \| (\w+) \|$", INDEX))


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.tp")))
def test_an_example_is_formatted_and_has_its_listed_verdict(name):
    text = example(name)
    assert format_text(text) == text
    assert check(text)["status"] == VERDICTS[name]
