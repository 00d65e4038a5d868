"""The solver that lives as long as a document."""

import re

import pytest

from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.evidence import Violation
from tickproof.engine.findings import Check, Instance, Window
from tickproof.engine.options import Counters, InternalError
from tickproof.engine.smt import live
from tickproof.engine.smt.encoding.cases import Case
from tickproof.engine.smt.inquiry import Inquirer
from tickproof.engine.smt.session import GaveUp, Session

CROWD = "thread t[k in 1..4] { sleep(0..3); a: @1..N x = k; b: @2 skip; } const N = 4;"
STARVING = """const N = 9; bound 8;
    thread a { loop { x: @1 skip; sleep(N); } } thread b { loop { y: @1 skip; sleep(5); } }"""


def decide(engine, text, windows=(), effort=None, seconds=250, **defines):
    program = program_of(text, **defines)
    budget = Budget(seconds)
    return engine.about(program, program.bound, windows, budget).decide(
        Check("assert", None, 0), budget, effort
    )


def status_of(found):
    return "violated" if isinstance(found, Violation) else "proved" if found.exercised else "vacuous"


def test_other_times_may_bring_more_instances_within_the_bound():
    engine, text = Inquirer(counters := Counters()), STARVING + "assert start(x[5]) > 20;"
    assert [status_of(decide(engine, text, N=gap)) for gap in (9, 1, 9)] == ["vacuous", "violated", "vacuous"]
    assert counters.encodings == 1


def test_a_witness_does_not_depend_on_what_was_asked_before():
    text, engine = CROWD + "assert end(t[2].b) < 15;", Inquirer(Counters())
    for limit in (9, 30, 20):
        decide(engine, CROWD + f"assert end(t[3].a) < {limit};", N=limit // 4)
    warm = decide(engine, text)
    assert status_of(warm) == "violated"
    assert warm == decide(engine, text) == decide(Inquirer(Counters()), text)


def test_only_the_stretch_that_an_assertion_concerns_is_encoded(monkeypatch):
    monkeypatch.setattr(live, "RESIDENT_EVENTS", 0)
    text = """thread crowd[k in 1..60] { @1..k skip; }
        thread a { sleep(5000); x: @1..3 skip; } thread b { sleep(5002); y: @1 skip; }
        assert end(y) - end(x) <= 2;"""
    asked = []
    monkeypatch.setattr(
        Session, "add", lambda self, text, add=Session.add: (asked.append(text), add(self, text))
    )
    assert status_of(decide(Inquirer(Counters()), text)) == "proved"
    assert {thread for text in asked for thread in re.findall(r"start\.(\d+)", text)} == {"60", "61"}


def test_running_out_leaves_the_solver_usable():
    engine, text = Inquirer(Counters()), CROWD + "assert t[2].a before t[1].b || t[1].a before t[2].b;"
    with pytest.raises(GaveUp):
        decide(engine, text, effort=1)
    with pytest.raises(OutOfBudget, match="time ran out after 0 s"):
        decide(engine, text, seconds=0)
    assert status_of(decide(engine, text)) == "proved"


def test_windows_that_admit_no_schedule_prove_nothing():
    too_early = (Window(Instance(0, 0, ()), 2, 2, True), Window(Instance(1, 1, ()), 2, 2, True))
    text = "thread a { x: @2 skip; } thread b { y: @2 skip; }"
    inquiry = Inquirer(Counters()).about(program_of(text), None, too_early, Budget(250))
    with pytest.raises(InternalError, match="no schedule at all"):
        inquiry.any_possible([Case("(< end.1.1 2)", inquiry.plan.whole)], Budget(250))


def test_a_time_that_the_windows_fix_at_0_cannot_go_below_it(monkeypatch):
    monkeypatch.setattr(live, "RESIDENT_EVENTS", 0)
    text = """thread a { every 35 times 1 { x: @2..3 skip; } }
        thread b { every 35 times 1 { y: @2..5 skip; } }
        thread c { every 5 times 5 { @1 skip; } } assert y before x;"""
    assert decide(Inquirer(Counters()), text).witness.steps[0].start == 0
