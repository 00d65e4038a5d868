"""A prefix can break an assertion by its length alone, before any instance that it names has happened."""

from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest

from tests.engine.support import check, statuses
from tests.oracle.answer import Answer
from tests.oracle.case import Compare, Index, Ref, Term
from tests.oracle.generate import generate
from tests.oracle.layout import TooBig
from tests.oracle.printer import to_text
from tests.oracle.ticks.bindings import labelled
from tests.oracle.ticks.graph import in_ticks, longest
from tests.oracle.trial import Trial
from tickproof.engine.options import Options

STARVING = """scheduler priority;
thread busy priority 1 { loop { @10 skip; } }
thread idle { z: @2 skip; }
"""


@pytest.mark.parametrize("engine", ["auto", "smt"])
@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("start(z) < 30", "violated"),
        ("start(z) <= 30", "vacuous"),
        ("end(z) <= 31", "violated"),
        ("end(z) <= 32", "vacuous"),
        ("start(z) >= 5", "vacuous"),
    ],
)
def test_a_prefix_that_ends_at_30(engine, claim, expected):
    assert statuses(check(f"{STARVING} assert {claim};", bound=3, engine=engine)) == [expected]


@pytest.mark.parametrize("engine", ["auto", "smt"])
def test_a_starving_thread_is_shown_until_it_is_too_late(engine):
    [verdict] = check(STARVING + "assert end(z) <= 45;", engine=engine).verdicts
    assert verdict.status == "violated"
    assert [step.end for step in verdict.witness.steps] == [10, 20, 30, 40, 50]


def with_time_limits(profile, seed):
    """Cut short, and with a limit on each of some instances that lies about where the prefixes end."""
    random = Random(seed)
    case = replace(generate(profile, seed), assertions=(), bound=random.randint(1, 5))
    answer = Answer(case)
    named = labelled(answer.layout, horizon=4)
    last = max(longest(answer.schedules.weighted(in_ticks), 0).values())
    claims = []
    for (thread, label), instances in sorted(named.items()):
        instance = random.choice(list(instances)[:4])
        member = answer.layout.runners[instance.thread].member
        indexes = tuple(Index(None, offset=number) for number in instance.iteration)
        ref = Ref(thread, label, indexes, None if member is None else Index(None, offset=member))
        term = Term(1, random.choice(["start", "end"]), ref)
        claims.append(Compare((term,), "<=", last + random.randint(-2, 2)))
    return replace(case, assertions=tuple(claims))


@pytest.mark.parametrize("engine", ["auto", "smt"])
@pytest.mark.parametrize("profile", ["endless", "priority", "branches", "periodic"])
def test_time_limits_near_the_cut_match_enumeration(engine, profile):
    compared = 0
    for seed in range(3):
        with suppress(TooBig):
            case = with_time_limits(profile, seed)
            faults = Trial(Options(engine=engine, timeout=240)).run(case).faults
            assert faults == [], to_text(case)
            compared += 1
    assert compared


@pytest.mark.parametrize(
    ("profile", "seed", "engine", "mode"),
    [
        pytest.param("straight", 113, "auto", "cramped", id="safe limits do not call it checked"),
        pytest.param("families", 122, "smt", "cold", id="the solver gives it no window"),
    ],
)
def test_an_instance_just_beyond_the_bound(profile, seed, engine, mode):
    trial = Trial(Options(engine=engine, timeout=240), mode, seed)
    assert trial.run(with_time_limits(profile, seed)).faults == []
