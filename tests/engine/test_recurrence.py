"""Endless programs whose states recur long before what is asked of them goes wrong, and their sound twins.

Each comes as a task set, which is cut into episodes, and with a first statement that keeps it from being one.
"""

import pytest

from tests.engine.support import check, statuses
from tickproof.engine.explore.recurrence import analysis as forever


@pytest.fixture(autouse=True)
def shallow(monkeypatch):
    monkeypatch.setattr(forever, "WORK_PER_SECOND", 20)


@pytest.fixture(params=["", "sleep(0);"])
def tasks(request):
    def text(*loops):
        return "".join(f"thread t{n} {{ {request.param} {loop} }}\n" for n, loop in enumerate(loops))

    return text


def iteration_of(verdict):
    assert verdict.status == "violated"
    return verdict.witness.focus[0].iteration


def test_a_faster_task_overtakes_after_many_hyperperiods(tasks):
    # a[k] ends at 20k - 19 and b[k] starts at 18k + 583, which is the sooner from k = 302 on.
    text = tasks("every 20 { a: @1 skip; }", "every 18 offset 601 { b: @1 skip; }")
    [verdict] = check(text + "assert a[k] before b[k];").verdicts[:1]
    assert iteration_of(verdict) == (302,)


def test_an_early_fault_does_not_hide_a_late_one(tasks):
    # a[2k] starts at 20k - 10 and b[k + 400] at 10k + 3995, which is the sooner from k = 401 on.
    text = tasks("every 10 { a: @1 skip; }", "every 10 offset 5 { b: @1 skip; }")
    early, late = check(text + "assert b[1] before a[1]; assert a[2*k] before b[k+400];").verdicts[:2]
    assert early.status == "violated"
    assert iteration_of(late) == (802,)


def test_a_faster_task_stays_ahead(tasks):
    text = tasks("every 10 { a: @1 skip; }", "every 20 offset 2 { b: @1 skip; }")
    assert statuses(check(text + "assert a[k] before b[k];")) == ["proved"]


def test_a_latency_that_grows_is_not_taken_for_the_one_that_recurs(tasks):
    # end(b[k]) - start(a[k]) is 10k - 7.
    text = tasks("every 10 { a: @1 skip; }", "every 20 offset 2 { b: @1 skip; }")
    [verdict] = check(text + "assert end(b[k]) - start(a[k]) <= 1000;").verdicts[:1]
    assert iteration_of(verdict) == (101,)
    assert verdict.extent is None or verdict.extent.high > 1000


def test_multi_rate_indexes(tasks):
    text = tasks("every 10 { a: @1..2 skip; }", "every 20 offset 13 { b: @1..3 skip; }")
    findings = check(
        text + "assert a[2*k] before b[k] before a[2*k+1]; assert end(b[k]) - start(a[2*k]) <= 6;"
    )
    assert statuses(findings) == ["proved", "proved"]
    assert findings.verdicts[1].extent[:3] == (4, 6, True)
    assert findings.bound is None


def test_an_index_that_skips_iterations_is_followed_to_each_phase(tasks):
    # Only when c is released, in every seventh iteration from the third, does a start late.
    text = tasks("every 10 offset 1 { a: @1 skip; }", "every 70 offset 20 { c: @3 skip; }")
    findings = check(text + "assert start(a[50*k+1]) - start(a[50*k]) >= 10;")
    assert iteration_of(findings.verdicts[0]) == (151,)


def test_absolute_times(tasks):
    text = tasks("every 10 offset 5 { a: @1 skip; }")
    findings = check(text + "assert end(a) <= 3000; assert start(a) >= 5; assert end(a) != 2996;")
    assert statuses(findings) == ["violated", "proved", "violated"]
    assert iteration_of(findings.verdicts[0]) == (301,)


def test_a_constant_index_far_ahead(tasks):
    text = tasks("every 10 { a: @1 skip; }", "every 10 offset 5 { b: @1 skip; }")
    findings = check(text + "assert a[400] before b[400]; assert b[400] before a[400];")
    assert statuses(findings) == ["proved", "violated"]


def test_a_task_that_begins_late(tasks):
    text = tasks("every 10 deadline 2 { @2 x = 1; }", "every 10 offset 3000 { @1 y = x; }")
    findings = check(text)
    assert statuses(findings, "deadline") == ["violated", "proved"]
    assert [conflict.variable for conflict in findings.conflicts] == ["x"]
    assert [response[2:5] for response in findings.responses] == [(2, 3, True), (1, 3, True)]


