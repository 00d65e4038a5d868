"""The rounds encoding, on a small program for each rule and each fault. Enumeration gives the answers."""

import re

import pytest

from tests.oracle.answer import Answer
from tests.oracle.compare import differences
from tests.oracle.reading import case_of
from tests.oracle.rules import RULES
from tests.smt.support import analysed, answers, check_after, depths, statuses
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.evidence import RACES, Limit, NoFault, ResponseOf, Windows
from tickproof.engine.findings import Check, Instance, Window
from tickproof.engine.options import Counters, InternalError
from tickproof.engine.smt.export import export
from tickproof.engine.smt.live import LiveSolver
from tickproof.engine.smt.rounds.plan import rounds_plan

PREEMPTED = """scheduler preemptive; thread low { every 9 deadline 5 times 1 { a: @2..3 x = 1; } }
    thread high priority 1 { sleep_until(1); b: @2 y = x; }"""
CHAIN = """thread p { every 3 deadline none times 2 { a: @1 skip; } }
    thread q core 1 { every 2 offset 1 deadline none times 3 { b: @1..2 skip; } }"""

FAULTS = {
    "a race": PREEMPTED + "assert start(b) < end(a); assert a before b;",
    "a race between cores": "thread p { critical { @2 x = 1; } } thread q core 1 { sleep(0..2); @1 x = 2; }",
    "no race after an end": "thread p { @2 x = 1; } thread q core 1 { sleep(2); @1 x = 2; }",
    "a conflict": "scheduler preemptive unsliced; thread p { @2 x = 1; } thread q { @1 x = 2; }",
    "no conflict under one mutex": """mutex m plain;
        thread p { lock m { @1 x = 1; } } thread q { lock m { @1 x = 2; } }""",
    "a deadlock of two mutexes": """scheduler preemptive; mutex m inherit; mutex n inherit;
        thread p { lock m { @2 skip; lock n { } } }
        thread q priority 1 { sleep_until(1); lock n { lock m { } } }""",
    "a deadlock by spinning": """scheduler preemptive; mutex m plain; thread p { lock m { @2 skip; } }
        thread q priority 1 { sleep_until(1); exclusive { lock m { @1 skip; } } }""",
    "an overflow": """event e capacity 1; thread p { loop 2 { @1..2 skip; signal e; } }
        thread q { sleep(2); wait e; }""",
    "a queue long enough": "event e capacity 2; thread p { signal e; signal e; } thread q { wait e; }",
    "a deadline missed while waiting": "event e; thread p { every 9 times 1 { @1 skip; wait e; @1 skip; } }",
    "none missed with no work left": "event e; thread p { every 9 times 1 { @1 skip; wait e; } }",
    "an instance that never comes": "event e; thread p { wait e; a: @1 skip; } assert end(a) < 99;",
    "an age": CHAIN + "assert age(a, b) <= 3; assert age(a, b) <= 4;",
    "a reaction": CHAIN + "assert reaction(a, b) <= 5; assert reaction(a, b, b) > 0;",
    "a chain with no preemption": CHAIN.replace("core 1", "") + "assert age(a, b) <= 3;",
    "a release": """thread p { sporadic 4 deadline none times 2 { a: @3..5 skip; } }
        assert end(a) - release(a) <= 5; assert release(a[2]) >= 4;""",
    "a release beyond the bound": """bound 1; thread p { every 4 offset 0..1 { a: @1 skip; } }
        assert release(a[5]) <= 15; assert release(a[1]) <= 1;""",
    "an arm that the bound cuts off": """bound 2; mutex m plain; var x = 2;
        interrupt p { @1 if (x < 3) { @1 skip; @1 skip; } a: @1 skip; } assert end(a) <= 3;""",
    "a call after the bound's last statement": """bound 1; event e capacity 1;
        thread p { @1 skip; signal e; signal e; }""",
    "code that takes effect at its end": """scheduler preemptive; var x = 0; allow race x;
        thread p { @3 x = 1; } thread q priority 1 { sleep_until(1); @1 skip; ensure x == 1; }""",
    "a value that decides a branch": """var x = 0; event e; thread p { @1 x = 1; signal e; }
        thread q core 1 { wait e; @1 if (x) { a: @1 skip; } else { b: @1 skip; } } ensure x == 1;""",
    "a bound with one statement under way": "bound 1;"
    + PREEMPTED
    + "assert end(a) <= 3; assert end(a) <= 4;",
    "a bound that blocking keeps from cutting": "bound 2; event e; thread p { loop { a: @1 skip; wait e; } }",
}


