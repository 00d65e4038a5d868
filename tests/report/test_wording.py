"""Findings in the user's words."""

import pytest

import tickproof
from tests.cli.support import BROKEN, SAFE
from tickproof.engine.checker import unsettled
from tickproof.engine.findings import Findings, Holes, Instance
from tickproof.engine.synthesis.repair import Repair
from tickproof.model.compile import compile_text
from tickproof.model.rewrite import Change
from tickproof.report.advice import advise
from tickproof.report.meaning import spell_assertion
from tickproof.report.names import Names, listing
from tickproof.report.report import Report
from tickproof.report.summary import shortfalls, summarise

THREADS = """\
thread p { a: @1 x++; b: @1 x++; twin: @1 x++; }
thread q { twin: @1 y++;
  loop 4 { w: @1 y++; r: @1 y++; @1 y++; } }
thread c[k in 3..5] { copy: @1 z[k] = 1; }
"""


def messages(source, findings):
    return [each.message for each in Report(compile_text(source), findings).diagnostics]


@pytest.mark.parametrize(
    ("claim", "sentences"),
    [
        ("a before b before p.twin", ["`a` ends before `b` starts", "`b` ends before `p.twin` starts"]),
        ("w before r", ["in each iteration, `w` ends before `r` starts"]),
        ("r[k] before w[2*k+1]", ["for every `k`, `r[k]` ends before `w[2*k+1]` starts"]),
        ("c[n].copy before c[n+1].copy", ["for every `n`, `c[n].copy` ends before `c[n+1].copy` starts"]),
        ("end(b) - start(a) <= 1.5ms", ["`end(b) - start(a)` is at most 1.5ms"]),
        ("!(a before b)", ["`b` starts before `a` ends"]),
        ("a before b => end(a) != 2", ["if `a` ends before `b` starts, then `end(a)` is other than 2"]),
    ],
)
def test_an_assertion_spelled_out(claim, sentences):
    names = Names(compile_text(f"{THREADS}assert {claim};"))
    assert spell_assertion(names, names.program.assertions[0]) == sentences


@pytest.mark.parametrize(
    ("instance", "phrase"),
    [
        (Instance(0, 0, ()), "`a`"),
        (Instance(1, 3, ()), "`q.twin`"),
        (Instance(1, 5, (2,)), "`w[2]`"),
        (Instance(1, 7, (3,)), "line 3 of `q` (iteration 3)"),
        (Instance(3, 8, ()), "`c[4].copy`"),
    ],
)
def test_an_instance_is_named_as_an_assertion_would_name_it(instance, phrase):
    assert Names(compile_text(THREADS)).phrase(instance) == phrase


def test_listing():
    assert [listing(list("abcdef"[:n])) for n in (1, 2, 4, 6)] == [
        "a",
        "a and b",
        "a, b, c and d",
        "a, b, c and 3 more",
    ]


def told(source):
    return tickproof.to_text(tickproof.check(source, bound=4))


@pytest.mark.parametrize(("work", "percent"), [(10500, "105%"), (10001, "just over 100%")])
def test_an_overload_gives_the_utilisation(work, percent):
    assert f"utilisation of {percent}\n" in told(f"thread t {{ every 10000 {{ @{work} skip; }} }}")


@pytest.mark.parametrize(
    ("other", "utilisation"),
    [
        ("every 4 { @3 skip; }", "100.0% at most\n"),
        ("loop { @9 skip; sleep(1); }", "115.0% at most\n"),
        ("loop { @1 skip; sleep(9999); }", "25.1% at most\n"),
        ("loop { @1 skip; }", "25.0% at most, leaving out `u`, whose share is not known"),
    ],
)
def test_only_periodic_loops_can_overload_but_all_are_accounted_for(other, utilisation):
    text = told(f"thread t {{ every 4 {{ @1 skip; }} }} thread u {{ {other} }}")
    assert f"utilisation: {utilisation}" in text
    assert "overloaded" not in text


def test_running_out_of_time_is_not_told_as_having_no_values():
    findings = Findings(conflict_search="proved", holes=Holes("timeout", ((2, 0, 9),)))
    assert messages(SAFE.replace("sleep(3)", "sleep(?)"), findings) == [
        "time ran out before a value of the hole was found (searched 0..9 on line 6)"
    ]


def test_what_is_unknown_is_told_once_for_its_cause():
    document = compile_text(SAFE)
    report = Report(document, unsettled(document.program, "memory ran out"))
    assert summarise(report) == "no answer for 1 assertion and the search for conflicts"
    assert shortfalls(report) == [
        "assertion `fresh` and the search for conflicts are not settled: memory ran out"
    ]


def test_the_bound_is_shown_beside_a_violation_too():
    text = tickproof.to_text(tickproof.check(BROKEN + "assert l11 before l12;", bound=2))
    assert ": violated: " in text
    assert "2 timed statements" in text


def test_a_text_that_was_not_checked_is_not_proved():
    assert Report(compile_text(SAFE)).status == "unknown"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([Change("shift", 2, 1000)], "changing `sleep(GAP)` on line 3 to `sleep(GAP + 1ms)`"),
        ([Change("shift", 0, 500)], "changing `every 9ms` on line 2 to `every 9ms offset 500us`"),
        (
            [Change("after", 1, 2), Change("before", 3, 4)],
            "adding `sleep(2us)` after `a` on line 2 and adding `sleep(4us)` before the statement on line 3",
        ),
    ],
)
def test_a_repair_as_advice(changes, words):
    source = "const GAP = 2ms;\nthread t { every 9ms { a: @1 x++; } }\nthread u { s: sleep(GAP); @1 y++; }"
    names = Names(compile_text(source))
    proved = f"{words} leaves no violation and no conflict"
    assert advise(names, Repair(tuple(changes), "proved", None)) == proved
    assert (
        advise(names, Repair(tuple(changes), "bounded", 40))
        == f"{proved} in the first 40 timed statements, which is no proof"
    )
