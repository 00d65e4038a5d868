"""Endless programs with no bound."""

import re

import pytest

from tests.examples.support import check, conflicts, example, named, replaced
from tickproof.engine.checker import Checker
from tickproof.model.compile import compile_text


def endless(name):
    return replaced(example(name), "loop L", "loop")


def test_loops_take_turns_forever():
    result = check(endless("loops"))
    assert (result["status"], result["forever"], result["bound"]) == ("proved", True, None)


def test_endless_drifting_loops_break_in_the_second_iteration():
    result = check(endless("drifting"))
    assert (named(result, "fresh")["status"], named(result, "fresh")["binding"]) == ("violated", {"k": 2})
    assert conflicts(result) == {("a", "l3", "l8")}


def test_an_order_that_breaks_after_three_hundred_iterations():
    # The k-th releases are 1000(k - 1) and 300 + 999(k - 1), which meet at k = 301.
    result = check("""
        thread first { every 1000 { a: @1 skip; } }
        thread second { every 999 offset 300 { b: @1 skip; } }
        assert order: a[k] before b[k];
    """)
    order = named(result, "order")
    assert (order["status"], order["binding"]) == ("violated", {"k": 301})
    assert [step["start"] for step in order["witness"] if step["label"] == "b"][300] == 300_000


def finer(text):
    """The program with a thousand ticks for each of its own."""
    if compile_text(text).program.tick_ns:
        return text + "tick 1ns;"
    return re.sub(r"(//@|sleep\()(\d+)", r"\g<1>\g<2>000", text)


@pytest.mark.parametrize("name", ["drifting", "loops", "papabench", "pathfinder", "rosace"])
def test_the_size_of_the_numbers_hardly_changes_the_work(name):
    # In drifting.tp as written, schedules that are one tick apart share a state, as at no larger scale.
    text = finer(example(name)) if name == "drifting" else example(name)
    coarse, fine = Checker(), Checker()
    programs = compile_text(text).program, compile_text(finer(text)).program
    assert programs[0].threads != programs[1].threads
    assert coarse.check(programs[0]).status == fine.check(programs[1]).status
    assert 0 < fine.counters.states <= 1.5 * coarse.counters.states
