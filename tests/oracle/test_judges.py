"""The judges notice findings that were spoilt on purpose, and the shrinker finds the cause."""

from dataclasses import replace

import pytest

from tests.oracle.answer import Answer
from tests.oracle.case import (
    Assign,
    Before,
    Case,
    Compare,
    Every,
    Op,
    Ref,
    SleepUntil,
    Term,
    Thread,
    Time,
    Timed,
    TimedIf,
    statements,
)
from tests.oracle.compare import differences, findings_for, overstatements
from tests.oracle.generate import generate
from tests.oracle.shrink import shrink
from tickproof.engine.findings import Reach
from tickproof.engine.options import Options

OPTIONS = Options(timeout=240)


def racing(times):
    """Either task may go first, so `a before b` and the second deadline fail, and `x` has a conflict."""
    first = Every(10, (Timed(Time(1, 2), (Assign("x", "=", 1),), "a"),), times)
    second = Every(10, (Timed(Time(2, 2), (Assign("y", "=", "x"),), "b"),), times, deadline=3)
    a, b = Ref("p", "a"), Ref("q", "b")
    latency = Compare((Term(1, "end", b), Term(-1, "start", a)), "<=", 4)
    return Case((Thread("p", (first,)), Thread("q", (second,))), (Before((a, b)), latency))


def with_first(findings, field, change):
    first, *others = getattr(findings, field)
    return replace(findings, **{field: (change(first), *others)})


def with_extent(findings, **ends):
    order, latency, *others = findings.verdicts
    return replace(
        findings, verdicts=(order, replace(latency, extent=latency.extent._replace(**ends)), *others)
    )


def with_late_witness(verdict):
    late = tuple(step._replace(start=step.start + 1, end=step.end + 1) for step in verdict.witness.steps)
    return replace(verdict, witness=replace(verdict.witness, steps=late))


SPOILERS = {
    "false proof": lambda f: with_first(f, "verdicts", lambda v: replace(v, status="proved", witness=None)),
    "false vacuity": lambda f: with_first(
        f, "verdicts", lambda v: replace(v, status="vacuous", witness=None)
    ),
    "illegal witness": lambda f: with_first(f, "verdicts", with_late_witness),
    "lost conflict": lambda f: replace(f, conflicts=()),
    "tight window": lambda f: with_first(f, "windows", lambda w: w._replace(latest_end=3)),
    "wide window": lambda f: with_first(f, "windows", lambda w: w._replace(latest_end=5)),
    "tight response": lambda f: with_first(f, "responses", lambda r: r._replace(worst=3)),
    "wide response": lambda f: with_first(f, "responses", lambda r: r._replace(worst=5)),
    "tight extent": lambda f: with_extent(f, high=3),
    "wide extent": lambda f: with_extent(f, high=5),
    "false dead code": lambda f: replace(f, unreachable=((0, 1),)),
    "false starving": lambda f: replace(f, starved=((0, 1),)),
    "false reach": lambda f: with_first(
        f, "verdicts", lambda v: replace(v, status="bounded", witness=None, reach=Reach(1))
    ),
    "false time covered": lambda f: with_first(
        f, "verdicts", lambda v: replace(v, status="bounded", witness=None, reach=Reach(0, 2))
    ),
    "response never seen": lambda f: with_first(
        f, "responses", lambda r: r._replace(worst=9, exact=False, seen=(1, 5))
    ),
    "unsafe response": lambda f: with_first(
        f, "responses", lambda r: r._replace(worst=3, exact=False, seen=None)
    ),
    "extent never seen": lambda f: with_extent(f, high=9, exact=False, seen=(-4, 5)),
    "lost verdict": lambda f: replace(f, verdicts=f.verdicts[1:]),
}
JUDGES = {
    "whole": (2, lambda case, findings: differences(Answer(case), findings)),
    "partial": (2, lambda case, findings: overstatements(Answer(case), findings)),
    "forever": (None, lambda case, findings: overstatements(Answer(case), findings)),
}


@pytest.mark.parametrize("name", JUDGES)
def test_each_kind_of_wrong_answer_is_noticed(name):
    times, judge = JUDGES[name]
    case = racing(times)
    findings = findings_for(case, OPTIONS)
    assert judge(case, findings) == []
    assert [fault for fault, spoil in SPOILERS.items() if not judge(case, spoil(findings))] == []


def verdict_faults(case, status, reach=None):
    findings = findings_for(case, OPTIONS)
    said = with_first(findings, "verdicts", lambda v: replace(v, status=status, reach=reach, witness=None))
    return [
        fault
        for fault in overstatements(Answer(case), replace(said, covered=None))
        if fault.startswith("verdict")
    ]


@pytest.mark.parametrize("times", [2, None])
def test_a_deadline_that_is_never_reached_does_not_hold(times):
    guarded = TimedIf(Time(1, 1), Op("<", ("n", 0)), (Every(10, (Timed(Time(1, 1)),), times),))
    case = Case((Thread("t", (guarded,)),), initial=(("n", 0),))
    assert verdict_faults(case, "vacuous") == []
    assert verdict_faults(case, "proved") == [
        "verdict: ('deadline', 0, 1) is proved, but no schedule checks it"
    ]


def test_a_check_beyond_the_bound_is_vacuous_only_within_it():
    body = (Timed(Time(1, 1)), SleepUntil(Time(50, 50)), Every(10, (Timed(Time(1, 1)),), offset=50))
    case = Case((Thread("t", body),), bound=1)
    assert verdict_faults(case, "vacuous", Reach(1)) == []
    assert "past the bound a schedule checks it" in verdict_faults(case, "vacuous")[0]
    assert "a schedule checks it" in verdict_faults(replace(case, bound=None), "vacuous")[0]


def test_a_conflict_shrinks_to_its_two_statements():
    case = next(case for seed in range(50) if Answer(case := generate("straight", seed)).conflicts)
    small = shrink(case, lambda smaller: bool(Answer(smaller).conflicts), seconds=240)
    assert sum(isinstance(statement, Timed) for statement in statements(small)) == 2
    assert (len(small.threads), small.assertions) == (2, ())
