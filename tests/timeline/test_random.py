"""Whatever the checker finds can be drawn, and the picture is of a schedule on one processor."""

from itertools import pairwise

import pytest

import tickproof
from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tests.timeline.reports import drawn, find, lanes
from tickproof.engine.findings import Verdict
from tickproof.render.timeline import subjects


@pytest.mark.parametrize("profile", ["mixed", "periodic", "properties", "opaque"])
@pytest.mark.parametrize("seed", range(5))
def test_each_subject_is_drawn_faithfully(profile, seed):
    report = tickproof.check(to_text(generate(profile, seed)))
    assert subjects(report)
    for subject in subjects(report):
        root = drawn(report, subject.id)
        for chart in lanes(root):
            runs = sorted(mark[1:] for marks in chart.values() for mark in marks if mark[0] == "run")
            assert all(one[1] <= other[0] for one, other in pairwise(runs))
        marks = find(root, "mark")
        assert all(int(mark.get("data-start")) <= int(mark.get("data-end")) for mark in marks)
        assert {mark.get("data-statement") for mark in marks} <= {
            None,
            *map(str, report.document.places.statements),
        }
        if isinstance(subject.finding, Verdict):
            bars = {
                mark[1:] for marks in lanes(root)[0].values() for mark in marks if mark[0] in ("run", "fault")
            }
            assert bars >= {(step.start, step.end) for step in subject.finding.witness.steps}
        at_fault = [mark for mark in marks if find(mark, "gem")]
        assert all(mark.get("display") is None for mark in at_fault)
