"""The replay refuses whatever the rules of execution do not allow."""

import pytest

from tests.syntax.texts import program_of
from tickproof.engine.claims.bindings import Binding
from tickproof.engine.claims.formula import Claim
from tickproof.engine.findings import Check, Instance
from tickproof.engine.machine.replay import broken_check, broken_claim, in_order
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import InternalError
from tickproof.engine.unrolled.threads import unroll

PROGRAM = program_of(
    """scheduler priority;
       thread low { a: @1..2 skip; b: @2 skip; }
       thread high priority 1 { sleep(2..3); c: @1 skip; }
       thread late { every 20 offset 9 deadline 2 times 1 { d: @1..3 skip; } }"""
)
A, B, SLEEP, C, D = (Instance(*at, ()) for at in ((0, 0), (0, 1), (1, 2), (1, 3), (2, 5)))
D = D._replace(iteration=(1,))


def test_a_legal_schedule_passes():
    witness = in_order(PROGRAM, None, Trace([(A, 0, 2), (B, 2, 4), (C, 4, 5)], {SLEEP: 3}), B, C)
    assert [step[1:4] for step in witness.steps] == [(0, 0, 2), (2, 2, 4), (3, 4, 5)]


@pytest.mark.parametrize(
    ("steps", "woken"),
    [
        pytest.param([(A, 0, 2), (B, 2, 4), (C, 4, 5)], 2, id="a higher priority is ready"),
        pytest.param([(A, 0, 1), (B, 2, 4), (C, 4, 5)], 3, id="idle while a thread is ready"),
        pytest.param([(A, 0, 2), (B, 1, 3), (C, 3, 4)], 3, id="overlap"),
        pytest.param([(A, 0, 1), (B, 1, 4), (C, 4, 5)], 3, id="too long"),
        pytest.param([(A, 0, 2), (B, 2, 4), (C, 4, 5)], 4, id="sleeps too long"),
        pytest.param([(B, 0, 2), (C, 2, 3)], 2, id="out of program order"),
        pytest.param([(A, 0, 2), (C, 2, 3), (B, 3, 5)], 2, id="legal, but in the other order"),
    ],
)
def test_an_illegal_schedule_is_an_internal_error(steps, woken):
    with pytest.raises(InternalError):
        in_order(PROGRAM, None, Trace(steps, {SLEEP: woken}), B, C)


def test_a_witness_must_lie_within_the_bound():
    with pytest.raises(InternalError):
        in_order(PROGRAM, 2, Trace([(A, 0, 2), (B, 2, 4), (C, 4, 5)], {SLEEP: 3}), B, C)


def test_a_deadline_that_is_just_met_is_no_miss():
    before, deadline = [(A, 0, 2), (C, 2, 3), (B, 3, 5)], Check("deadline", 2, 4)
    assert broken_check(PROGRAM, None, Trace([*before, (D, 9, 12)]), deadline).focus == (D,)
    with pytest.raises(InternalError):
        broken_check(PROGRAM, None, Trace([*before, (D, 9, 11)]), deadline)


def test_a_witness_must_run_the_instances_that_the_assertion_names():
    program = program_of(
        "thread t { if (*) { loop { a: @2 skip; } } else { b: @1 skip; } } assert end(a[9]) >= 2;"
    )
    claim, [thread] = Claim(program.assertions[0].parts[0]), unroll(program)
    other = thread.find(3, ())
    trace = Trace([(other.instance, 0, 1)], choices={Instance(0, 0, ()): False})
    for node in (other, thread.find(2, (9,))):
        with pytest.raises(InternalError):
            broken_claim(program, None, trace, claim, Binding((), (node,)))


def test_the_steps_after_a_lead_in_must_fit_it():
    program = program_of("thread t { every 10 deadline 2 { @1..3 skip; } }")
    late, deadline = Instance(0, 1, (10**8 + 1,)), Check("deadline", 0, 0)
    witness = broken_check(program, None, Trace([(late, 10**9, 10**9 + 3)], lead_in=10**9), deadline)
    assert witness.focus == (late,)
    with pytest.raises(InternalError):
        broken_check(program, None, Trace([(late, 10**9 + 10, 10**9 + 13)], lead_in=10**9 + 10), deadline)
