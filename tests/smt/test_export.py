"""Exported scripts, read by a second solver."""

import re
from contextlib import suppress
from itertools import islice

import pytest

from tests.smt.support import TOY, answers, small_programs
from tests.syntax.texts import program_of
from tickproof.engine.claims.checks import checks_of
from tickproof.engine.smt.export import ExportError, export

ENCODINGS = ["events", "rounds"]


def assert_matches_enumeration(encoding, text, answer):
    expected = ["sat" if judgement.broken else "unsat" for judgement in answer.judgements]
    # The last check is of the schedule constraints alone.
    assert answers(export(program_of(text), encoding) + "(check-sat)") == [*expected, "sat"], text


@pytest.mark.parametrize(
    "profile",
    ["straight", "families", "endless", "properties", "priority", "every", "branches", "conditions"],
)
def test_events_matches_enumeration(profile):
    for text, answer in islice(small_programs(profile), 2):
        assert_matches_enumeration("events", text, answer)


@pytest.mark.parametrize(
    ("encoding", "profile"),
    [("events", "every"), ("events", "branches"), ("events", "endless"), ("rounds", "straight")],
)
def test_deadlines_and_conflicts_match_enumeration(encoding, profile):
    compared = 0
    for text, answer in islice(small_programs(profile), 5):
        program = program_of(text)
        with suppress(ExportError):
            script = export(program, encoding, everything=True)
            titles = re.findall(r"^; (\w+) .*\n\(push", script, re.MULTILINE)
            said = list(zip(titles, answers(script), strict=True))
            deadlines = [answer.verdicts[each] for each in checks_of(program) if each.kind == "deadline"]
            missed = [result == "sat" for title, result in said if title == "Deadline"]
            assert missed == [status == "violated" for status in deadlines], text
            conflicts = {(variable, *sorted(statements)) for variable, *statements in answer.conflicts}
            assert said.count(("Conflict", "sat")) == len(conflicts), text
            compared += len(deadlines) + len(conflicts)
    assert compared


def test_a_conflict_takes_one_pair_of_instances_in_both_orders():
    text = """thread a { every 10 times 2 { w: @1 x = 1; } } const AT = 5;
        thread b { p: every 10 offset AT deadline 1 times 2 { r: @1 y = x; } }"""
    assert answers(export(program_of(text))) == []
    script = export(program_of(text), everything=True)
    assert "; Deadline of b.p\n" in script and "; Conflict on x between a.w and b.r\n" in script
    assert answers(script) == ["unsat", "unsat", "unsat"]
    together = script.replace("offset.b.p () Int 5", "offset.b.p () Int 0")
    assert answers(together) == ["unsat", "sat", "sat"]
    assert answers(together.replace("deadline.b.p () Int 1", "deadline.b.p () Int 2"))[1] == "unsat"


def test_rounds_matches_enumeration():
    covered = []
    for profile in ("straight", "families", "loops", "endless"):
        for text, answer in islice(small_programs(profile), 5):
            try:
                assert_matches_enumeration("rounds", text, answer)
            except ExportError:
                continue
            covered.append(answer.cut)
    assert True in covered and False in covered


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("bound", [None, 2, 3, 50])
def test_the_broken_toy_is_not_proved_at_any_bound(encoding, bound):
    text = TOY + "assert l12 before l22; assert l11 before l22;"
    assert answers(export(program_of(text, FIRST=2), encoding, bound)) == ["sat", "unsat"]
    assert answers(export(program_of(text), encoding, bound) + "(check-sat)") == ["unsat", "unsat", "sat"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_endless_loop_does_not_look_like_a_thread_that_ended(encoding):
    text = "thread a { loop { @2 skip; } } thread b { sleep(7); y: @1 skip; } assert start(y) >= 8;"
    for bound in (3, 4, 5):
        assert answers(export(program_of(text), encoding, bound) + "(check-sat)") == ["unsat", "sat"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_times_at_the_top_can_be_changed(encoding):
    script = export(program_of(TOY + "assert l12 before l22;"), encoding)
    assert script.rindex("define-fun") < script.index("declare-fun")
    slower = script.replace("duration.t1.l11 () Int 1", "duration.t1.l11 () Int 2")
    assert answers(slower) == ["sat"]
    assert answers(slower.replace("sleep.t2.l21 () Int 2", "sleep.t2.l21 () Int 3")) == ["unsat"]


def test_the_times_of_a_periodic_loop_can_be_changed():
    script = export(
        program_of("thread t { p: every 10 offset 3 times 3 { a: @1..2 skip; } } assert end(a[3]) <= 25;")
    )
    assert answers(script) == ["unsat"]
    for constant, value in [("period.t.p", 11), ("offset.t.p", 4), ("jitter.t.p", 1), ("maxduration.t.a", 3)]:
        assert answers(re.sub(rf"({constant} \(\) Int) \d+", rf"\1 {value}", script)) == ["sat"]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_names_stay_text(encoding):
    text = """thread größe[k in -1..0] { 変数: @1 skip; push: @1 skip; } thread Int { and: @1 skip; @1 skip; }
        assert pop: größe[0].変数 before größe[0].push; assert é: and before größe[-1].変数;"""
    script = export(program_of(text), encoding)
    assert script.isascii() and answers(script) == ["unsat", "sat"]


@pytest.mark.parametrize(
    ("encoding", "text", "complaint"),
    [
        ("events", "thread t { loop { @1 skip; } }", "needs a bound"),
        ("events", "thread t { sleep(?); @1 skip; }", "holes"),
        ("events", "thread t { @1 if (x & y) { } }", "bit operation"),
        ("events", "thread t[k in 1..2] { loop 2000 { @1 skip; } }", "too large"),
        ("rounds", "thread t[k in 1..2] { loop 2000 { @1 skip; sleep(1); } }", "too large"),
        ("rounds", "thread t { @1..2 skip; }", "ranges"),
        ("rounds", "thread t { sleep_until(2); }", "sleep_until"),
        ("rounds", "thread t { every 2 times 1 { @1 skip; } }", "every"),
        ("rounds", "thread t { if (*) { @1 skip; } }", "branches"),
        ("rounds", "scheduler priority; thread t { @1 skip; }", "priority"),
    ],
)
def test_what_cannot_be_exported_says_why(encoding, text, complaint):
    with pytest.raises(ExportError, match=complaint):
        export(program_of(text), encoding)
