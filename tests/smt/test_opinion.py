"""Z3's second opinion: what it confirms, and the wrong answers of other rungs that it stops."""

from itertools import islice

import pytest

from tests.smt.support import TOY, check_after, depths, small_programs, statuses, windows_of
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.evidence import CONFLICTS, Limit, NoFault, ResponseOf, Windows
from tickproof.engine.findings import Check, Instance, Window
from tickproof.engine.interruption import INTERRUPTION
from tickproof.engine.options import Counters, InternalError, Options
from tickproof.engine.smt import audit
from tickproof.engine.smt.inquiry import Inquirer

ORDER = "assert l12 before l22;"
TASKS = """thread a { every 10 deadline 5 TIMES { x: @1..2 v = 1; } }
    thread b { every 20 deadline 9 TIMES { y: @4 w = v; } }"""
RACING = TASKS.replace("TIMES", "times 2")
APART = """thread a { every 10 TIMES { x: @1..2 v = 1; } }
    thread b { every 10 offset 5 TIMES { y: @4 w = v; } }"""


def test_deadlines_and_conflicts_are_confirmed_whether_they_hold_or_not():
    findings = Checker().check(program_of(RACING))
    assert (statuses(findings), len(findings.conflicts)) == (["violated", "proved"], 1)
    assert depths(findings) == [None, None, None]


def test_an_endless_program_is_confirmed_to_a_depth():
    findings = Checker().check(program_of(APART.replace("TIMES", "") + "assert x before y;"))
    assert (findings.status, depths(findings)) == ("proved", [32] * 4)


def test_an_assertion_beyond_the_depth_is_not_confirmed_to_it():
    findings = Checker().check(program_of(APART.replace("TIMES", "times 90") + "assert x[80] before y[80];"))
    assert (findings.status, depths(findings)) == ("proved", ["no", 32, 32, 32])


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        (Windows((Window(Instance(0, 1, (1,)), 1, 5, False),), False), "leaves a window"),
        (Windows((Window(Instance(1, 3, (1,)), 5, 6, False),), False), "leaves a window"),
        (Limit(ResponseOf(1, 2), (4, 5)), "outside its safe limits"),
        (Limit(ResponseOf(1, 2), None), "outside its safe limits"),
        (NoFault(Check("deadline", 0, 0), None, True), "rules it out"),
        (NoFault(Check("deadline", 1, 2), None, False), "finds that none does"),
        (NoFault(CONFLICTS, None, True), "rules it out"),
    ],
)
def test_a_wrong_claim_is_caught(monkeypatch, wrong, complaint):
    with pytest.raises(InternalError, match=complaint):
        check_after(monkeypatch, RACING, wrong)


def test_a_proof_that_follows_from_a_wrong_window_is_caught(monkeypatch):
    text = "thread a { x: @1..2 skip; } thread b { y: @4 skip; } assert end(x) <= 5;"
    windows = Windows((Window(Instance(0, 0, ()), 1, 5, False),), False)
    with pytest.raises(InternalError, match="leaves a window"):
        check_after(monkeypatch, text, windows, NoFault(Check("assert", None, 0), None, True))


@pytest.mark.parametrize("flag", ["certain", "dead"])
def test_a_wrong_claim_about_the_bound_is_caught(flag):
    program = program_of("thread a { x: @1 skip; @1 skip; } thread b { y: @1 skip; }")
    inquiry = Inquirer(Counters()).about(program, 2, (), Budget(250))
    audit.audit(inquiry, Budget(250), None, 99)
    setattr(inquiry.plan.by_thread[1][0], flag, True)
    with pytest.raises(InternalError):
        audit.audit(inquiry, Budget(250), None, 99)


@pytest.mark.parametrize("short", [0, 99], ids=["by prefixes", "whole"])
@pytest.mark.parametrize("profile", ["loops", "priority", "every", "branches", "conditions", "endless"])
def test_the_audit_passes_true_windows_and_none_that_is_narrower(profile, short, monkeypatch):
    monkeypatch.setattr(audit, "_SHORT", short)
    monkeypatch.setattr(audit, "_EVENTS_AT_ONCE", 0)

    def audited(program, windows):
        inquiry = Inquirer(Counters()).about(program, program.bound, windows, Budget(250))
        audit.audit(inquiry, Budget(250), None, 9999)
        return {event.node.instance: event.end for event in inquiry.plan.events}

    for text, answer in islice(small_programs(profile), 2):
        program, (*others, last) = program_of(text), windows_of(answer)
        audited(program, (*others, last))
        for narrower in ({"earliest_end": last.earliest_end + 1}, {"latest_end": last.latest_end - 1}):
            try:
                end = audited(program, (*others, last._replace(**narrower)))[last.instance]
            except InternalError:
                continue
            assert end.low <= last.earliest_end and last.latest_end <= end.high, text


def test_an_edit_redoes_only_the_frames_that_it_touches():
    checker = Checker()

    def after(text, **defines):
        before = vars(checker.counters).copy()
        [verdict] = checker.check(program_of(text, **defines)).verdicts
        checker.confirm(program_of(text, **defines))
        done = {name: count - before[name] for name, count in vars(checker.counters).items()}
        assert verdict.confirmed and done["solver_calls"]
        return verdict.status, done["encodings"], bool(done["timings"])

    assert after(TOY + ORDER) == ("proved", 1, True)
    assert after(TOY + "assert l22 before l12;") == ("violated", 0, False)
    assert after(TOY + "assert l11 before l22;") == ("proved", 0, False)
    assert after(TOY + ORDER, FIRST=2) == ("violated", 0, True)
    assert after(TOY + ORDER + "thread t3 { @1 skip; }") == ("violated", 1, True)


def test_a_large_program_is_left_to_the_background_which_goes_to_its_end():
    checker, program = Checker(), program_of(APART.replace("TIMES", "times 520"))
    assert (depths(checker.check(program)), checker.counters.solver_calls) == (["no"] * 3, 0)
    shown = []
    findings = checker.confirm(program, on_progress=lambda found: shown.append(depths(found)[0]))
    assert (findings.status, depths(findings)) == ("proved", [None] * 3)
    assert list(dict.fromkeys(shown)) == [8, 16, 32, 64, 128, 256, 512, 1024, None]


def test_the_background_stops_when_it_is_told_to_and_goes_on_later():
    checker, program = Checker(), program_of(APART.replace("TIMES", ""))
    options = Options(timeout=900)
    checker.check(program, options)

    def until(depth):
        def watch(found):
            if depths(found)[0] >= depth:
                INTERRUPTION.begin()

        try:
            return checker.confirm(program, options, watch)
        finally:
            INTERRUPTION.end()

    assert [(each.status, depths(each)) for each in map(until, (64, 128))] == [
        ("proved", [64] * 3),
        ("proved", [128] * 3),
    ]
