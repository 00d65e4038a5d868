import re

import pytest

from tests.syntax.texts import program_of
from tests.synthesis.support import Verifier, checked, example, holes_of
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Findings
from tickproof.engine.options import Counters
from tickproof.engine.synthesis.holes import solve_holes
from tickproof.model.program import has_holes

TOY = example("toy").replace("FIRST = 1", "FIRST = 2")


def ticks_of(holes):
    assert holes.outcome == "found"
    return [ticks for _, ticks in holes.values]


def test_the_toy_program_needs_a_sleep_of_three():
    text = TOY.replace("l21: sleep(2)", "l21: sleep(?)")
    assert has_holes(program_of(text)) and not has_holes(program_of(TOY))
    holes = holes_of(text)
    assert (holes.values, holes.least) == (((2, 3),), True)


@pytest.mark.parametrize(("within", "expected"), [("0..3", 3), ("7..9", 7)])
def test_a_hole_keeps_to_its_range(within, expected):
    assert ticks_of(holes_of(TOY.replace("l21: sleep(2)", f"l21: sleep(? in {within})"))) == [expected]


def test_none_comes_with_the_range_that_was_searched():
    holes = holes_of(TOY.replace("l21: sleep(2)", "l21: sleep(? in 1..2)"))
    assert (holes.outcome, holes.searched) == ("none", ((2, 1, 2),))
    holes = holes_of("thread t { sleep(?); a: @5 skip; b: @1 skip; } assert b before a;")
    ((statement, low, high),) = holes.searched
    assert (holes.outcome, statement, low) == ("none", 0, 0) and high >= 6


def test_a_conflict_alone_decides_a_hole():
    assert ticks_of(holes_of("thread a { @3 x = 1; } thread b { sleep(?); @1 y = x; }")) == [1]


def test_a_tie_goes_to_the_later_hole():
    assert ticks_of(holes_of("thread t { sleep(?); sleep(?); a: @1 skip; } assert start(a) >= 9;")) == [0, 9]


def test_a_hole_is_one_constant_for_all_iterations_and_threads():
    text = "thread t[k in 1..2] { loop 3 { sleep(?); a: @1 skip; } } assert start(t[k].a[3]) >= 300;"
    assert ticks_of(holes_of(text)) == [100]  # 3 * 99 + 2 is one short


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "thread a { loop 50 { w: @4 skip; } } thread b { sleep(?); r: @1 skip; } assert w[50] before r;",
            197,
        ),
        (
            "thread a { every 10 { w: @1 skip; } } thread b { every 10 offset ? { r: @1 skip; } }"
            "assert w[k + 3] before r[k];",
            31,
        ),
    ],
)
def test_a_value_beyond_one_iteration_is_found(text, expected):
    assert ticks_of(holes_of(text)) == [expected]


def test_the_work_does_not_grow_with_the_numbers():
    def work(scale):
        verify = Verifier()
        holes = holes_of(
            f"const S = {scale};"
            "thread a { @S..(3*S) x = 1; w: @(2*S) x = 2; }"
            "thread b { sleep(?); r: @S..(2*S) y = x; s: @S y++; }"
            "thread c { sleep(?); t: @S z = y; }"
            "assert w before r && s before t;",
            verify,
        )
        # b must wake after w has started, at 3 at the latest; c after s has, at 3 + 2 + 2.
        assert ticks_of(holes) == [3 * scale + 1, 7 * scale + 1]
        return len(verify.programs)

    assert work(10**9) <= work(10) + 3 < 30


def test_running_out_of_time_is_not_none():
    text = TOY.replace("l21: sleep(2)", "l21: sleep(? in 0..5)")
    assert holes_of(text, seconds=0).outcome == "timeout"
    assert holes_of(text, lambda program, budget: Findings()).outcome == "timeout"


def test_an_answer_is_not_least_if_a_smaller_one_could_not_be_checked():
    text = TOY.replace("l21: sleep(2)", "l21: sleep(?)")
    verify, three = Verifier(), program_of(TOY.replace("l21: sleep(2)", "l21: sleep(3)"))
    holes = holes_of(
        text, lambda program, budget: Findings() if program == three else verify(program, budget)
    )
    assert (ticks_of(holes), holes.least) == ([4], False)


def test_rosace_gets_offsets_that_keep_its_data_flow_order():
    class UntilFirstAnswer(Budget):
        def check(self):
            if answers:
                raise OutOfBudget(self.cause)
            super().check()

    answers = []
    text, count = re.subn(r"offset \d+us", "offset ?", example("rosace").partition("// From the state")[0])
    holes = solve_holes(program_of(text), Verifier(), UntilFirstAnswer(200), Counters(), answers.append)
    assert answers == [holes] and len(holes.values) == count == 11
    offsets = iter(ticks_of(holes))
    assert checked(re.sub(r"offset \?", lambda _: f"offset {next(offsets)}", text)).status == "proved"
