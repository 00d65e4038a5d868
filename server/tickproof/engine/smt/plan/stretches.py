"""Cuts time where the processor is idle in every schedule and nothing after depends on what came before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

from tickproof.engine.smt.plan.events import Event
from tickproof.model.program import Every, SleepUntil


@dataclass
class _Span:
    """Events, and the time in which their timed statements wait and run."""

    begin: float = inf
    end: float = 0
    events: list[Event] = field(default_factory=list)

    def absorb(self, other: "_Span") -> None:
        self.begin, self.end = min(self.begin, other.begin), max(self.end, other.end)
        self.events += other.events


def stretches(threads: Sequence[Sequence[Event]]) -> list[list[Event]]:
    """In the order of time. Any schedules of the stretches, one after another, make a schedule."""
    spans = sorted((span for events in threads for span in _spans(events)), key=lambda span: span.begin)
    cut = any(not event.certain for span in spans for event in span.events)
    merged: list[_Span] = []
    for span in spans:
        if merged and span.begin < merged[-1].end:
            merged[-1].absorb(span)
        else:
            merged.append(span)
        # How many statements a stretch leaves to the bound must not depend on the branches taken.
        if cut and any(event.timed and event.optional for event in span.events):
            merged[-1].end = inf
    # The last stretch has to hold the statement with which the prefix ends.
    while cut and len(merged) > 1 and not any(event.timed and event.always for event in merged[-1].events):
        last = merged.pop()
        merged[-1].absorb(last)
    return [span.events for span in merged]


def _spans(events: Sequence[Event]) -> list[_Span]:
    spans: list[_Span] = []
    for span in _runs(events):
        if span.begin == inf:  # it holds no timed statement
            span.begin = span.end = spans[-1].end if spans else 0
        while spans and span.begin < spans[-1].end:
            spans[-1].absorb(span)
            span = spans.pop()
        spans.append(span)
    return spans


def _runs(events: Sequence[Event]) -> Iterator[_Span]:
    run = _Span()
    for event in events:
        if run.events and _forgets_the_past(event):
            yield run
            run = _Span()
        run.events.append(event)
        if event.timed:
            run.begin = min(run.begin, event.ready.low)
            run.end = max(run.end, event.end.high if event.certain else inf)
    if run.events:
        yield run


def _forgets_the_past(event: Event) -> bool:
    if not event.always:
        return False
    absolute = isinstance(event.node.statement, SleepUntil | Every)
    return event.ready.low == event.ready.high or (absolute and event.ready.high <= event.node.time.low)
