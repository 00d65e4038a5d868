"""A quick share of what `python -m tests.oracle.campaign` runs."""

from contextlib import suppress
from dataclasses import replace

import pytest

from tests.oracle.compare import findings_for
from tests.oracle.generate import BOUNDED_PROFILES, FOREVER_PROFILES, generate
from tests.oracle.machine import TooBig
from tests.oracle.printer import to_text
from tests.oracle.recurrence import Recurrence
from tests.oracle.trial import Trial
from tickproof.engine.explore.recurrence import analysis as forever
from tickproof.engine.options import Options


def run_trials(profile, seeds, options, mode="cold"):
    results = []
    for seed in seeds:
        case = generate(profile, seed)
        findings, faults = Trial(options, mode, seed).run(case)
        assert faults == [], f"seed {seed}\n{to_text(case)}"
        results.append(findings)
    return results


@pytest.mark.parametrize("profile", BOUNDED_PROFILES)
@pytest.mark.parametrize(("engine", "seeds"), [("auto", range(3)), ("smt", range(3, 4))])
def test_the_engine_matches_enumeration(engine, seeds, profile):
    run_trials(profile, seeds, Options(engine=engine, timeout=240))


@pytest.mark.parametrize("engine", ["auto", "smt"])
def test_earlier_programs_leave_no_trace(engine):
    run_trials("mixed", range(10, 13), Options(engine=engine, timeout=240), "edited")


def test_nothing_false_is_said_when_time_runs_out():
    results = run_trials("mixed", range(20, 30), Options(timeout=240), "hurried")
    assert any(verdict.status == "unknown" for findings in results for verdict in findings.verdicts)


def test_nothing_false_is_said_when_memory_runs_out():
    results = run_trials("mixed", range(30, 42), Options(timeout=240), "cramped")
    assert any(not window.exact for findings in results for window in findings.windows)


@pytest.mark.parametrize("profile", FOREVER_PROFILES)
def test_nothing_proved_forever_is_contradicted(profile, monkeypatch):
    # A program that cannot be proved takes all of its work, so there is little.
    monkeypatch.setattr(forever, "WORK_PER_SECOND", 125)
    results = run_trials(profile, range(3), Options(timeout=240))
    assert any(findings.conflict_search == "proved" for findings in results)


def test_task_sets_that_recur_get_their_exact_responses():
    compared = 0
    for seed in range(10, 22):
        case = replace(generate("tasks", seed), assertions=())
        with suppress(TooBig):
            expected = Recurrence(case, 8000).responses
            findings = findings_for(case, Options(timeout=240))
            assert {r[:2]: (r.best, r.worst) for r in findings.responses if r.exact} == expected, to_text(
                case
            )
            compared += 1
    assert compared >= 6
