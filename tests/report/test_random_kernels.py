"""Every finding of a random program under a real scheduler can be shown, and what is said of it adds up."""

import json
import re
from xml.etree import ElementTree

import pytest

import tickproof
from tests.oracle.generate import GROUPS, generate
from tests.oracle.printer import to_text
from tickproof.engine.findings import Verdict
from tickproof.render import sarif, timeline
from tickproof.report.deadlock import cycle
from tickproof.report.lateness import causes, lateness
from tickproof.report.violations import run_of

PROFILES = [*GROUPS["one-core"], *GROUPS["several-cores"]]


def show(text):
    report = tickproof.check(text, timeout=3)
    shown = [
        tickproof.to_text(report),
        json.dumps(tickproof.to_dict(report)),
        json.dumps(sarif.results(report)),
    ]
    for subject in timeline.subjects(report):
        shown += ElementTree.fromstring(timeline.to_svg(report, subject.id)).itertext()
    assert not re.search(r"\d{100}", " ".join(shown))
    for fault in report.faults:
        if isinstance(fault, Verdict):
            run = run_of(report.names, fault)
            if fault.check.kind == "deadline":
                late = lateness(run, fault.check)
                assert sum(causes(run, late).values()) == max(
                    0, late.end - max(late.release, run.witness.begins)
                )
            elif fault.check.kind == "deadlock":
                assert len(cycle(run)) > 1
            elif fault.check.kind == "overflow":
                assert any(count.is_lost for count in run.counts[fault.check.id])


@pytest.mark.parametrize("profile", PROFILES)
def test_a_random_program(profile):
    show(to_text(generate(profile, 0)))
