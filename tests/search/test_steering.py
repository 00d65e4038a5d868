"""Extremes that take several choices to be just right. The expected values are worked out by hand."""

from tests.search.support import searched, violations
from tickproof.engine.limits import rung as limits
from tickproof.engine.search import rung


def test_a_sleeping_loop_is_steered_to_start_a_tick_before_a_release():
    findings = searched(
        """scheduler priority;
           thread audio priority 2 { every 1ms { @200us play(); } }
           thread net priority 1 { loop { @50us..150us poll(); sleep(5ms); } }
           thread blink { loop { @5us toggle(); sleep(500ms); } }"""
    )
    assert findings.responses[0].seen == (200, 149 + 200)


def test_several_loops_are_steered_to_one_instant():
    findings = searched(
        """scheduler priority;
           thread t priority 1 { every 1000 { @100 skip; } }
           thread a priority 2 { loop { @30 skip; sleep(2300..2500); } }
           thread b priority 2 { loop { @40 skip; sleep(3100..3400); } }
           thread c { loop { @70 skip; sleep(1700..1800); } }"""
    )
    assert findings.responses[0].seen == (100, 69 + 30 + 40 + 100)


def test_a_job_that_ends_early_lets_a_long_one_in():
    findings = searched(
        """scheduler priority;
           thread urgent priority 2 { every 1000 offset 437 deadline 304 { @5 skip; } }
           thread first priority 1 { every 1000 { @100..600 skip; } }
           thread long { every 1000 { @301 skip; } }"""
    )
    assert findings.responses[0].seen[1] >= 300 + 5
    assert len(violations(findings)) == 1


def test_jitter_is_steered_to_the_critical_instant():
    tasks = "".join(
        f"thread t{n} {{ every 1000 offset {7 * n} jitter 100 {{ @10 skip; }} }}" for n in range(10)
    )
    assert searched(tasks).responses[0].seen == (10, 100 + 10 * 10)


def test_a_window_whose_ends_are_both_reached_is_exact():
    findings = searched("thread t[k in 1..30] { @1..2 skip; }", limits.SWEEP, rung.FOR_WINDOWS)
    assert [window[1:] for window in findings.windows] == [(1, 60, True)] * 30


def test_the_answer_is_the_same_each_time():
    text = """thread t[k in 1..4] { loop { a: @2..3 skip; sleep(5..(6 + k)); } }
              assert end(t[1].a[k+3]) - start(t[1].a[k]) <= 50;"""
    assert searched(text) == searched(text)


def test_each_pair_of_equals_is_made_to_race():
    code = "loop { @* skip; sleep(0..*); if (*) { @* skip; } else { @* x++; } sleep(500); }"
    text = "scheduler preemptive; allow conflict *;"
    text += "".join(f"thread t{k} priority {k // 2} {{ {code} }}" for k in range(4))
    races = searched(text).races
    assert len(races) == 6
    assert max(len(race.witness.steps) for race in races) < 12
