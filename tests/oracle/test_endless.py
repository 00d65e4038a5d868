"""The oracle on endless programs, against answers worked out by hand and against its own bounded answers."""

from dataclasses import replace

import pytest

from tests.oracle.answer import Answer
from tests.oracle.case import (
    Assign,
    Before,
    Case,
    Compare,
    Ensure,
    Every,
    Index,
    Loop,
    Op,
    Ref,
    Term,
    Thread,
    Time,
    TimedIf,
)
from tests.oracle.generate import FOREVER_PROFILES, generate
from tests.oracle.test_oracle import FIRST_ASSERTION, sleep, work
from tests.oracle.ticks.graph import Graph, in_steps, in_ticks
from tests.oracle.ticks.machine import Machine
from tests.oracle.ticks.windows import windows


def threads(*bodies):
    return tuple(
        Thread(name, body if isinstance(body, tuple) else (body,))
        for name, body in zip("pq", bodies, strict=False)
    )


def test_a_clash_that_takes_long_to_come():
    # The releases first meet at 3000; only there and next to it does either task wait.
    answer = Answer(
        Case(threads(Every(100, (work(2),), deadline=3), Every(99, (work(2),), offset=30, deadline=4)))
    )
    assert answer.whole
    assert answer.responses == {(0, 0): (2, 4), (1, 2): (2, 4)}
    assert answer.failures == {("deadline", 0, 0)}
    assert answer.first_fault(("deadline", 0, 0), in_ticks) == 3002


def test_a_growing_backlog_is_judged_only_in_part():
    answer = Answer(Case(threads(Every(2, (work(3),)))), 500)
    assert not answer.whole
    assert answer.verdicts == {("deadline", 0, 0): "violated"}


@pytest.mark.parametrize(
    ("test", "expected"), [(Op("<", ("n", 0)), "vacuous"), (Op("==", ("n", 300)), "proved")]
)
def test_a_counter_that_never_recurs_is_followed_as_far_as_it_matters(test, expected):
    guarded = TimedIf(Time(1, 1), test, (Ensure(1),))
    answer = Answer(
        Case(threads(Loop(None, (work(1, None, Assign("n", "++", 1)), guarded))), initial=(("n", 0),))
    )
    assert answer.whole
    assert answer.verdicts == {("ensure", 0, 3): expected}


@pytest.mark.parametrize(("limit", "expected"), [(2000, "proved"), (1999, "violated")])
def test_a_far_instance(limit, expected):
    claim = Compare((Term(1, "start", Ref("p", "a", (Index(None, 501),))),), "<=", limit)
    answer = Answer(Case(threads(Loop(None, (work(1, "a"), sleep(3)))), (claim,)))
    assert (answer.verdicts, answer.is_final(FIRST_ASSERTION)) == ({FIRST_ASSERTION: expected}, True)
    assert answer.judgements[0].extent == (2000, 2000)


def test_an_order_that_fails_long_after_the_states_recur():
    # a[k] ends at 10k - 9, and b[k] is released at 9k + 191. They meet at k = 200, and b gets ahead at 201.
    tasks = threads(Every(10, (work(1, "a"),)), Every(9, (work(1, "b"),), offset=200))
    answer = Answer(Case(tasks, (Before((Ref("p", "a"), Ref("q", "b"))),)))
    assert answer.first_fault(FIRST_ASSERTION, in_ticks) == 2001


@pytest.mark.parametrize(("period", "offset", "expected"), [(20, 5, set()), (21, 1, {("x", 1, 3)})])
def test_conflicts_over_all_time(period, offset, expected):
    # At 20 the releases never meet. At 21 they do, first at 190.
    writer, reader = work(1, None, Assign("x", "=", 1)), work(1, None, Assign("y", "=", "x"))
    answer = Answer(Case(threads(Every(10, (writer,)), Every(period, (reader,), offset=offset))))
    assert (set(answer.conflicts), answer.has_all_conflicts) == (expected, True)
    assert [[one.iteration for one in pair] for pairs in answer.conflicts.values() for pair in pairs] == [
        [(20,), (10,)]
    ] * len(expected)


@pytest.mark.parametrize("profile", FOREVER_PROFILES)
def test_forever_and_a_bound_agree(profile):
    case = generate(profile, 1)
    endless, prefix = Answer(case, 6000), Answer(replace(case, bound=12))
    for check, status in prefix.verdicts.items():
        fails = endless.verdicts[check] == "violated" and endless.first_fault(check, in_steps) <= 12
        assert fails == (status == "violated")
    assert prefix.conflicts.keys() <= endless.conflicts.keys()


@pytest.mark.parametrize("seed", range(4))
def test_taking_quiet_ticks_in_one_move_changes_nothing(seed):
    answer = Answer(generate("mixed", seed))
    one_by_one = Graph(Machine(answer.layout), 200_000, most_ticks=1)
    assert max(move.ticks for move in one_by_one.moves) == 1
    assert windows(one_by_one, 100) == answer.windows
