"""The oracle itself, against the paper's results and cases worked out from the manual."""

from dataclasses import replace
from functools import cache

import pytest

from tests.oracle.answer import Answer
from tests.oracle.case import (
    Assign,
    Before,
    Case,
    Either,
    Every,
    Loop,
    Op,
    Ref,
    Sleep,
    Thread,
    Time,
    Timed,
)
from tests.oracle.generate import generate
from tests.oracle.layout import Layout, TooBig
from tests.oracle.values import Interpreter, Store
from tests.oracle.witness import violation_faults
from tickproof.engine.findings import Check, Instance, Pause, Step, Verdict, Witness

FIRST_ASSERTION = ("assert", None, 0)


def work(ticks, label=None, *code):
    return Timed(Time(ticks, ticks), code, label)


def sleep(ticks):
    return Sleep(Time(ticks, ticks))


def toy(first):
    t1 = Thread("t1", (work(first, "l11", Assign("i", "=", 2)), work(2, "l12", Assign("i", "+=", 2))))
    t2 = Thread("t2", (sleep(2), work(2, "l22", Assign("j", "=", "i"))))
    return Case((t1, t2), (Before((Ref("t1", "l12"), Ref("t2", "l22"))),), (Op("==", ("j", "i")),))


def drifting(rounds):
    produce = (work(2), work(5, "l3", Assign("a", "=", 1)), sleep(10), work(2))
    consume = (work(4, "l8", Assign("b", "=", "a")), sleep(8), work(1))
    producer = Thread("p", (work(1), Loop(rounds, produce)))
    consumer = Thread("c", (work(1), sleep(9), Loop(rounds, consume)))
    return Case((producer, consumer), (Before((Ref("p", "l3"), Ref("c", "l8"))),))


def test_the_toy_program_is_safe():
    answer = Answer(toy(1))
    assert answer.safe
    assert answer.windows == {(0, 0, ()): (1, 1), (0, 1, ()): (3, 3), (1, 2, ()): (2, 2), (1, 3, ()): (5, 5)}


def test_the_slower_toy_program_breaks():
    answer = Answer(toy(2))
    assert answer.verdicts == {FIRST_ASSERTION: "violated", ("ensure", None, 0): "violated"}
    assert list(answer.conflicts) == [("i", 1, 3)]
    assert answer.windows[0, 1, ()] == answer.windows[1, 3, ()] == (4, 6)


@pytest.mark.parametrize(
    ("rounds", "l3", "l8"), [(1, (8, 9), (14, 24)), (2, (27, 33), (28, 44)), (10, (179, 201), (143, 204))]
)
def test_drifting_loops(rounds, l3, l8):
    answer = Answer(drifting(rounds))
    assert (answer.windows[0, 3, (rounds,)], answer.windows[1, 9, (rounds,)]) == (l3, l8)
    first_broken = min((named[0].iteration for _, named in answer.judgements[0].broken), default=None)
    assert first_broken == (None if rounds == 1 else (2,))


def schedules_of(answer):
    edges = answer.schedules.edges

    @cache
    def paths(vertex):
        return sum(paths(target) for _, target in edges[vertex]) or 1

    return paths(0)


def test_schedules_are_counted_through_shared_states():
    assert schedules_of(Answer(drifting(2))) == 11
    assert schedules_of(Answer(Case((Thread("t", (work(1),), members=(1, 5)),)))) == 120


@pytest.mark.parametrize(("in_branch", "expected"), [(False, "violated"), (True, "vacuous")])
def test_a_prefix_settles_an_order_unless_the_missing_statement_is_in_a_branch(in_branch, expected):
    late = Either((work(1, "a"),)) if in_branch else work(1, "a")
    threads = (Thread("p", (sleep(9), late)), Thread("c", (work(1, "b"),)))
    case = Case(threads, (Before((Ref("p", "a"), Ref("c", "b"))),), bound=1)
    assert Answer(case).verdicts == {FIRST_ASSERTION: expected}


def test_a_started_statement_blocks_a_higher_priority():
    urgent = Thread("urgent", (Every(10, (work(2),), count=2, offset=1, deadline=4),), priority=1)
    answer = Answer(Case((urgent, Thread("slow", (Timed(Time(1, 4)),))), scheduler="priority"))
    assert answer.responses == {(0, 0): (2, 5)}
    assert answer.failures == {("deadline", 0, 0)}
    assert answer.first_failure(("deadline", 0, 0)) == (1,)


def test_a_loop_of_sleeps_with_ranges_is_given_up_on():
    with pytest.raises(TooBig):
        Answer(Case((Thread("t", (Loop(20, (Sleep(Time(0, 3)),)),)),)))


@pytest.mark.parametrize(
    ("operator", "left", "right", "expected", "fault"),
    [("/", -7, 2, -3, False), ("%", -7, 2, -1, False), ("%", 7, -2, 1, False), ("/", 7, 0, 0, True)],
)
def test_division_is_cs(operator, left, right, expected, fault):
    [(value, store)] = Interpreter(None).evaluate(Op(operator, (left, right)), Store(()))
    assert (value, not all(store.divisors)) == (expected, fault)


@pytest.mark.parametrize(
    ("order", "slept_until", "fault"),
    [
        ([(0, 0, 0, 0), (1, 3, 2, 2), (0, 1, 2, 4)], 2, None),
        ([(0, 0, 0, 0), (0, 1, 2, 2), (1, 3, 2, 4)], 2, "does not break"),
        ([(0, 0, 0, 0), (1, 3, 2, 3)], 2, "step 2"),
        ([(1, 3, 0, 0)], 2, "step 1"),
        ([(0, 0, 0, 0), (1, 3, 2, 2)], 1, "cannot begin"),
    ],
)
def test_only_a_legal_witness_that_breaks_the_assertion_passes(order, slept_until, fault):
    steps = tuple(Step(Instance(t, s, ()), ready, start, start + 2) for t, s, ready, start in order)
    witness = Witness(steps, (Pause(Instance(1, 2, ()), 0, slept_until),))
    verdict = Verdict(Check(*FIRST_ASSERTION), "violated", witness=witness)
    faults = list(violation_faults(Layout(replace(toy(2), postconditions=())), verdict))
    assert [fault in found for found in faults] == ([True] if fault else [])


def test_random_cases_have_every_outcome():
    answers = [Answer(generate("mixed", seed)) for seed in range(25)]
    statuses = {status for answer in answers for status in answer.verdicts.values()}
    assert statuses == {"proved", "bounded", "violated", "vacuous"}
    assert {bool(answer.conflicts) for answer in answers} == {False, True}
