"""Bursts, episodes and large programs, against figures worked out by hand."""

from tests.engine.support import check, statuses
from tests.syntax.texts import program_of
from tickproof.engine.checker import Checker

BURST = "thread c[k in 1..32] { every 2000 times 3 { j: @k..(2*k) skip; } }\n"
LONGEST = 2 * sum(range(1, 33))


def test_a_burst_of_thirty_two_takes_a_few_states():
    checker = Checker()
    findings = checker.check(program_of(BURST))
    assert {(w.instance.thread + 1, *w.instance.iteration): w[1:] for w in findings.windows} == {
        (k, n): (2000 * (n - 1) + k, 2000 * (n - 1) + LONGEST, True) for k in range(1, 33) for n in (1, 2, 3)
    }
    assert checker.counters.states < 20


def test_assertions_within_a_burst():
    latency = "assert end(c[1].j) - start(c[2].j) <="
    findings = check(
        f"{BURST} {latency} {LONGEST}; {latency} {LONGEST - 1}; assert c[1].j[n] before c[2].j[n+1];"
    )
    assert statuses(findings) == ["proved", "violated", "proved"]
    assert findings.verdicts[0].extent[:3] == (-(LONGEST - 2 - 4), LONGEST, True)


def test_a_bound_that_cuts_a_burst():
    # Ten jobs of the second burst run. The longest ten take 64 + 62 + … + 46 = 550.
    latency = "assert end(c[1].j[2]) - start(c[1].j[1]) <="
    findings = check(f"{BURST} bound 42; {latency} 2550; {latency} 2551;")
    latest = {w.instance.thread + 1: w.latest_end for w in findings.windows if w.instance.iteration == (2,)}
    assert (latest[1], latest[22], latest[23], latest[32]) == (2506, 2548, 2550, 2550)
    assert statuses(findings) == ["violated", "bounded"]


def test_a_sum_that_only_some_subset_of_a_burst_makes():
    text = "thread c[k in 1..6] { j: @(10*k) skip; } assert start(c[1].j) !="
    assert statuses(check(f"{text} 70; assert start(c[1].j) != 10; assert start(c[1].j) != 75;")) == [
        "violated",
        "proved",
        "proved",
    ]


def test_a_release_at_the_very_end_of_a_burst_competes_with_none_of_it():
    text = "thread c[k in 1..5] { @2 x[k] = v; } thread late { sleep(%d); @1 v = 1; }"
    assert not check(text % 9).conflicts
    assert check(text % 8).conflicts


def test_episodes_touch_but_do_not_overlap():
    text = (
        "thread a { every 20 times 9 { @1..%d skip; } } thread b { every 20 offset 4 times 9 { @6 skip; } }"
    )
    assert [response[2:5] for response in check(text % 4).responses] == [(1, 4, True), (6, 6, True)]
    assert [response[2:5] for response in check(text % 5).responses] == [(1, 5, True), (6, 7, True)]


def test_a_fault_in_a_late_episode_has_a_witness_from_time_zero():
    text = "thread a { every 10 deadline 3 { @2 skip; } } thread b { every 1000 offset 999 { @3 skip; } }"
    witness = check(text).verdicts[0].witness
    assert len(witness.steps) == 102
    assert witness.steps[0].start == 0
    assert witness.steps[-1][2:4] == (1002, 1004)


def test_threads_that_begin_one_after_another():
    text = "thread c[k in 1..300] { sleep(2*(300-k)); j: @2 skip; } thread d { sleep(401); @1 skip; }"
    ends = {
        w.instance.thread + 1: w[1:3]
        for w in check(text + " bound 150;").windows
        if w.instance.statement == 1
    }
    assert ends == {k: (2 * (301 - k),) * 2 for k in range(151, 301)}


def test_numbers_beyond_a_machine_word():
    big = 10**25
    windows = check(f"thread c[k in 1..2] {{ loop 2 {{ @1..2 skip; sleep({big}); }} }}").windows
    assert [w[1:3] for w in windows if w.instance[:2] == (0, 1)] == [(1, 4), (big + 2, big + 6)]


def test_an_assertion_about_constants_alone():
    findings = check("const N = 3; thread t { @1 skip; } assert N < 4; assert N < 3;")
    assert statuses(findings) == ["proved", "violated"]


def test_a_huge_count_under_a_bound():
    assert statuses(check(f"thread t {{ loop {10**30} {{ a: @1 skip; }} }} bound 5; assert end(a) < 9;")) == [
        "bounded"
    ]


def test_a_value_that_outgrows_the_solver_is_unknown():
    [verdict] = check("thread t { @1 y = 3; loop 100 { @1 y = y * y; } } ensure y < 0;").verdicts
    assert verdict.status == "unknown"
    assert "bits" in verdict.reason


def test_times_with_a_gap_between_them_stay_apart():
    # The short arm ends at 1 and the long one at 3, so nothing ends at 2, and `late` cannot start then.
    text = """thread t { if (*) { @1 skip; } else { @3 skip; } @5 skip; }
              thread u { sleep(2); late: @1 skip; }"""
    assert check(text).windows[-1][1:] == (4, 9, True)


def test_jitter_can_carry_a_job_into_the_next_release():
    text = "thread a { every 20 jitter 3 { @2 skip; } } thread b { every 20 offset 4 { @1 skip; } }"
    assert [response[2:5] for response in check(text).responses] == [(2, 5, True), (1, 2, True)]


def test_the_beginning_merged_with_the_end_of_an_optional_statement():
    text = "thread t { @1 skip; every 10 deadline 4 times 1 { @3 skip; } } thread u { if (*) { @1 skip; } }"
    assert [step[2:4] for step in check(text).verdicts[0].witness.steps][-1] == (2, 5)
