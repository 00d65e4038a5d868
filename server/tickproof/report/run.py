"""A witness as what each thread, mutex and event did over time."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from tickproof.engine.findings import Blocking, Instance, Step, Witness
from tickproof.model.program import Block, Every, Hole, Signal, Wait
from tickproof.report.names import Names


class Stretch(NamedTuple):
    instance: Instance
    start: int
    end: int


class Count(NamedTuple):
    """Of an event, after a `signal` or a `wait`."""

    instance: Instance
    time: int
    value: int
    is_lost: bool


class Run:
    def __init__(self, names: Names, witness: Witness) -> None:
        self.names, self.witness = names, witness
        self.is_plain = not (names.program.may_overlap or witness.calls or witness.blockings)
        ends = [step.end for step in (witness.steps[-1:] if self.is_plain else witness.steps)]
        self.now = max(witness.begins, witness.until, *ends, *(call.time for call in witness.calls[-1:]))

    @classmethod
    def of(cls, names: Names, witness: Witness) -> "Run":
        """A witness can be long, and each format asks about it several times."""
        if id(witness) not in names.runs:
            names.runs[id(witness)] = cls(names, witness)
        run: Run = names.runs[id(witness)]
        return run

    def core(self, thread: int) -> int:
        return self.names.program.threads[thread].core

    @cached_property
    def pieces(self) -> tuple[Step, ...]:
        """Each stretch in which a statement had the processor, by start. Only its last is `finished`.

        Unless the run is plain, `ready` is left at 0: `waits` tells when a thread was.
        """
        if self.is_plain:
            return self.witness.steps
        pieces = []
        for step in self.witness.steps:
            *earlier, (start, end) = step.pieces or ((step.start, step.end),)
            pieces += [Step(step.instance, 0, begin, stop, finished=False) for begin, stop in earlier]
            pieces.append(step._replace(ready=0, start=start, end=end, pieces=()))
        return tuple(sorted(pieces, key=lambda piece: (piece.start, piece.instance.thread)))

    @cached_property
    def steps(self) -> dict[Instance, Step]:
        return {step.instance: step for step in self.witness.steps}

    @cached_property
    def times(self) -> dict[Instance, tuple[int, int]]:
        """The start and end of each timed statement that has ended, and of each sleep."""
        times = {step.instance: (step.start, step.end) for step in self.witness.steps if step.finished}
        others = (*self.witness.pauses, *self.witness.earlier)
        return times | {instance: (start, end) for instance, start, end in others}

    def moment(self, instance: Instance, edge: str) -> int | None:
        """Its start, end or release. None if the witness stops before that."""
        if edge == "release":
            return self.release(instance) if instance in self.times else None
        if edge == "start" and instance in self.steps:
            return self.steps[instance].start
        return self.times[instance][edge == "end"] if instance in self.times else None

    def release(self, iteration: Instance) -> int | None:
        """Of an instance of an `every`. One from before the witness begins is known only if it is fixed."""
        if iteration in self._releases:
            return self._releases[iteration]
        every = self.names.statement(iteration.thread, iteration.statement)
        assert isinstance(every, Every)
        if every.sporadic or every.spread or every.late != "catch_up" or isinstance(every.offset, Hole):
            return None
        return every.offset + every.span(iteration.iteration[-1] - 1)

    @cached_property
    def _releases(self) -> dict[Instance, int]:
        return dict(self.witness.releases)

    @cached_property
    def blocks(self) -> list[Stretch]:
        """Each time that a thread was in a `lock`, a `critical` or an `exclusive`."""
        entered: dict[Instance, int] = {}
        blocks = []
        for instance, time, closing in self.witness.calls:
            if closing:
                blocks.append(Stretch(instance, entered.pop(instance, self.witness.begins), time))
            elif isinstance(self.names.statement(*instance[:2]), Block):
                entered[instance] = time
        return blocks + [Stretch(instance, start, self.now) for instance, start in entered.items()]

    @cached_property
    def counts(self) -> dict[int, list[Count]]:
        """By event. A witness that begins late does not say what the counts were by then."""
        counts: dict[int, list[Count]] = {}
        for instance, time, _ in () if self.witness.begins else self.witness.calls:
            if isinstance(call := self.names.statement(*instance[:2]), Signal | Wait):
                capacity, so_far = self.names.program.events[call.event].capacity, counts.get(call.event)
                value = (so_far[-1].value if so_far else 0) + (1 if isinstance(call, Signal) else -1)
                count = Count(instance, time, min(value, capacity or 1), value > (capacity or value))
                counts.setdefault(call.event, []).append(count)
        return counts

    def resource(self, instance: Instance) -> str:
        """The name of what a `lock`, `signal` or `wait` is about, or else the kind of its block."""
        call, program = self.names.statement(*instance[:2]), self.names.program
        if isinstance(call, Block):
            return call.kind if call.mutex is None else program.mutexes[call.mutex].name
        assert isinstance(call, Signal | Wait)
        return program.events[call.event].name

    def spins(self, blocking: Blocking) -> bool:
        """Whether the thread keeps its core meanwhile."""
        return self.names.is_in_section(*blocking.instance[:2])

    def users(self, core: int, start: int, end: int) -> Iterator[Stretch]:
        """What had that core between the two times, cut to them."""
        return _within(self._users.get(core, []), start, end)

    @cached_property
    def _users(self) -> dict[int, list[Stretch]]:
        stretches = [Stretch(piece.instance, piece.start, piece.end) for piece in self.pieces]
        stretches += [Stretch(*each[:3]) for each in self.witness.blockings if self.spins(each)]
        by_core: dict[int, list[Stretch]] = {}
        for stretch in sorted(stretches, key=lambda each: each[1:]):
            by_core.setdefault(self.core(stretch.instance.thread), []).append(stretch)
        return by_core

    def waits(self, thread: int, start: int, end: int) -> Iterator[tuple[int, int]]:
        """When it was ready but had no processor: all the time that nothing else accounts for."""
        end = min(end, self._last_active.get(thread, start))
        for stretch in _within(self._occupations.get(thread, []), start, end):
            if start < stretch.start:
                yield start, stretch.start
            start = max(start, stretch.end)
        if start < end:
            yield start, end

    @cached_property
    def _occupations(self) -> dict[int, list[Stretch]]:
        witness = self.witness
        stretches = [Stretch(piece.instance, piece.start, piece.end) for piece in self.pieces]
        stretches += [Stretch(*each) for each in witness.pauses] + [
            Stretch(*each[:3]) for each in witness.blockings
        ]
        by_thread: dict[int, list[Stretch]] = {}
        for stretch in sorted(stretches, key=lambda each: each[1:]):
            by_thread.setdefault(stretch.instance.thread, []).append(stretch)
        return by_thread

    @cached_property
    def _last_active(self) -> dict[int, int]:
        last = {thread: stretches[-1].end for thread, stretches in self._occupations.items()}
        for instance, time, _ in self.witness.calls:
            last[instance.thread] = max(time, last.get(instance.thread, 0))
        unfinished = [step.instance for step in self.witness.steps if not step.finished]
        going_on = [*unfinished, *(instance for instance, _ in self.witness.waiting)]
        return last | {instance.thread: self.now for instance in going_on}


def _within(stretches: list[Stretch], start: int, end: int) -> Iterator[Stretch]:
    """They are in order, and do not overlap."""
    for index in range(bisect_left(stretches, start, key=lambda each: each.end), len(stretches)):
        instance, begin, stop = stretches[index]
        if begin >= end:
            return
        if max(begin, start) < min(stop, end):
            yield Stretch(instance, max(begin, start), min(stop, end))


def time_by_thread(stretches: Iterable[Stretch]) -> dict[int, int]:
    """The longest first."""
    totals: dict[int, int] = {}
    for instance, start, end in stretches:
        totals[instance.thread] = totals.get(instance.thread, 0) + end - start
    return dict(sorted(totals.items(), key=lambda item: -item[1]))
