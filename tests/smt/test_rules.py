"""Each execution rule at its edge. The expected values were worked out by hand from the language manual."""

import pytest

from tests.smt.support import TOY, analysed, statuses, treat_as_large
from tickproof.engine.findings import Extent


@pytest.fixture(params=["whole", "by scope"], autouse=True)
def way(request, monkeypatch):
    if request.param == "by scope":
        treat_as_large(monkeypatch)


def ends(text):
    findings = analysed(text)
    assert all(window.exact for window in findings.windows)
    return [(window.earliest_end, window.latest_end) for window in findings.windows]


def test_a_thread_that_wakes_as_a_statement_ends_competes():
    assert statuses(analysed(TOY + "assert l12 before l22;")) == ["proved"]
    findings = analysed(TOY + "assert l12 before l22;", FIRST=2)
    assert [(step.start, step.end) for step in findings.verdicts[0].witness.steps] == [(0, 2), (2, 4), (4, 6)]
    assert [conflict.variable for conflict in findings.conflicts] == ["i"]


def test_the_processor_does_not_idle_while_a_thread_waits():
    text = "thread a { sleep(0..4); @5 skip; } thread b { sleep(2..6); @1 skip; }"
    assert ends(text) == [(0, 4), (5, 10), (2, 6), (3, 10)]
    late = "thread a { s: sleep(0..9); x: @1 skip; } thread b { r: sleep(0..9); y: @1 skip; }"
    assert statuses(analysed(late + "assert end(s) < end(r) => x before y;")) == ["proved"]
    assert statuses(analysed(late + "assert end(s) <= end(r) => x before y;")) == ["violated"]


def test_a_higher_priority_wins_a_tie_but_does_not_preempt():
    text = """scheduler priority;
        thread high priority 2 { h: sleep(0..3); x: @2 skip; }
        thread low priority 1 { l: sleep(0..3); y: @3 skip; }
        assert end(h) <= end(l) => x before y; assert end(h) <= end(l) + 1 => x before y;"""
    assert statuses(analysed(text)) == ["proved", "violated"]
    assert ends(text) == [(0, 3), (2, 7), (0, 3), (3, 8)]


def test_sleep_until_never_goes_back():
    assert ends("thread t { @1..6 skip; sleep_until(3..4); @1 skip; }") == [(1, 6), (3, 6), (4, 7)]
    text = """thread t { a: @1..6 skip; s: sleep_until(3..4); }
        assert end(s) >= end(a); assert end(s) - end(a) <= 3;"""
    assert [verdict.extent for verdict in analysed(text).verdicts] == [Extent(0, 3, True, (0, 3))] * 2


def test_an_endless_loop_does_not_look_like_a_thread_that_ended():
    text = """scheduler priority; bound 5;
        thread busy priority 1 { loop { @1 x = 1; } } thread starved { y: @1 x = 2; }
        assert start(y) == 99;"""
    findings = analysed(text)
    assert [window.instance.thread for window in findings.windows] == [0] * 5
    assert (statuses(findings), findings.conflicts) == (["vacuous"], ())


@pytest.mark.parametrize(("bound", "status"), [(1, "vacuous"), (2, "violated"), (3, "violated")])
def test_a_consumer_that_has_run_while_the_producer_lies_beyond_the_bound(bound, status):
    text = f"""bound {bound}; assert a before b;
        thread p {{ sleep(9); a: @1 skip; }} thread c {{ @1 skip; b: @1 skip; }}"""
    assert statuses(analysed(text)) == [status]


def test_the_bound_counts_the_statements_of_all_threads():
    assert ends("bound 1; thread a { @2 skip; } thread b { @3 skip; }") == [(2, 2), (3, 3)]
    text = "bound 3; thread a { loop { x: @2 skip; } } thread b { loop { @3 skip; } }"
    assert ends(text)[:3] == [(2, 8), (4, 7), (6, 6)]


@pytest.mark.parametrize(("limit", "status"), [(6, "violated"), (7, "vacuous")])
def test_an_instance_to_come_ends_no_sooner_than_the_cut_and_its_least_duration(limit, status):
    text = f"""bound 1; thread t {{ a: @1..4 skip; sleep(20); b: @3..9 skip; }}
        assert end(b) - start(a) <= {limit};"""
    assert statuses(analysed(text)) == [status]


