"""Marks that show by how much a schedule breaks a check."""

from tickproof.engine.findings import Verdict
from tickproof.model.program import Every
from tickproof.model.properties import Before, Comparison
from tickproof.render.timeline.picture import Mark
from tickproof.render.timeline.schedule import Schedule
from tickproof.report.meaning import spell_sum
from tickproof.report.names import Names, count, resolve


def fault_marks(schedule: Schedule, verdict: Verdict) -> tuple[Mark, ...]:
    """Nothing for a check that is not about the distance between two moments."""
    if verdict.check.kind == "deadline":
        return _lateness(schedule, verdict)
    if verdict.check.kind == "assert":
        part = schedule.names.program.assertions[verdict.check.id].parts[verdict.part]
        if isinstance(part, Before):
            return _overtaking(schedule, part, dict(verdict.binding))
        if isinstance(part, Comparison):
            return _distance(schedule, part, dict(verdict.binding))
    return ()


def _overtaking(schedule: Schedule, order: Before, binding: dict[str, int]) -> tuple[Mark, ...]:
    first, second = resolve(order.first, binding), resolve(order.second, binding)
    ends = schedule.times.get(first) or schedule.pending.get(first)
    starts = schedule.times.get(second)
    if ends is None or starts is None:
        return ()
    names = schedule.names
    early = "at least " * (first in schedule.pending) + _length(names, ends.end - starts.start)
    text = f"`{names.instance(second)}` starts {early} before `{names.instance(first)}` ends"
    return (Mark("gap", starts.start, ends.end, text, text),)


def _distance(schedule: Schedule, comparison: Comparison, binding: dict[str, int]) -> tuple[Mark, ...]:
    if sorted(term.factor for term in comparison.terms) not in ([1], [-1, 1]):
        return ()
    moments = {-1: 0}
    for term in comparison.terms:
        period = schedule.times.get(resolve(term.reference, binding))
        if period is None:
            return ()
        moments[term.factor] = period.end if term.edge == "end" else period.start
    names = schedule.names
    text = f"`{spell_sum(names, comparison, binding)}` = {names.time(moments[1] - moments[-1])}"
    start = min(moments.values()) if len(comparison.terms) == 2 else moments[1]
    return (Mark("gap", start, max(moments.values()), text, text),)


def _lateness(schedule: Schedule, verdict: Verdict) -> tuple[Mark, ...]:
    names, late = schedule.names, schedule.witness.focus[0]
    every = names.statement(late.thread, verdict.check.id)
    assert isinstance(every, Every) and every.deadline is not None
    iteration = late.iteration[len(names.loops_around(late.thread, every.id))]
    due = schedule.release(every, iteration) + every.deadline
    end = (schedule.times.get(late) or schedule.pending[late]).end
    due_text = f"iteration {iteration} of `{names.thread(late.thread)}` is due at {names.time(due)}"
    late_text = f"{'at least ' * (late in schedule.pending)}{_length(names, end - due)} late"
    return (
        Mark("deadline", due, due, due_text, statement=every.id),
        Mark("gap", due, end, late_text, late_text),
    )


def _length(names: Names, ticks: int) -> str:
    return count(ticks, "tick") if names.program.tick_ns is None else names.time(ticks)
