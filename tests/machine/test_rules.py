"""Each rule of who runs, on a schedule that is worked out by hand."""

import pytest

from tests.syntax.texts import program_of
from tickproof.engine.findings import Call, Check, Instance
from tickproof.engine.machine.replay import broken_check, broken_path, racing, sample
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.options import InternalError
from tickproof.model.program import walk

INVERSION = """scheduler preemptive; mutex m PROTOCOL;
    thread low priority 1 { lock m { l: @4 skip; } }
    thread mid priority 2 { sleep_until(2); m: @5 skip; }
    thread high priority 3 { sleep_until(1); lock m { h: @1 skip; } }"""


def pieces(text, steps=50):
    program = program_of(text)
    labels = {each.id: each.label for thread in program.threads for each in walk(thread.body)}
    found = {}
    for step in sample(program, steps).steps:
        found.setdefault(labels[step.instance.statement], []).extend(step.pieces or [(step.start, step.end)])
    return found


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (INVERSION.replace("PROTOCOL", "plain"), {"l": [(0, 2), (7, 9)], "m": [(2, 7)], "h": [(9, 10)]}),
        (INVERSION.replace("PROTOCOL", "inherit"), {"l": [(0, 4)], "h": [(4, 5)], "m": [(5, 10)]}),
        (INVERSION.replace("PROTOCOL", "ceiling"), {"l": [(0, 4)], "h": [(4, 5)], "m": [(5, 10)]}),
        (
            """thread t { a: @4 skip; critical { b: @3 skip; } }
               interrupt i { every 3 offset 2 times 3 { h: @1 skip; } }""",
            {"a": [(0, 2), (3, 5)], "h": [(2, 3), (5, 6), (9, 10)], "b": [(6, 9)]},
        ),
        (
            """scheduler priority;
               thread t { exclusive { a: @2 skip; b: @2 skip; } c: @1 skip; }
               thread u priority 1 { sleep(1); d: @1 skip; }""",
            {"a": [(0, 2)], "b": [(2, 4)], "d": [(4, 5)], "c": [(5, 6)]},
        ),
        (
            """scheduler preemptive; event e capacity 2;
               thread t { a: @2 skip; signal e; b: @2 skip; } thread u priority 1 { wait e; c: @1 skip; }""",
            {"a": [(0, 2)], "c": [(2, 3)], "b": [(3, 5)]},
        ),
        (
            """mutex m plain; thread t { lock m { a: @5 skip; } }
               thread u core 1 { sleep(1); critical { lock m { b: @1 skip; } } }
               interrupt i core 1 { sleep(2); h: @1 skip; }""",
            {"a": [(0, 5)], "b": [(5, 6)], "h": [(6, 7)]},
        ),
        (
            "scheduler preemptive; thread t priority 1 { a: @3 skip; } thread u { sleep(2); b: @1 skip; }",
            {"a": [(0, 3)], "b": [(5, 6)]},
        ),
        (
            "thread t { b: @25 skip; } thread u { every 10 offset 1 late skip times 2 { a: @1 skip; } }",
            {"b": [(0, 25)], "a": [(25, 26), (31, 32)]},
        ),
        (
            "thread t { b: @25 skip; } thread u { every 10 offset 1 late shift times 2 { a: @1 skip; } }",
            {"b": [(0, 25)], "a": [(25, 26), (35, 36)]},
        ),
        (
            "tick 1ms; thread t { every 300Hz times 4 { a: @1 skip; } }",
            {"a": [(0, 1), (3, 4), (6, 7), (10, 11)]},
        ),
    ],
)
def test_who_runs_when(text, expected):
    assert pieces(text) == expected


RACY = program_of(
    """scheduler preemptive;
       thread t { @3..4 x = 1; } thread u priority 1 { sporadic 50 { @1 x = 2; } }"""
)
LOW, RELEASE, HIGH = Instance(0, 0, ()), Instance(1, 1, (1,)), Instance(1, 2, (1,))


def race(release, low, steps):
    trace = Trace(steps, releases={RELEASE: release}, pieces={LOW: low})
    return racing(RACY, None, trace, HIGH, LOW)


def test_a_race_is_followed_until_both_have_ended():
    witness = race(2, ((0, 2),), [(HIGH, 2, 3)])
    assert witness.focus == (LOW, HIGH)
    assert witness.steps[-1].pieces == ((0, 2), (3, 4))


@pytest.mark.parametrize(
    ("release", "low", "steps"),
    [
        pytest.param(1, ((0, 2),), [(HIGH, 2, 3)], id="a higher priority waits"),
        pytest.param(3, ((0, 2),), [(HIGH, 2, 3)], id="it is not released yet"),
        pytest.param(4, ((0, 4),), [(HIGH, 4, 5)], id="the first has had all its time"),
        pytest.param(3, ((0, 2),), [(HIGH, 3, 4)], id="idle"),
    ],
)
def test_no_race_is_made_of_an_illegal_schedule(release, low, steps):
    with pytest.raises(InternalError):
        race(release, low, steps)


def test_a_deadlock_needs_both_to_wait():
    program = program_of(
        """mutex a plain; mutex b plain;
           thread t { lock a { @1 skip; lock b { @1 skip; } } }
           thread u { lock b { @1 skip; lock a { @1 skip; } } }"""
    )
    calls, deadlock = [Call(Instance(0, 0, ()), 0), Call(Instance(1, 4, ()), 1)], Check("deadlock", None, 0)
    steps = [(Instance(0, 1, ()), 0, 1), (Instance(1, 5, ()), 1, 2)]
    witness = broken_check(program, None, Trace(steps, calls=calls), deadlock)
    assert witness.focus == (Instance(0, 2, ()), Instance(1, 6, ()))
    with pytest.raises(InternalError):
        broken_check(program, None, Trace(steps[:1], calls=calls), deadlock)


def test_a_deadline_is_missed_by_waiting_until_it_is_due():
    program = program_of("event e; thread t { every 10 { wait e; @1 skip; } }")
    deadline = Check("deadline", 0, 0)
    assert broken_check(program, None, Trace(until=10), deadline).blockings[0][1:3] == (0, 10)
    with pytest.raises(InternalError):
        broken_check(program, None, Trace(until=9), deadline)


def test_a_chain_is_traced_back_to_its_source_beside_a_core_that_the_trace_leaves_free():
    program = program_of(
        """thread t { every 10 { a: @1 skip; } } thread u { every 4 { b: @1 skip; } }
           thread v core 2 { loop { @3 skip; } }
           assert age(a, b) <= 8;"""
    )
    steps = [
        (Instance(0, 1, (1,)), 0, 1),
        *((Instance(1, 3, (n,)), at, at + 1) for n, at in enumerate((1, 4, 8), 1)),
    ]
    witness = broken_path(
        program, None, Trace(steps, free_cores=frozenset([2])), program.assertions[0].parts[0]
    )
    assert witness.focus == (steps[0][0], steps[3][0])
    assert [step.end for step in witness.steps if step.instance.thread == 2] == [3, 6, 9]
