"""A quick share of what `python -m tests.oracle.campaign` runs."""


import pytest

from tests.oracle.generate import BOUNDED_PROFILES, FOREVER_PROFILES, generate
from tests.oracle.printer import to_text
from tests.oracle.trial import Trial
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
@pytest.mark.parametrize(("engine", "programs"), [("auto", 6), ("smt", 2)])
def test_the_engine_matches_enumeration(engine, programs, profile):
    run_trials(profile, range(programs), Options(engine=engine, timeout=240))


@pytest.mark.parametrize("engine", ["auto", "smt"])
def test_earlier_programs_leave_no_trace(engine):
    run_trials("mixed", range(10, 16), Options(engine=engine, timeout=240), "edited")


def test_nothing_false_is_said_when_time_runs_out():
    results = run_trials("mixed", range(20, 36), Options(timeout=240), "hurried")
    assert any(verdict.status == "unknown" for findings in results for verdict in findings.verdicts)


@pytest.mark.parametrize("profile", FOREVER_PROFILES)
def test_nothing_proved_forever_is_contradicted(profile):
    results = run_trials(profile, range(5), Options(timeout=2))
    assert any(findings.conflict_search == "proved" for findings in results)
