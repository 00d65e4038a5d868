"""A quick share of what `python -m tests.synthesis.exhaustive` runs."""

import pytest

from tests.synthesis.exhaustive import campaign


@pytest.mark.parametrize(
    ("name", "seeds", "kinds"),
    [
        ("holes", 24, {"found", "none"}),
        ("repair", 24, {"1 changed", "none"}),
        ("slack", 30, {"limited", "all or nothing"}),
        ("regions", 12, {"region"}),
        ("tasks", 12, {"5 constraints"}),
    ],
)
def test_the_search_matches_trying_every_value(name, seeds, kinds):
    assert kinds <= campaign(name, range(seeds)).keys()
