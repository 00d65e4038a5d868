"""Faults that lie minutes or hours in. The expected times are worked out by hand."""

import pytest

from tests.search.support import searched, violations
from tickproof.engine.machine import witnesses
from tickproof.engine.search import rung

GYRO = "thread gyro { every 125us { @50us gyro(); } }"
FLASH = "thread save { every 300s offset 300s { @20ms write_flash(); } }"
UNRELATED = "".join(
    f"thread t{period} {{ every {period}us {{ @10us work(); }} }}" for period in (1009, 2003, 66666, 4999)
)
SLEEPERS = """thread net { loop { @20us..30us poll(); sleep(5ms); } }
              thread blink { loop { @5us toggle(); sleep(500ms); } }"""
SECOND = 1_000_000


def only_violation(text):
    [verdict] = violations(searched(text))
    return verdict


@pytest.mark.parametrize("others", ["", UNRELATED, SLEEPERS], ids=["alone", "never repeating", "sleepers"])
def test_a_rare_job_is_reached(others):
    witness = violations(searched(GYRO + FLASH + others))[0].witness
    [flash] = [step for step in witness.steps if step.instance.thread == 1]
    assert (flash.ready, flash.end - flash.start) == (300 * SECOND, 20_000)
    assert 299 * SECOND < witness.begins == witness.steps[0].start == witness.steps[0].ready
    late = witness.steps[-1]
    assert witness.focus[0].thread == 0
    assert late.end + 50 > witness.focus[0].iteration[0] * 125


def test_a_processor_that_is_never_idle_is_shown_from_a_statement_boundary():
    witness = only_violation(
        "thread idle { loop { @1 skip; } } thread t { every 10s offset 10s deadline 1ms { @2ms work(); } }"
    ).witness
    assert witness.steps[-1].end > 10 * SECOND + 1000
    assert witness.steps[0].instance.iteration == (witness.begins + 1,)


def test_a_drift_is_followed_for_an_hour_and_shown_whole():
    witness = only_violation(
        """thread clock { loop { step: @300us advance(); sleep(1s); } }
           thread other { every 20ms { @1ms draw(); } }
           assert start(step[3601]) <= 3600s + 100ms;"""
    ).witness
    assert witness.begins == 0
    ticks = [step for step in witness.steps if step.instance.thread == 0]
    assert [step.instance.iteration[0] for step in ticks] == list(range(1, 3602))
    assert ticks[-1].start >= 3600 * (SECOND + 300)


def test_two_rates_that_drift_apart_break_at_the_first_binding_that_does():
    verdict = only_violation(
        """thread a { every 1000 { x: @1 skip; } }
           thread b { every 1001 offset 5 { y: @1 skip; } }
           assert start(y) - start(x) <= 900000;"""
    )
    # There the releases are 900,000 apart, and `y` can be kept waiting a tick by a later `x`.
    assert verdict.binding == (("#1", 899_996),)
    assert verdict.witness.begins > 0


def test_an_instance_that_the_witness_leaves_out_keeps_its_times():
    witness = only_violation(
        "thread t { loop { a: @2 skip; sleep(1); } } assert start(a[1000001]) - start(a[1]) < 3000000;"
    ).witness
    assert [each[1:] for each in witness.earlier] == [(0, 2)]
    assert witness.steps[-1].start == 3_000_000


def test_a_thread_that_starves_misses_a_far_deadline():
    witness = only_violation(
        """scheduler priority;
           thread hog priority 1 { loop { @3 skip; } }
           thread t { every 100s { @1 skip; } }"""
    ).witness
    assert witness.steps[-1].end == 100 * SECOND + 2


def test_a_late_conflict_is_found():
    [conflict] = searched(
        "thread a { every 100 { @10 x = 1; } } thread b { sleep(600000000); @10 x = 2; }"
    ).conflicts
    assert conflict.instances[0].iteration == (6_000_001,)


def test_a_witness_that_begins_late_has_the_values_of_that_moment(monkeypatch):
    monkeypatch.setattr(witnesses, "LONGEST_WHOLE", 100)
    witness = only_violation(
        """var n = 0;
           thread a { every 10 deadline none { @1 n = (n + 1) % 7; } }
           thread b { sleep(1000005); @1 skip; ensure n != 6; }"""
    ).witness
    assert dict(witness.initial_values) == {"n": (witness.steps[0].instance.iteration[0] - 1) % 7}


def test_nothing_is_found_beyond_the_bound():
    assert not violations(searched("bound 1000000;" + GYRO + FLASH))


def test_a_race_of_periods_that_meet_only_after_half_an_hour():
    text = """scheduler preemptive;
              interrupt h { every 100003us offset 50ms { @10us x = 1; } }
              thread t { every 100ms { @20us..50us use(x); } }"""
    [race] = searched(text).races
    # The handler gains 3us in each period, and first comes after the thread's start in period 16,668.
    assert [each.iteration for each in race.instances] == [(16_668,), (16_669,)]


def test_a_counter_that_never_repeats_is_followed_step_by_step(monkeypatch):
    monkeypatch.setattr(rung, "_WORK_PER_SECOND", 200)
    text = """scheduler preemptive; var n = 0;
              thread a priority 2 { every 10 { @1..2 n++; ensure n < 3000; } }
              thread b { every 70 { @10..20 skip; } }"""
    [verdict] = violations(searched(text, rung.AT_LENGTH))
    assert verdict.witness.focus[0].iteration == (3000,)
