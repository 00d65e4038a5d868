"""Programs too long or too large for brute force, whose answers follow from a line of arithmetic."""

from pathlib import Path

import pytest

from tests.engine.support import check
from tickproof.engine import ladder
from tickproof.engine.explore.graph import graph

ANSWERS = {
    "late-release": ("violated", ["violated"]),
    "dead-deadline": ("proved", ["proved", "vacuous"]),
    "drift": ("violated", ["violated", "proved"]),
    "large-index": ("proved", ["proved"]),
    "dead-branch": ("violated", ["violated"]),
    "short-laps": ("violated", ["violated"]),
    "flight-controller": ("proved", ["proved"] * 20),
    "long-sleep": ("proved", ["proved", "proved"]),
    "rare-job": ("violated", ["violated", "proved"]),
    "same-release": ("proved", ["proved"] * 5),
    "sleep-loops": ("proved", ["proved"]),
}


def text_of(name):
    return Path(__file__).with_name(f"{name}.tp").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ANSWERS)
def test_the_verdicts(name, monkeypatch):
    # Exploration gives up soon, and no search goes on for the sake of windows.
    monkeypatch.setattr(
        graph, "_BYTES_OF_A_MOVE", 50_000 if name == "dead-branch" else graph._BYTES_OF_A_MOVE
    )
    monkeypatch.setattr(
        ladder, "LADDER", [each for each in ladder.LADDER if "windows" not in each.analysis.name.split()[2:]]
    )
    findings = check(text_of(name))
    assert (findings.status, [verdict.status for verdict in findings.verdicts]) == ANSWERS[name]


def test_the_worst_response_beside_loops_that_sleep():
    [response] = check(text_of("sleep-loops")).responses
    assert (response.worst, response.exact) == (349, True)


@pytest.mark.parametrize("name", ["late-release", "drift", "short-laps", "rare-job"])
def test_a_search_that_is_cut_short_proves_nothing(name, monkeypatch):
    brief = [each for each in ladder.LADDER if each.analysis.name == "until recurring"][:1]
    monkeypatch.setattr(ladder, "LADDER", brief)
    findings = check(text_of(name))
    assert {verdict.status for verdict in findings.verdicts} <= {"bounded", "unknown"}
    assert findings.status in ("bounded", "unknown")
