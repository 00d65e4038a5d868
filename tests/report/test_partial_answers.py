"""No answer that is short of a proof reads as one."""

from dataclasses import replace

import pytest

import tickproof
from tickproof.engine.findings import (
    Check,
    Confirmation,
    Findings,
    Instance,
    Reach,
    Response,
    Step,
    Verdict,
    Witness,
)
from tickproof.engine.options import Options
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features.hover import hover
from tickproof.lsp.features.lenses import code_lenses
from tickproof.lsp.features.status import summary
from tickproof.lsp.snapshot import Results, Revision, Snapshot
from tickproof.render import timeline
from tickproof.report.report import Report

TEXT = "thread t { every 1ms deadline 650us { @100us work(); } }"
REVISION = Revision(TEXT, 1, "utf-16")
DEADLINE = Check("deadline", 0, 0)
LATE = Instance(0, 1, (5001,))
MISS = Witness((Step(LATE, 5_000_000, 5_000_600, 5_000_700),), focus=(LATE,), begins=5_000_000)


def findings(verdict, *responses):
    return Findings((verdict,), conflict_search="proved", responses=responses, forever=True)


def report_of(found):
    return Report(REVISION.document, found)


def in_the_editor(found):
    """The status, the lens and the hover."""
    snapshot = Snapshot("file:///a.tp", REVISION, Results(REVISION.document, found, Options(), True))
    [lens] = code_lenses(snapshot, Abilities())
    return (
        summary(snapshot),
        lens.command.title,
        hover(snapshot, TEXT.index("every"), Abilities()).contents.value,
    )


def test_a_bounded_deadline_is_not_proved_anywhere():
    verdict = Verdict(DEADLINE, "bounded", "time ran out", reach=Reach(16_000, 16_000_000))
    found = replace(findings(verdict), bound=16_000, covered=16_000_000)
    report = report_of(found)
    row = tickproof.to_dict(report)
    texts = [*in_the_editor(found), row["assertions"][0]["reason"], report.diagnostics[0].message]
    for text in [*texts, *tickproof.to_text(report).splitlines(), timeline.to_svg(report)]:
        assert "not proved: no fault in the first 16s (16,000 timed statements)" in text
        assert "hold" not in text
    assert [text.count("timed statements") for text in texts] == [1] * len(texts)
    assert row["covered"] == row["assertions"][0]["covered"] == 16_000_000


@pytest.mark.parametrize(
    ("status", "response", "worst", "margin"),
    [
        ("proved", Response(0, 0, 100, 610, True), "610us", "40us"),
        ("proved", Response(0, 0, 100, 640, False), "at most 640us", "at least 10us"),
        ("proved", Response(0, 0, 100, 699, False), "at most 650us", "at least 0"),
        ("bounded", Response(0, 0, 100, 699, False), "at most 699us", "-"),
        ("bounded", Response(0, 0, 100, 610, False, safe=False), "at least 610us", "at most 40us"),
        (
            "bounded",
            Response(0, 0, 100, 699, False, seen=(100, 610)),
            "between 610us and 699us",
            "at most 40us",
        ),
        ("violated", Response(0, 0, 100, 700, False, safe=False), "at least 700us", "at most -50us"),
    ],
)
def test_a_limit_is_told_from_a_value_that_was_seen(status, response, worst, margin):
    found = findings(Verdict(DEADLINE, status, witness=MISS if status == "violated" else None), response)
    [row] = [line for line in tickproof.to_text(report_of(found)).splitlines() if line.startswith("t  ")]
    assert [cell.strip() for cell in row.split("  ") if cell][-3:] == [worst, "650us", margin]
    assert f"worst response {worst}." in in_the_editor(found)[2]


@pytest.mark.parametrize(
    ("response", "seen"),
    [
        (Response(0, 0, 100, 699, False, seen=(120, 610)), {"best": 120, "worst": 610}),
        (Response(0, 0, 100, 610, True), {"best": 100, "worst": 610}),
        (Response(0, 0, 100, 699, False), None),
    ],
)
def test_json_has_what_was_seen(response, seen):
    row = tickproof.to_dict(report_of(findings(Verdict(DEADLINE, "unknown"), response)))
    assert row["responses"][0]["seen"] == seen


@pytest.mark.parametrize(("depth", "words"), [(64, "for the first 64 timed statements"), (None, "in full")])
def test_what_z3_has_confirmed(depth, words):
    found = findings(Verdict(DEADLINE, "proved", confirmed=Confirmation(depth)))
    _, lens, page = in_the_editor(found)
    assert lens.endswith(f"confirmed by Z3 {words}")
    assert f"Z3 has confirmed this {words}." in page
    assert tickproof.to_dict(report_of(found))["assertions"][0]["confirmed"] == {"depth": depth}
    assert "Z3" not in "".join(in_the_editor(findings(Verdict(DEADLINE, "proved"))))


def test_a_witness_that_begins_late_says_so():
    report = report_of(findings(Verdict(DEADLINE, "violated", witness=MISS)))
    assert tickproof.to_dict(report)["assertions"][0]["witness_from"] == 5_000_000
    assert "the steps before 5s are left out" in tickproof.to_text(report)
    assert 'data-start="5000000"' in timeline.to_svg(report)
