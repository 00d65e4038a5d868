"""Which earlier choices of a run to change, and by how much, for a step to come at another time.

Each answer takes for granted that the order of the steps stays, so it is a guess that the next run tests.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from tickproof.engine.findings import Instance, Step
from tickproof.engine.machine.history import Event, Release
from tickproof.engine.machine.instructions import Layout

_FURTHEST_BACK = 80  # events


class Shift(NamedTuple):
    extras: dict[Instance, int]  # as in a Plan
    missing: int  # of the time that was wanted
    since: int  # when the first of them begins


def work_of(step: Step) -> int:
    return sum(lost - got for got, lost in step.pieces) if step.pieces else step.end - step.start


class Steering:
    def __init__(self, layout: Layout, events: Sequence[Event]) -> None:
        self._layout = layout
        self.events = {event.instance: event for event in events}
        self.steps = sorted((each for each in events if isinstance(each, Step)), key=lambda step: step.start)
        self.by_thread: dict[int, list[Event]] = {}
        for event in self.events.values():
            self.by_thread.setdefault(event.instance.thread, []).append(event)
        self._steps_of: dict[int, list[Step]] = {}
        self._starts = [step.start for step in self.steps]

    def steps_of(self, thread: int) -> list[Step]:
        if thread not in self._steps_of:
            self._steps_of[thread] = [
                each for each in self.by_thread.get(thread, ()) if isinstance(each, Step)
            ]
        return self._steps_of[thread]

    def place(self, time: int) -> int:
        """Of the first step that starts then or later."""
        return bisect_left(self._starts, time)

    def ends(self, event: Event) -> tuple[int, int]:
        """The earliest and latest that it could have had, from the same start."""
        at, start = self._layout.instructions[event.instance.thread][event.instance.statement], event.start
        if isinstance(event, Step):
            start = event.end - work_of(event)
            return start + at.statement.duration.low, start + at.statement.duration.high
        if isinstance(event, Release):
            return event.time - event.sooner, event.time + event.later + at.statement.jitter
        if at.kind == "sleep":
            return start + at.statement.length.low, start + at.statement.length.high
        return max(start, at.statement.time.low), max(start, at.statement.time.high)

    def to_be_ready(self, step: Step, time: int) -> Shift:
        """By the choices of its own thread."""
        return self._spread(self._own_past(step), time - step.ready, step.ready)

    def to_start(self, step: Step, time: int) -> Shift:
        if step.ready > time:
            return self.to_be_ready(step, time)
        if step.start <= time and not (by_itself := self.to_be_ready(step, time)).missing:
            return by_itself
        busy = list(self.busy_before(step))
        # What becomes ready after that time will no longer come first.
        start = step.start - sum(work_of(other) for other in busy if other.ready > time)
        return self._spread((other for other in busy if other.ready <= time), time - start, step.ready)

    def busy_before(self, step: Step) -> Iterator[Step]:
        """Back to when the processor was last idle."""
        start, place, threads = step.start, self.place(step.start), self._layout.program.threads
        for other in reversed(self.steps[max(0, place - _FURTHEST_BACK) : place]):
            if threads[other.instance.thread].core != threads[step.instance.thread].core:
                continue
            if other.end < start:
                return
            start = other.start
            yield other

    def _own_past(self, step: Step) -> Iterator[Event]:
        """Back to an absolute time that the thread waited for."""
        own = self.by_thread[step.instance.thread]
        place = bisect_left(own, step.start, key=lambda event: event.start)
        while own[place] is not step:
            place += 1
        for event in reversed(own[max(0, place - _FURTHEST_BACK) : place]):
            yield event
            thread, id, _ = event.instance
            is_absolute = self._layout.instructions[thread][id].kind in ("release", "sleep_until")
            if is_absolute and event.end > event.start:
                return

    def _spread(self, events: Iterable[Event], time: int, since: int) -> Shift:
        extras = {}
        for event in events:
            if not time:
                break
            earliest, latest = self.ends(event)
            end = max(earliest, event.start, min(event.end + time, latest))
            if end != event.end:
                extras[event.instance] = end - earliest
                time -= end - event.end
                since = min(since, event.start if isinstance(event, Step) else min(end, event.end))
        return Shift(extras, time, since)
