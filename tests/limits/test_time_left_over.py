"""Exploration on the clock that stops for the tasks above, against enumeration."""

from random import Random

import pytest

from tests.engine.support import check, statuses
from tests.limits.support import assert_nothing_false
from tests.oracle.forcing import climbing
from tickproof.engine.explore.rung import IN_TIME_LEFT_OVER
from tickproof.engine.ladder import Step
from tickproof.engine.limits.rung import BY_RANK


@pytest.fixture(autouse=True)
def _only_this_analysis():
    with climbing([Step(BY_RANK, 1), Step(IN_TIME_LEFT_OVER, 1)], []):
        yield


def sharing(seed):
    random = Random(seed)
    pick, choose = random.randint, random.choice

    def step(free):
        if free and pick(0, 1):
            return f"lock {free[0]} {{ {step(free[1:])} {choose(['', f'sleep({pick(0, 4)});'])} }}"
        return f"@1..{pick(1, 3)} skip;"

    text = f"scheduler preemptive; mutex m {choose(['inherit', 'plain', 'ceiling'])};"
    text += f"mutex n {choose(['inherit', 'ceiling 4'])};"
    kind = choose(["interrupt", "thread"])
    text += f"{kind} top priority 9 {{ every {choose([5, 6, 8, 10])} {{ @1..2 skip; }} }}"
    if pick(0, 1):
        text += f"interrupt rare {{ every 30 offset {pick(0, 8)} {{ @1..2 skip; }} }}"
    for number in range(pick(2, 3)):
        clauses = f"every {choose([30, 30, 60])} offset {pick(0, 8)} deadline {pick(6, 25)}"
        body = step("mn") + step(choose(["m", ""]))
        text += f"thread t{number} priority {pick(1, 3)} {{ {clauses} {{ {body} }} }}"
    return text


def test_it_says_nothing_false():
    found = [
        status for seed in range(6) for status in statuses(assert_nothing_false(sharing(seed)), "deadline")
    ]
    assert found.count("proved") > 3


def test_a_holder_that_is_always_kept_out_does_not_block():
    text = """scheduler preemptive;
              mutex m ceiling;
              thread tick priority 9 { every 97 deadline none { @1 skip; } }
              thread a priority 3 { every 1000 deadline 40 { @9..10 skip; sleep(5); lock m { @10 skip; } } }
              thread filler priority 2 { every 1000 deadline none { @20..30 skip; } }
              thread low priority 1 { every 1000 deadline none { lock m { @300 skip; sleep(9); } } }"""
    findings = check(text)
    assert statuses(findings, "deadline") == ["proved"]
    assert findings.responses[1].worst == 26


def test_a_stretch_can_fall_idle_before_its_last_release():
    text = """scheduler preemptive;
              mutex m plain;
              interrupt top { every 8 { @1..2 skip; } }
              thread first priority 2 { every 30 offset 2 { lock m { @2 skip; } } }
              thread second priority 1 { every 60 offset 6 deadline 4 { lock m { @1..3 skip; } } }"""
    assert statuses(assert_nothing_false(text), "deadline")[1:] == ["proved", "unknown"]


def test_a_deadlock_gives_no_limit():
    text = """scheduler preemptive;
              mutex m inherit; mutex n inherit;
              thread tick priority 9 { every 97 deadline none { @1 skip; } }
              thread one priority 2 { every 100 offset 2 { lock m { @1 skip; lock n { @1 skip; } } } }
              thread two priority 1 { every 100 { lock n { @1..3 skip; lock m { @1 skip; } } } }"""
    assert statuses(check(text), "deadline") == ["unknown"] * 2
