"""Programs that are endless, too large or too hard, with the solver alone."""

import pytest

from tests.smt.support import TOY, analysed, statuses
from tests.syntax.texts import program_of
from tickproof.engine.checker import Checker
from tickproof.engine.interruption import INTERRUPTION
from tickproof.engine.options import Options


def analysed_until(text, enough):
    """Time runs out once the findings are enough, however fast the machine is."""
    try:
        options = Options(timeout=250, engine="smt")
        return Checker().check(
            program_of(text), options, lambda found: enough(found) and INTERRUPTION.begin()
        )
    finally:
        INTERRUPTION.end()


def test_an_endless_program_is_bounded_at_the_depth_reached():
    text = "thread t { loop { a: @1 skip; } } assert a[k] before a[k+1];"
    findings = analysed_until(text, lambda findings: len(findings.windows) >= 32)
    assert (statuses(findings), findings.conflict_search, findings.bound) == (["bounded"], "bounded", 32)
    assert findings.forever and findings.verdicts[0].reach == (32, 32)
    assert [window.latest_end for window in findings.windows] == list(range(1, 33))


@pytest.mark.parametrize(
    "text",
    [
        "thread idle { loop { @1 skip; } } thread t { every 10s offset 10s deadline 1ms { @2ms work(); } }",
        "thread clock { loop { step: @300us skip; sleep(1s); } } assert start(step[3601]) <= 3600s;",
    ],
)
def test_what_lies_beyond_a_search_that_was_cut_short_is_not_vacuous(text):
    findings = analysed_until(text, lambda findings: (findings.bound or 0) >= 16)
    assert (statuses(findings), findings.status) == (["bounded"], "bounded")


def test_what_holds_up_to_a_bound_of_our_own_is_no_safe_limit():
    text = "thread a { every 8 deadline 5 { @2 skip; } } thread b { sleep(5); loop { sleep(8); @1 skip; } }"
    findings = analysed_until(text, lambda findings: (findings.bound or 0) >= 16)
    assert findings.responses[0].seen and not findings.responses[0].safe


def test_a_late_violation_is_found_with_no_bound():
    text = """thread a { every 1000 deadline none { x: @1 skip; } }
        thread b { every 999 offset 300 deadline none { y: @1 skip; } } assert x[k] before y[k];"""
    assert analysed(text).verdicts[0].binding == (("k", 301),)


def test_an_endless_loop_that_is_never_entered_is_no_obstacle():
    findings = analysed("var x = 0; thread t { a: @1 if (x) { loop { @1 skip; } } } assert end(a) == 1;")
    assert (findings.status, findings.bound) == ("proved", None)


def test_what_was_settled_stays_when_time_runs_out():
    text = TOY.replace("FIRST = 1", "FIRST = 2") + "assert l11 before l12; assert l12 before l22;"
    findings = analysed_until(text, lambda findings: findings.verdicts[0].status == "proved")
    assert (statuses(findings), findings.conflict_search) == (["proved", "unknown"], "unknown")
    assert findings.verdicts[1].reason == findings.conflict_reason == "time ran out after 250 s"
    l12 = findings.windows[1]
    assert not l12.exact and l12.earliest_end <= 4 and l12.latest_end >= 6
    assert findings.unreachable == ()


def test_an_early_violation_is_found_in_a_program_too_large_to_encode():
    text = "thread t[k in 1..2] { loop 2000 { a: @1 skip; } } assert t[1].a[1] before t[2].a[1];"
    findings = analysed_until(text, lambda findings: findings.verdicts[0].status == "violated")
    assert statuses(findings) == ["violated"]


def test_many_orders_of_the_same_statements_are_not_tried_one_by_one():
    findings = analysed("bound 7; thread t[k in 1..3] { loop { a: @3 skip; } } assert end(t[1].a[3]) <= 24;")
    assert (statuses(findings), findings.verdicts[0].extent[:3]) == (["bounded"], (9, 21, True))


@pytest.mark.parametrize(
    ("code", "reason"),
    [("y = 3; loop 99 { @1 y *= y; }", "bits"), ("skip; loop 99 { @1 y = y * y + z; }", "product")],
)
def test_a_value_beyond_the_solver_gives_no_verdict(code, reason):
    [verdict] = analysed(f"thread t {{ @1 {code} }} ensure y != 77;").verdicts
    assert verdict.status == "unknown" and reason in verdict.reason
