"""Consequences of the rules that spare the solver from trying every order of the same statements.

When a statement starts depends on how far each thread has got, not on the order in which they got there.
Work and idle time are counted among the events of one scope, so all that came before it counts as idle.
"""

from collections.abc import Iterator
from typing import NamedTuple

from tickproof.engine.smt.encoding.rules import Rule
from tickproof.engine.smt.encoding.scheduling import ran_before
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.text import both, implies, negation, total

# The rules grow with the square of this.
_MOST_STATEMENTS = 120


class _Work(NamedTuple):
    """How long its own thread has run, before and after a timed statement."""

    before: str
    after: str


def workload_rules(plan: Plan, scope: Scope) -> Iterator[Rule]:
    return work_rules(
        [event for event in plan.events[scope.begin : scope.end] if event.timed], plan.horizon(scope)
    )


def work_rules(timed: list[Event], horizon: int | None) -> Iterator[Rule]:
    if len(timed) > _MOST_STATEMENTS:
        return
    threads: dict[int, list[Event]] = {}
    for event in timed:
        threads.setdefault(event.thread, []).append(event)
    work: dict[Event, _Work] = {}
    for events in threads.values():
        yield from _add_up(events, work)
    for event in timed:
        previous = [last for last in event.previous if last and last in work]
        if horizon is None or (event.certain and event.start.high <= horizon):
            yield from _idle_rules(event, previous)
        if not event.dead:
            for sentence, formula in _start_rules(event, previous, threads, work):
                yield Rule(sentence, implies(event.happened, formula))


def _add_up(events: list[Event], work: dict[Event, _Work]) -> Iterator[Rule]:
    fixed, varying = 0, "0"
    for event in events:
        before = total([str(fixed), varying])
        low, high = event.node.time
        if low == high and not event.optional:
            fixed += low
        else:
            length = str(low) if low == high else f"(- {event.end.text} {event.start.text})"
            if event.optional:
                length = f"(ite {event.happened} {length} 0)"
            sentence = "A thread's work is the sum of the timed statements that it has run."
            yield Rule(sentence, f"(= worked.{event.name} {total([varying, length])})")
            varying = f"worked.{event.name}"
        work[event] = _Work(before, total([str(fixed), varying]))


def _idle_rules(event: Event, previous: list[Event]) -> Iterator[Rule]:
    sentence = "The processor idles only while a thread that has not ended sleeps."
    yield Rule(sentence, implies(event.reached, f"(<= {_idle(event)} {event.ready.text})"))
    for last in previous:
        slept = "0" if event.ready is last.end else f"(- {event.ready.text} {last.end.text})"
        since = f"(<= (- {_idle(event)} {_idle(last)}) {slept})"
        yield Rule(sentence, implies(both(event.reached, last.happened), since))


def _start_rules(
    event: Event, previous: list[Event], threads: dict[int, list[Event]], work: dict[Event, _Work]
) -> Iterator[Rule]:
    idle = _idle(event)
    growing = "Work and idle time only grow."
    yield Rule(growing, f"(<= 0 {idle})")
    for last in previous:
        yield Rule(growing, implies(last.happened, f"(<= {_idle(last)} {idle})"))
    parts = [idle, work[event].before]
    for thread, others in threads.items():
        if thread != event.thread:
            parts.append(done := f"work.{thread}.{event.name}")
            yield Rule(growing, f"(<= 0 {done} {work[others[-1]].after})")
            for other in others:
                first = ran_before(other, event)
                past = both(f"(>= {done} {work[other].after})", f"(<= {_idle(other)} {idle})")
                to_come = both(f"(<= {done} {work[other].before})", f"(<= {idle} {_idle(other)})")
                yield Rule(growing, implies(first, past))
                yield Rule(growing, implies(both(other.reached, negation(first)), to_come))
    yield Rule(
        "A statement starts after all the work and all the idle time before it.",
        f"(= {event.start.text} {total(parts)})",
    )


def _idle(event: Event) -> str:
    """How long the processor has idled before it starts, or in the whole prefix if it does not."""
    return f"idle.{event.name}"
