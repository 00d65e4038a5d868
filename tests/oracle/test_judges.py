"""The judges notice findings that were spoilt on purpose, and the shrinker finds the cause."""

from dataclasses import replace

import pytest

from tests.oracle.answer import Answer
from tests.oracle.case import Assign, Before, Case, Compare, Every, Ref, Term, Thread, Time, Timed, statements
from tests.oracle.compare import differences, findings_for
from tests.oracle.forever import contradictions
from tests.oracle.generate import generate
from tests.oracle.partial import overstatements
from tests.oracle.shrink import shrink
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
}
JUDGES = {
    "whole": (2, lambda case, findings: differences(Answer(case), findings)),
    "partial": (2, lambda case, findings: overstatements(Answer(case), findings)),
    "forever": (None, lambda case, findings: contradictions(case, findings, OPTIONS)),
}


@pytest.mark.parametrize("name", JUDGES)
def test_each_kind_of_wrong_answer_is_noticed(name):
    times, judge = JUDGES[name]
    case = racing(times)
    findings = findings_for(case, OPTIONS)
    assert judge(case, findings) == []
    assert [fault for fault, spoil in SPOILERS.items() if not judge(case, spoil(findings))] == []


def test_a_conflict_shrinks_to_its_two_statements():
    case = next(case for seed in range(50) if Answer(case := generate("straight", seed)).conflicts)
    small = shrink(case, lambda smaller: bool(Answer(smaller).conflicts), seconds=240)
    assert sum(isinstance(statement, Timed) for statement in statements(small)) == 2
    assert (len(small.threads), small.assertions) == (2, ())
