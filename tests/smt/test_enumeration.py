"""The solver against the brute force, on seeded random programs."""

from itertools import islice

import pytest

from tests.oracle.compare import differences, witness_faults
from tests.oracle.generate import BOUNDED_PROFILES
from tests.smt.support import analysed, enumerated, small_programs, treat_as_large, windows_of
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.findings import Findings
from tickproof.engine.ledger import Ledger
from tickproof.engine.options import Counters
from tickproof.engine.smt.conflicts import find_conflicts
from tickproof.engine.smt.inquiry import Inquirer
from tickproof.engine.smt.plan.plan import plan_with_limits
from tickproof.engine.verdicts import findings_from

QUICK_PROFILES = [
    profile for profile in BOUNDED_PROFILES if profile not in ("burst", "crowd", "wide", "jobs")
]


@pytest.mark.parametrize("profile", QUICK_PROFILES)
def test_a_scope_at_a_time_gives_all_the_findings(profile, monkeypatch):
    treat_as_large(monkeypatch)
    for text, answer in islice(small_programs(profile), 2):
        assert differences(answer, analysed(text)) == [], text


@pytest.mark.parametrize("profile", QUICK_PROFILES)
def test_given_windows_change_no_verdict_and_no_conflict(profile):
    for text, answer in islice(small_programs(profile), 2):
        program = program_of(text)
        inquiry = Inquirer(Counters()).about(program, program.bound, windows_of(answer), Budget(250))
        ledger = Ledger(program, quick=True)
        verdicts = [inquiry.decide(each, Budget(250)) for each in ledger.checks]
        for evidence in (*verdicts, *find_conflicts(inquiry, (), Budget(250))):
            ledger.add(evidence)
        found = findings_from(ledger, "", Findings())
        faults = [each for each in differences(answer, found) if each.startswith(("verdict", "conflict"))]
        assert faults + list(witness_faults(answer.layout, found, answer)) == [], text


@pytest.mark.parametrize("profile", QUICK_PROFILES)
def test_interval_reasoning_is_safe(profile):
    for seed in range(4):
        text, answer = enumerated(profile, seed)
        program = program_of(text)
        plan = plan_with_limits(program, program.bound, (), Budget(250))
        ends = {event.node.instance: event.end for event in plan.events if not event.dead}
        for instance, (earliest, latest) in answer.windows.items():
            assert ends[instance].low <= earliest <= latest <= ends[instance].high, text
        assert not answer.cut or not all(event.certain for event in plan.events), text