@pytest.mark.parametrize(
    "text", [text for text, _ in RULES.values()] + [*FAULTS.values()], ids=[*RULES, *FAULTS]
)
def test_the_solver_alone_gives_the_whole_answer(text):
    assert differences(Answer(case_of(text)), analysed(text)) == []


@pytest.mark.parametrize("name", FAULTS)
def test_another_solver_finds_the_same_faults_in_the_export(name):
    answer = Answer(case_of(FAULTS[name]))
    script = export(program_of(FAULTS[name]), everything=True)
    titles = re.findall(r"^; (\w+).*\n\(push", script, re.MULTILINE)
    found = [title.lower() for title, said in zip(titles, answers(script), strict=True) if said == "sat"]
    broken = [check[0] for check, status in answer.verdicts.items() if status == "violated"]
    expected = [kind.replace("assert", "assertion") for kind in broken if kind != "ensure"]
    expected += ["conflict"] * len(answer.conflicts) + ["race"] * len(answer.races) * (
        "allow race" not in FAULTS[name]
    )
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize("text", [text for text, _ in RULES.values()], ids=RULES)
def test_no_prefix_needs_one_more_round(text):
    plan = rounds_plan(program_of(text), 3, Budget(250))
    plan.rounds += 1
    with LiveSolver(Counters()).question(plan, plan.whole, Budget(250)) as question:
        assert not question.is_possible(f"is.active.round.{plan.rounds}")
        assert question.is_possible("is.active.round.2")


def test_the_background_goes_deeper_than_a_check():
    checker = Checker()
    program = program_of(PREEMPTED.replace("times 1", "times 5"))
    assert (depths(checker.check(program)), depths(checker.confirm(program))) == ([2, 2], [None, None])


def test_the_times_of_an_export_can_be_changed():
    script = export(program_of(PREEMPTED + "assert end(a) <= 5;"))
    assert answers(script) == ["unsat"]
    assert answers(script.replace("duration.high.b () Int 2", "duration.high.b () Int 3")) == ["sat"]


def test_the_size_of_the_numbers_does_not_matter():
    text = "scheduler preemptive; thread t[k in 1..2] { a: @1s..2s skip; }"
    text += "assert end(t[1].a) - start(t[1].a) < 4s;"
    [verdict] = analysed(text).verdicts
    assert (verdict.status, verdict.extent[:3]) == ("violated", (1_000_000, 4_000_000, True))


def test_each_edit_of_an_assertion_is_one_frame_on_the_live_solver():
    checker = Checker()
    first = checker.check(program_of(PREEMPTED + "assert end(a) <= 5;"))
    assert (statuses(first), depths(first), first.races_confirmed) == (["proved"] * 2, [None] * 3, (None,))
    loads, calls = checker.counters.timings, checker.counters.solver_calls
    assert depths(checker.check(program_of(PREEMPTED + "assert end(a) <= 4;"))) == [None] * 3
    assert checker.counters.timings == loads and checker.counters.solver_calls > calls


@pytest.mark.parametrize(
    "wrong",
    [
        Windows((Window(Instance(0, 1, (1,)), 2, 4, False),), False),
        Limit(ResponseOf(0, 0), (2, 4)),
        NoFault(RACES, None, True),
        NoFault(Check("assert", None, 0), None, True),
    ],
)
def test_a_wrong_claim_is_caught(monkeypatch, wrong):
    with pytest.raises(InternalError):
        check_after(monkeypatch, PREEMPTED + "assert a before b;", wrong)