def test_a_wait_for_an_absolute_time_in_a_rare_branch():
    text = "thread t { loop { a: @1 skip; if (*) { sleep_until(500); } b: @1 skip; } }"
    findings = check(text + "assert start(b) - end(a) <= 499; assert start(b) - end(a) <= 498;")
    assert statuses(findings) == ["proved", "violated"]
    assert iteration_of(check(text + "assert start(b) - end(a) != 99;").verdicts[0]) == (201,)


def test_a_wait_for_an_absolute_time_after_a_long_loop():
    text = """thread t { loop { a: @1 x = 1; sleep(9); } }
              thread u { sleep_until(2000); b: @1 y = x; }"""
    assert [conflict.instances[0].iteration for conflict in check(text).conflicts] == [(201,)]


def test_the_deadline_of_an_iteration_that_never_ends():
    assert statuses(check("thread t { every 900 times 2 { loop { @1 skip; } } }"), "deadline") == ["violated"]


def test_a_statement_before_all_iterations():
    text = "thread t { init: @2 x = 0; } thread u { sleep(3); loop { r: @1 y = x; sleep(1..2); } }"
    findings = check(text + "assert init before r[k];")
    assert (findings.status, findings.bound) == ("proved", None)


def test_a_thread_that_can_starve():
    text = "thread t { init: @2 skip; } thread u { loop { r: @1 skip; } } assert init before r[k+300];"
    assert statuses(check(text)) == ["violated"]


def test_loops_that_drift_slowly_apart():
    # a must fall 110 behind. It can lose one in each sleep, and one each of the five times that it meets b.
    text = """thread t { loop { a: @1 skip; sleep(19..20); } }
              thread u { every 20 offset 110 { b: @1 skip; } }
              assert a[k] before b[k];"""
    assert iteration_of(check(text).verdicts[0]) == (106,)


def test_a_relative_loop_keeps_its_distance_only_if_its_sleep_is_fixed():
    fixed = "thread t { every 10 { @2 x = 1; } } thread u { sleep(5); loop { @1 y = x; sleep(9); } }"
    assert check(fixed).status == "proved"
    assert check(fixed.replace("sleep(9)", "sleep(9..10)")).conflicts


def test_a_loop_that_may_skip_a_whole_period_has_a_conflict():
    text = """thread t { loop 50 { @1 skip; } loop { @1 x = 1; sleep(9); if (*) { sleep(10); } } }
              thread u { every 10 offset 55 { @1 y = x; } }
              thread v { every 10 offset 53 { @1 skip; } }"""
    assert check(text).conflicts


def test_two_runs_that_each_keep_an_order_but_not_the_same_one():
    # With n = 60, t falls one period behind in its 60th iteration, long after the other run has recurred.
    text = """var n = 0;
              thread t {
                if (*) { @1 n = 60; }
                sleep_until(10);
                loop { @1 x = 1; @1 if (n == 1) { sleep(10); } @1 n = n > 1 ? n - 1 : -!!n; sleep(7); }
              }
              thread u { every 10 offset 15 { @1 y = x; } }"""
    assert [conflict.instances[0].iteration for conflict in check(text).conflicts] == [(61,)]


def test_a_counter_does_not_keep_the_timing_from_a_proof():
    text = """var i = 0;
              thread t { every 10 { @1 i++; @1 if (i % 2) { @3 skip; } ensure i < 100; } }
              thread u { every 10 { @1 skip; } }"""
    findings = check(text)
    assert statuses(findings, "deadline") == ["proved", "proved"]
    assert statuses(findings, "ensure") == ["violated"]


def test_values_that_recur():
    text = "var i = 0; thread t { loop { @1 i = (i + 1) % 70; @1 v = read(); ensure i < 70; } }"
    assert statuses(check(text), "ensure") == ["proved"]
    assert statuses(check(text.replace("i < 70", "i < 69")), "ensure") == ["violated"]


def test_a_backlog_that_grows_is_bounded_with_its_depth(tasks):
    findings = check(tasks("every 2 deadline 99999999 { @3 skip; }"), timeout=10)
    [verdict] = findings.verdicts
    assert (verdict.status, findings.utilisation) == ("bounded", 1.5)
    assert verdict.reach == (findings.bound, 3 * findings.bound) == (findings.bound, findings.covered)
    assert not findings.responses[0].exact
