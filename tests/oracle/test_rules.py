"""The oracle on the rules of real schedulers."""

import re
from math import inf

import pytest

from tests.oracle.answer import Answer
from tests.oracle.generate import ONE_CORE_PROFILES, SEVERAL_CORE_PROFILES, generate
from tests.oracle.printer import to_text
from tests.oracle.reading import case_of
from tests.oracle.rules import FAULTS, RULES
from tickproof.model.compile import compile_text
from tickproof.model.program import statements_of


def by_instance(text, windows):
    """By statement id and iteration."""
    ids = {each.label: each.id for each in statements_of(compile_text(text).program)}
    named = {tuple(re.findall(r"\w+", name)): ends for name, ends in windows.items()}
    return {(ids[label], tuple(map(int, iteration))): ends for (label, *iteration), ends in named.items()}


@pytest.mark.parametrize("rule", RULES)
def test_the_oracle_follows_the_rule(rule):
    text, windows = RULES[rule]
    found = {instance[1:]: ends for instance, ends in Answer(case_of(text)).windows.items()}
    expected = by_instance(text, windows)
    assert {instance: found.get(instance) for instance in expected} == expected


def test_a_loop_with_no_count_may_run_any_number_of_times():
    windows = Answer(case_of("thread p { loop * { @2 skip; } @1 skip; }")).windows
    assert (windows[0, 1, (3,)], windows[0, 2, ()]) == ((6, 6), (1, inf))


@pytest.mark.parametrize("name", FAULTS)
def test_the_oracle_finds_just_the_faults(name):
    text, expected = FAULTS[name]
    answer = Answer(case_of(text))
    found = {check[0] for check, status in answer.verdicts.items() if status == "violated"}
    assert answer.whole
    assert (
        found | {kind for kind, pairs in (("conflict", answer.conflicts), ("race", answer.races)) if pairs}
        == expected
    )


def test_the_release_of_a_late_iteration():
    text = "thread p { sleep(5); every 4 deadline none { a: @1 skip; } } assert start(a) - release(a) <= 5;"
    assert Answer(case_of(text)).judgements[0].measured == ({5, 2, 0}, True)


@pytest.mark.parametrize("profile", [*ONE_CORE_PROFILES, *SEVERAL_CORE_PROFILES])
def test_a_random_system_is_compiled_as_it_was_meant(profile):
    case = generate(profile, 0)
    meant, read = Answer(case, 6000), Answer(case_of(to_text(case)), 6000)
    assert (read.verdicts, read.responses, read.races) == (meant.verdicts, meant.responses, meant.races)
