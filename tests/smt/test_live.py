"""The solver that lives as long as a document."""

import re

import pytest

from tests.smt.support import TOY
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.findings import Check, Instance, Window
from tickproof.engine.options import Counters, InternalError
from tickproof.engine.smt import live
from tickproof.engine.smt.engine import SmtEngine
from tickproof.engine.smt.session import Session

ORDER = "assert l12 before l22;"
CROWD = "thread t[k in 1..4] { sleep(0..3); a: @1..N x = k; b: @2 skip; } const N = 4;"
STARVING = """const N = 9; bound 8;
    thread a { loop { x: @1 skip; sleep(N); } } thread b { loop { y: @1 skip; sleep(5); } }"""


def decide(engine, text, windows=(), effort=None, seconds=250, **defines):
    program = program_of(text, **defines)
    return engine.decide(program, program.bound, Check("assert", None, 0), windows, Budget(seconds), effort)


def test_an_edit_redoes_only_the_frames_that_it_touches():
    engine = SmtEngine(counters := Counters())

    def after(text, **defines):
        calls = counters.solver_calls
        status = decide(engine, text, **defines).status
        assert counters.solver_calls > calls
        return status, counters.encodings, counters.timings

    assert after(TOY + ORDER) == ("proved", 1, 1)
    assert after(TOY + "assert l22 before l12;") == ("violated", 1, 1)
    assert after(TOY + ORDER, FIRST=2) == ("violated", 1, 2)
    assert after(TOY + ORDER) == ("proved", 1, 3)
    assert after(TOY + ORDER + "thread t3 { @1 skip; }") == ("violated", 2, 4)


def test_other_times_may_bring_more_instances_within_the_bound():
    engine, text = SmtEngine(counters := Counters()), STARVING + "assert start(x[5]) > 20;"
    assert [decide(engine, text, N=gap).status for gap in (9, 1, 9)] == ["vacuous", "violated", "vacuous"]
    assert counters.encodings == 1


def test_a_witness_does_not_depend_on_what_was_asked_before():
    text, engine = CROWD + "assert end(t[2].b) < 15;", SmtEngine(Counters())
    for limit in (9, 30, 20):
        decide(engine, CROWD + f"assert end(t[3].a) < {limit};", N=limit // 4)
    warm = decide(engine, text)
    assert warm.status == "violated"
    assert warm == decide(engine, text) == decide(SmtEngine(Counters()), text)


def test_a_second_opinion_on_a_large_program_costs_no_encoding():
    engine = SmtEngine(counters := Counters())
    long = "thread t { loop 100000 { a: @1 skip; } } assert a[k] before a[k+1];"
    wide = "thread t[k in 1..200] { a: @1 skip; } assert end(t[1].a) < 201;"
    assert [decide(engine, text, effort=200_000).status for text in (long, wide)] == ["unknown"] * 2
    assert counters == Counters()


def test_only_the_stretch_that_an_assertion_concerns_is_encoded(monkeypatch):
    monkeypatch.setattr(live, "RESIDENT_EVENTS", 0)
    text = """thread crowd[k in 1..60] { @1..k skip; }
        thread a { sleep(5000); x: @1..3 skip; } thread b { sleep(5002); y: @1 skip; }
        assert end(y) - end(x) <= 2;"""
    asked = []
    monkeypatch.setattr(
        Session, "add", lambda self, text, add=Session.add: (asked.append(text), add(self, text))
    )
    assert decide(SmtEngine(Counters()), text).status == "proved"
    assert {thread for text in asked for thread in re.findall(r"start\.(\d+)", text)} == {"60", "61"}


def test_running_out_leaves_the_solver_usable():
    engine, text = SmtEngine(Counters()), CROWD + "assert end(t[2].b) < 28;"
    assert decide(engine, text, effort=1).status == "unknown"
    assert decide(engine, text, seconds=0).reason == "time ran out after 0 s"
    assert decide(engine, text).status == "proved"


def test_windows_that_admit_no_schedule_prove_nothing():
    too_early = (Window(Instance(0, 0, ()), 2, 2, True), Window(Instance(1, 1, ()), 2, 2, True))
    text = "thread a { x: @2 skip; } thread b { y: @2 skip; } assert end(y) == 2;"
    with pytest.raises(InternalError):
        decide(SmtEngine(Counters()), text, too_early)


def test_a_time_that_the_windows_fix_at_0_cannot_go_below_it(monkeypatch):
    monkeypatch.setattr(live, "RESIDENT_EVENTS", 0)
    text = """thread a { every 35 times 1 { x: @2..3 skip; } }
        thread b { every 35 times 1 { y: @2..5 skip; } }
        thread c { every 5 times 5 { @1 skip; } } assert y before x;"""
    assert decide(SmtEngine(Counters()), text).witness.steps[0].start == 0
