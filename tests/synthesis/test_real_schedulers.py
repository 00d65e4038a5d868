"""Holes, repair and slack with preemption, handlers, cores, queues and chains. Times are microseconds."""

from tests.synthesis.support import Verifier, holes_of, repair_of, repaired, slack_of

TORN = """interrupt timer { every 10ms offset 3ms { tock: @1ms ticks++; } }
thread reader { every 20ms { read: @2ms..5ms show(ticks); } }
"""
CHAIN = """thread sensor { every 10ms offset 4ms { sample: @1ms..2ms skip; } }
thread motor core 1 { every 10ms offset 1ms { act: @1ms skip; } }
assert age(sample, act) <= 3ms;
"""


def test_an_offset_keeps_a_handler_out_in_a_few_rounds():
    verify = Verifier()
    holes = holes_of(TORN.replace("offset 3ms", "offset ? in 1us..9ms"), verify)
    assert (holes.values, holes.least) == (((0, 5000),), True) and len(verify.programs) < 20


def test_a_hole_meets_the_limit_of_a_chain():
    # The motor must start as the longest sample ends.
    holes = holes_of(CHAIN.replace("offset 1ms", "offset ?"))
    assert (holes.values, holes.least) == (((2, 6000),), True)
    assert holes_of(CHAIN.replace("offset 1ms", "offset ? in 0..5ms")).outcome == "none"


def test_a_repair_meets_the_limit_of_a_chain():
    text = CHAIN.replace("offset 1ms", "offset 5ms")
    assert repaired(text, repair_of(text)) == text.replace("offset 5ms", "offset 6ms")


def test_a_sleep_with_no_top_keeps_none():
    text = "thread a { x: @3 skip; } thread b core 1 { sleep(*); y: @1 skip; } assert x before y;"
    assert repaired(text, repair_of(text)) == text.replace("sleep(*)", "sleep(3..*)")


def test_slack_ends_where_a_race_begins():
    rows = slack_of(TORN.replace("offset 3ms", "offset 7ms"))
    # A handler that ends at 22ms puts the reader off until just before the next one.
    assert [(row.ticks, row.exact) for row in rows] == [(4000, True), (2000, True)]


def test_slack_ends_where_a_queue_overflows():
    text = """scheduler preemptive; event q capacity 2;
    interrupt h { every 10 offset 1 deadline none { @1 skip; signal q; } }
    thread busy priority 2 { every 100 deadline none { law: @5 skip; } }
    thread drain priority 1 { loop { wait q; @1 skip; } }"""
    # The law must end by the third interrupt, at 21, having lost two ticks.
    assert slack_of(text, only=[4])[0][2:] == (13, True)


def test_a_time_with_no_top_has_all_the_slack():
    text = "mutex m plain; thread a[k in 1..2] { lock m { @* x = 1; } }"
    assert {(row.ticks, row.exact) for row in slack_of(text)} == {(None, True)}
