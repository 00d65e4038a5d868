"""A quick share of what `python -m tests.synthesis.exhaustive` runs."""

import pytest

from tests.synthesis.exhaustive import REAL_PROFILES, campaign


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


@pytest.mark.parametrize(("name", "seeds", "kinds"), [("regions", 14, {"region"}), ("holes", 4, {"none"})])
def test_so_it_does_under_real_schedulers(name, seeds, kinds):
    assert kinds <= campaign(name, range(seeds), REAL_PROFILES).keys()
