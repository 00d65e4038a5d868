"""The engine under preemption, locks, events and cores: on known programs, each rule and random ones."""

import pytest

from tests.oracle.answer import Answer
from tests.oracle.compare import overstatements
from tests.oracle.generate import ONE_CORE_PROFILES, SEVERAL_CORE_PROFILES
from tests.oracle.reading import case_of
from tests.oracle.rules import FAULTS, RULES
from tests.oracle.test_engines import PATIENT, run_trials
from tests.oracle.test_known_programs import KNOWN, OBSERVED, assert_windows_fit, text_of
from tests.oracle.test_rules import by_instance
from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.model.compile import compile_text
from tickproof.model.program import is_unlimited

BRIEF = Options(timeout=1)


def judged(text, options=PATIENT):
    findings = Checker().check(compile_text(text).program, options)
    assert overstatements(Answer(case_of(text)), findings) == []
    return findings


def exact_windows(findings):
    rows = (row for row in findings.windows if row.exact)
    return {row.instance[1:]: tuple(float("inf") if is_unlimited(t) else t for t in row[1:3]) for row in rows}


@pytest.mark.parametrize("name", OBSERVED)
def test_the_windows_of_real_schedulers(name):
    assert_windows_fit(name, exact_windows(judged(text_of(name))))


@pytest.mark.parametrize("name", KNOWN)
def test_known_answers(name):
    failing, responses, races = KNOWN[name]
    findings = judged(text_of(name))
    assert {tuple(each.check) for each in findings.verdicts if each.status != "proved"} == failing
    assert responses.items() <= {(row.thread, row[2:4]) for row in findings.responses if row.exact}
    assert ({race.key for race in findings.races}, findings.race_search) == (races, "proved")


def test_known_counts_and_chains():
    def extents(name):
        return [each.extent[:3] for each in judged(text_of(name)).verdicts if each.extent]

    assert extents("uart-8") == [(0, 4, True)]
    assert extents("two-cores") == [(4, 18, True), (8, 22, True)]


@pytest.mark.parametrize("rule", RULES)
def test_each_rule(rule):
    text, windows = RULES[rule]
    assert by_instance(text, windows).items() <= exact_windows(judged(text)).items()


@pytest.mark.parametrize("name", FAULTS)
def test_each_kind_of_fault(name):
    text, expected = FAULTS[name]
    findings = judged(text)
    assert findings.status == ("violated" if expected else "proved")
    assert (findings.conflict_search, findings.race_search) == ("proved", "proved")


@pytest.mark.parametrize("profile", [*ONE_CORE_PROFILES, *SEVERAL_CORE_PROFILES])
def test_random_systems(profile):
    outcomes = run_trials(profile, range(2), BRIEF)
    assert any(outcome.findings.status in ("proved", "violated") for outcome in outcomes)


@pytest.mark.parametrize("mode", ["forced", "scaled"])
def test_random_systems_held_back_or_scaled(mode):
    assert all(outcome.answer.whole for outcome in run_trials("firmware", range(2, 5), BRIEF, mode))


def test_an_assertion_that_is_settled_early_makes_no_response_exact_past_the_bound():
    text = """scheduler preemptive; bound 3;
              thread first priority 1 { a: @1 skip; b: @1 skip; sleep_until(9); @3 skip; }
              thread task { every 10 times 2 { @1 skip; } }
              assert a before b;"""
    [response] = judged(text).responses
    assert (response.worst, response.exact) == (3, False)


def test_a_thread_that_stays_blocked_through_laps_that_repeat():
    text = """scheduler preemptive; mutex m inherit;
              thread busy priority 4 { every 11 { lock m { @5 skip; } lock m { @5 skip; } a: @1 skip; } }
              thread low { every 11 deadline none { lock m { @3 skip; } } }
              thread stuck priority 3 { lock m { } b: @3 skip; }
              assert end(a[k]) - end(b) <= 1;"""
    assert judged(text, BRIEF).verdicts[0].status != "violated"


def test_a_statement_under_way_at_the_bound_needs_another_tick():
    text = """scheduler preemptive; bound 1;
              thread low { every 9 deadline 3 times 1 { a: @2 skip; } }
              thread high priority 1 { sleep_until(1); @2 skip; }
              assert end(a) <= 3;"""
    assert [each.status for each in judged(text).verdicts] == ["violated"] * 2