@pytest.mark.parametrize(("bound", "status"), [(2, "bounded"), (3, "proved")])
def test_a_bound_that_cuts_no_schedule_proves(bound, status):
    text = f"""bound {bound}; var x = 0;
        thread t {{ a: @1 if (x) {{ loop {{ @1 skip; }} }} @1 skip; @1 skip; }} assert end(a) == 1;"""
    assert statuses(analysed(text)) == [status]


@pytest.mark.parametrize(("deadline", "status"), [(4, "violated"), (5, "proved")])
def test_a_deadline_may_be_met_at_the_last_tick(deadline, status):
    findings = analysed(
        f"thread a {{ every 10 deadline {deadline} times 2 {{ @1..2 skip; }} }} thread b {{ @3 skip; }}"
    )
    assert statuses(findings) == [status]
    assert findings.responses[0][2:5] == (1, 5, True)


@pytest.mark.parametrize(("deadline", "status"), [(4, "violated"), (5, "bounded")])
def test_a_deadline_is_missed_at_the_cut_if_the_next_statement_cannot_make_it(deadline, status):
    text = f"bound 1; thread t {{ every 10 deadline {deadline} {{ @1..2 skip; @3..8 skip; }} }}"
    assert statuses(analysed(text)) == [status]


def test_a_response_ends_with_the_last_statement_on_the_path():
    text = "thread t { every 20 times 2 { @1 skip; if (*) { @4 skip; } else { sleep(1); @2 skip; } } }"
    assert analysed(text).responses[0][2:5] == (4, 5, True)


def test_an_instance_in_an_arm_not_taken_is_skipped():
    text = """thread t { if (*) { a: @1 skip; } else { b: @5 skip; } c: @1 skip; }
        assert a before b; assert end(c) - end(a) == 1; assert end(c) == 2;"""
    assert statuses(analysed(text)) == ["vacuous", "proved", "violated"]


def test_a_violation_is_shown_in_its_first_iteration():
    text = """thread a { every 10 times 9 { x: @1 skip; } }
        thread b { every 9 offset 4 times 9 { y: @1 skip; } }
        assert x before y;"""
    assert analysed(text).verdicts[0].binding == (("#1", 5),)


def test_a_read_sees_the_last_write_before_it():
    text = """var x = 0; thread a { @1 x += 1; } thread b { @1 x *= 5; } thread c { @1 x += 2; }
        ensure x == 3 || x == 7 || x == 11 || x == 15;
        ensure x != 3; ensure x != 7; ensure x != 11; ensure x != 15;"""
    assert statuses(analysed(text)) == ["proved"] + ["violated"] * 4


def test_an_ensure_is_checked_as_the_statement_before_it_ends():
    text = """var x = 0; thread a { if (*) { @1 x = 1; } else { @2 x = 1; } sleep(9); ensure x == 1; }
        thread b { sleep(1); @1 x = 2; }"""
    assert statuses(analysed(text)) == ["proved"]


def test_a_condition_decides_its_branch():
    text = """var x = 0; thread a { @1 x = 1; }
        thread b { sleep(WAIT); @1 if (x) { @1 skip; } else { @1 y = 1 / x; } } const WAIT = 1;"""
    assert (statuses(analysed(text)), analysed(text).unreachable) == (["vacuous"], ((1, 4),))
    assert statuses(analysed(text, WAIT=0)) == ["violated"]


def test_bit_operations_on_values_that_depend_on_the_schedule():
    text = """var x = 12; var y = 10; thread a { @1 x = 5; } thread b { @1 y = 3; } thread c { @1 z = x & y; }
        ensure z == 8 || z <= 1; ensure z != 1;"""
    assert statuses(analysed(text)) == ["proved", "violated"]


def test_a_witness_has_the_smallest_inputs():
    findings = analysed("thread t { @1 x = sensor() + start; } ensure x < 1000 || start < 3;")
    witness = findings.verdicts[0].witness
    assert (witness.steps[0].returned, witness.initial_values) == ((("sensor", 0),), (("start", 1000),))


def test_an_assertion_may_name_no_instance():
    assert statuses(analysed("thread t { @1 skip; } assert 1 < 2; assert 2 < 1;")) == ["proved", "violated"]


def test_all_in_an_arm_that_is_never_taken_is_unreachable():
    text = "var x = 0; thread t { @1 if (x) { ensure x; if (*) { sleep(1); } } else { ensure !x; } }"
    assert analysed(text).unreachable == ((0, 1), (0, 2), (0, 3))
