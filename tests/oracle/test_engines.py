"""A quick share of what `python -m tests.oracle.campaign` runs."""

from dataclasses import replace

import pytest

from tests.oracle.forcing import RUNGS, THRESHOLDS, holders, turned_down
from tests.oracle.generate import BOUNDED_PROFILES, FOREVER_PROFILES, generate
from tests.oracle.printer import to_text
from tests.oracle.trial import Trial
from tickproof.engine.options import Options

PATIENT = Options(timeout=240)


@pytest.fixture(autouse=True)
def little_work():
    """An endless program that cannot be proved takes all of its work."""
    with turned_down({("", "WORK_PER_SECOND"): 30}):
        yield


def run_trials(profile, seeds, options=PATIENT, mode="cold", rungs=RUNGS):
    outcomes = []
    for seed in seeds:
        case = generate(profile, seed)
        outcomes.append(Trial(options, mode, f"{profile} {seed}", rungs).run(case))
        assert outcomes[-1].faults == [], f"seed {seed}\n{to_text(case)}"
    return outcomes


@pytest.mark.parametrize("profile", BOUNDED_PROFILES)
@pytest.mark.parametrize(("engine", "seeds"), [("auto", range(3)), ("smt", range(3, 4))])
def test_the_engine_matches_enumeration(engine, seeds, profile):
    run_trials(profile, seeds, replace(PATIENT, engine=engine))


@pytest.mark.parametrize("engine", ["auto", "smt"])
def test_earlier_programs_leave_no_trace(engine):
    run_trials("mixed", range(10, 13), replace(PATIENT, engine=engine), "edited")


def test_nothing_false_is_said_when_time_runs_out():
    outcomes = run_trials("mixed", range(20, 30), mode="hurried")
    assert any(verdict.status == "unknown" for outcome in outcomes for verdict in outcome.findings.verdicts)


@pytest.mark.parametrize("profile", ["mixed", "dead"])
def test_nothing_false_is_said_when_memory_runs_out(profile):
    outcomes = run_trials(profile, range(30, 40), mode="cramped")
    assert any(not window.exact for outcome in outcomes for window in outcome.findings.windows)


@pytest.mark.parametrize("profile", FOREVER_PROFILES)
def test_endless_programs_are_judged_forever(profile):
    assert any(outcome.answer.whole for outcome in run_trials(profile, range(2)))


@pytest.mark.parametrize("rung", RUNGS)
def test_each_rung_alone_says_nothing_false(rung):
    outcomes = [
        each for name in ("jobs", "every", "dead") for each in run_trials(name, range(3), rungs=(rung,))
    ]
    assert {speaker.partition(":")[0] for outcome in outcomes for speaker in outcome.speakers} == {rung}


@pytest.mark.parametrize("profile", ["jobs", "mixed", "dead", "beyond", "late", "counters"])
def test_forced_shortcuts_say_nothing_false(profile):
    assert any(
        outcome.forced and outcome.speakers
        for outcome in run_trials(profile, range(4), Options(timeout=1), "forced")
    )


def test_each_threshold_that_is_forced_exists():
    assert [row for row in THRESHOLDS if not holders(*row)] == []


def test_task_sets_that_recur_get_their_exact_responses():
    cases = [replace(generate("tasks", seed), assertions=()) for seed in range(10, 18)]
    outcomes = [Trial(PATIENT).run(case) for case in cases]
    assert sum(outcome.answer.whole for outcome in outcomes) >= 6
    for findings, _, answer, *_ in outcomes:
        exact = {row[:2]: (row.best, row.worst) for row in findings.responses if row.exact}
        assert exact == answer.responses or not answer.whole, to_text(answer.case)
