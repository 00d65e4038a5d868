"""Inputs that once ended the whole check in a traceback."""

import pytest

import tickproof
from tests.fuzz import mutate, whole

ENGINES = ["auto", "smt"]


def verdicts(text, engine):
    report = tickproof.check(text, engine=engine)
    return [row["status"] for row in tickproof.to_dict(report)["assertions"]]


def test_the_harness_takes_the_tour():
    assert whole.check_bytes(mutate.TOUR.read_bytes()).status != "invalid"


@pytest.mark.parametrize("engine", ENGINES)
def test_a_comparison_of_constants_alone(engine):
    text = "thread t { @1 x = 2; } thread u { @1 y = 1; } assert 1 < 2; assert 2 < 1;"
    assert verdicts(text, engine) == ["proved", "violated"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_count_beyond_any_machine_word_under_a_bound(engine):
    text = f"thread t {{ loop {10**50} {{ a: @1 skip; sleep(1); }} }} thread u {{ b: @1 skip; }}"
    assert verdicts(text + "bound 5; assert a before b;", engine) == ["violated"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_value_that_outgrows_all_memory(engine):
    assert verdicts("thread t { @1 y = 3; loop 100 { @1 y = y * y; } } ensure y < 0;", engine) == ["unknown"]
