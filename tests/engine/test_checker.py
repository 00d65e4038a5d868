"""What a checker keeps between edits, and how it uses Z3."""

import gc
from dataclasses import replace

import pytest

from tests.engine.support import check, statuses
from tests.syntax.texts import program_of
from tickproof.engine.checker import Checker
from tickproof.engine.evidence import NoFault
from tickproof.engine.explore.questions import reading
from tickproof.engine.findings import Check
from tickproof.engine.options import InternalError
from tickproof.engine.smt import session

THREADS = "thread t { a: @1..2 x = 1; b: @2 x = 2; } thread u { sleep(5); c: @2 y = x; }\n"


def test_an_edited_assertion_needs_no_exploration_and_no_encoding():
    checker = Checker()
    checker.check(program_of(THREADS + "assert a before c; assert b before c;"))
    before = replace(checker.counters)
    findings = checker.check(program_of(THREADS + "assert a before c; assert c before b;"))
    assert statuses(findings) == ["proved", "violated"]
    assert replace(checker.counters, solver_calls=0) == replace(before, solver_calls=0)
    assert checker.counters.solver_calls > before.solver_calls


def test_a_cancelled_check_does_no_harm():
    def cancel(_):
        raise KeyboardInterrupt

    checker, program = Checker(), program_of(THREADS + "assert c before b;")
    with pytest.raises(KeyboardInterrupt):
        checker.check(program, on_progress=cancel)
    assert checker.check(program) == Checker().check(program)


def test_z3_stops_a_wrong_proof(monkeypatch):
    def proved(program, index, *_):
        return NoFault(Check("assert", None, index), None, True)

    monkeypatch.setattr(reading, "judge_assertion", proved)
    with pytest.raises(InternalError, match="another rules it out"):
        check(THREADS + "assert c before b;")


def test_z3_decides_a_sum_that_is_too_long_for_a_search():
    total = " + ".join(["end(b)"] * 7)
    assert statuses(check(f"{THREADS} assert {total} <= 28; assert {total} <= 27;")) == ["proved", "violated"]


def test_values_cost_nothing_where_none_is_checked():
    checker = Checker()
    checker.check(program_of("thread t { loop 9 { @1 x = x / f(); } }"))
    assert (checker.counters.explorations, checker.counters.solver_calls) == (1, 0)


def test_solvers_of_finished_checks_do_not_pile_up():
    gc.disable()
    try:
        for _ in range(30):
            check(THREADS + "assert a before c;")
        assert len(session._ALIVE) < 30
    finally:
        gc.enable()


def test_an_index_that_counts_down_is_shown_at_the_first_iteration_too():
    [verdict] = check("thread t { loop 3 { a: @1 skip; } } assert end(a[4 - k]) < 1;").verdicts
    assert verdict.binding == (("k", 3),)


@pytest.mark.parametrize("engine", ["auto", "smt"])
def test_a_sleep_that_begins_before_another_thread_has_run(engine):
    text = """thread t { sleep_until(0..2); if (*) { } else { c: @1 skip; } }
              thread u { s: sleep(1..3); sleep(2); @1 skip; }
              assert end(s) - end(c) == 20;"""
    assert statuses(check(text, engine=engine)) == ["violated"]
