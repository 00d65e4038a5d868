from dataclasses import replace

from tests.synthesis.support import Verifier, example, slack_of
from tickproof.engine.synthesis.slack import Slack


def ticks_of(text):
    rows = slack_of(text)
    assert all(row.exact for row in rows)
    return [row.ticks for row in rows]


def test_the_toy_program_has_slack_everywhere_but_in_its_first_statement():
    assert slack_of(example("toy")) == [
        Slack(0, 0, 0, True),
        Slack(0, 1, None, True),
        Slack(1, 3, None, True),
    ]


def test_a_program_with_a_fault_has_none():
    assert slack_of(example("toy").replace("FIRST = 1", "FIRST = 2")) == []


def test_the_range_is_widened_and_not_moved():
    assert ticks_of("thread t { a: @2 skip; } assert end(a) != 5;") == [2]


def test_a_distant_limit_is_not_taken_for_none():
    assert ticks_of("thread t { a: @2 skip; } assert end(a) <= 1000000000000;") == [10**12 - 2]
    text = (
        "thread t { a: @1 skip; b: @50 skip; } assert end(a) <= "
        + " + ".join(["end(b) - start(b)"] * 9)
        + ";"
    )
    assert ticks_of(text) == [449, None]


def test_a_family_is_widened_as_one():
    assert slack_of("thread t[k in 1..2] { a: @1 skip; } assert end(t[k].a) <= 11;") == [
        Slack(0, 0, 4, True),
        Slack(1, 0, 4, True),
    ]


def test_deadlines_limit_endless_tasks_in_few_checks():
    verify = Verifier()
    text = """
        thread a { every 10ms { @1ms skip; } }
        thread b { every 10ms offset 5ms deadline 2ms { @1ms skip; } }
    """
    assert slack_of(text, verify) == [Slack(0, 1, 5000, True), Slack(1, 3, 1000, True)]
    assert len(verify.programs) < 16


def test_no_limit_is_established_for_endless_loops():
    assert ticks_of("thread t { loop { a: @1 skip; b: @1 skip; sleep(3); } } assert a before b;") == [
        None,
        None,
    ]
    assert ticks_of("thread t { every 5 deadline none { @1 x++; } }") == [None]


def test_a_check_that_was_cut_short_gives_no_exact_figure():
    verify = Verifier()

    def cut_short(program, budget):
        return replace(verify(program, budget), conflict_search="bounded", bound=1000)

    rows = slack_of("thread t { loop { a: @1 skip; b: @1 skip; } } assert a before b;", cut_short)
    assert len(rows) == 2 and all(row.ticks is not None and not row.exact for row in rows)
    assert slack_of(example("toy"), seconds=0, only={1}) == [Slack(0, 1, 0, False)]
