"""What a kernel adds to a schedule: who is held up by whom, who has each mutex, and each event's count."""

from collections.abc import Iterator
from itertools import pairwise

from tickproof.engine.findings import Instance
from tickproof.model.program import Block, Signal
from tickproof.render.timeline.picture import MOST_BARS, Kind, Lane, Mark, Period
from tickproof.report.names import listing
from tickproof.report.remarks import spell_blocking
from tickproof.report.run import Count, Run, time_by_thread


def thread_marks(run: Run, drawn: Period) -> Iterator[tuple[int, Mark]]:
    """Each with its thread."""
    names = run.names
    cut = {(piece.instance.thread, piece.end): piece.instance for piece in run.pieces if not piece.finished}
    for thread in range(len(names.program.threads)):
        for start, end in run.waits(thread, *drawn):
            yield thread, _wait(run, thread, Period(start, end), cut.get((thread, start)))
    for blocking in run.witness.blockings:
        instance, start, end, holder = blocking
        if _touches(drawn, start, end):
            label = f"waits for {run.resource(instance)}"
            if holder is not None:
                label = f"{'spins for' if run.spins(blocking) else 'blocked by'} {names.thread(holder)}"
            kind: Kind = "sleep" if holder is None else "blocked"
            yield (
                instance.thread,
                Mark(kind, start, end, spell_blocking(run, blocking), label, instance.statement),
            )
    for instance, start, end in run.blocks:
        block = names.statement(*instance[:2])
        if isinstance(block, Block) and block.mutex is None and _touches(drawn, start, end):
            text = f"`{names.thread(instance.thread)}` is in `{block.kind}` {spell_period(run, start, end)}"
            yield instance.thread, Mark("section", start, end, text, statement=instance.statement)
    for counts in run.counts.values():
        for instance, time, _, is_lost in counts:
            if isinstance(names.statement(*instance[:2]), Signal) and _touches(drawn, time, time):
                event = run.resource(instance)
                text = f"`{names.thread(instance.thread)}` signals `{event}` at {names.time(time)}"
                kind = "lost" if is_lost else "signal"
                yield (
                    instance.thread,
                    Mark(kind, time, time, text + ", and it is lost" * is_lost, "", instance.statement),
                )


def resource_lanes(run: Run, drawn: Period) -> Iterator[Lane]:
    """One for each mutex and each event that the schedule uses."""
    names, program = run.names, run.names.program
    holds: dict[int, list[Mark]] = {}
    for instance, start, end in run.blocks:
        block, holder = names.statement(*instance[:2]), names.thread(instance.thread)
        if isinstance(block, Block) and block.mutex is not None and _touches(drawn, start, end):
            text = f"`{holder}` holds `{run.resource(instance)}` {spell_period(run, start, end)}"
            holds.setdefault(block.mutex, []).append(
                Mark("held", start, end, text, holder, instance.statement)
            )
    for mutex, marks in sorted(holds.items()):
        yield Lane(
            program.mutexes[mutex].name, program.mutexes[mutex].protocol, marks[-MOST_BARS:], "mutexes"
        )
    for index, counts in sorted(run.counts.items()):
        event = program.events[index]
        marks = [
            mark for mark in _levels(run, counts, event.capacity) if _touches(drawn, mark.start, mark.end)
        ]
        detail = "flag" if event.capacity is None else f"capacity {event.capacity}"
        yield Lane(event.name, detail, marks[-MOST_BARS:], "events")


def spell_period(run: Run, start: int, end: int) -> str:
    time = run.names.time
    return f"from {time(start)} to {time(end)}" + (f" ({time(end - start)})" if start else "")


def _wait(run: Run, thread: int, period: Period, preempted: Instance | None) -> Mark:
    names = run.names
    users = [names.thread(each) for each in time_by_thread(run.users(run.core(thread), *period))]
    by = f" by {listing([f'`{user}`' for user in users])}" if users else ""
    if preempted is None:
        text = f"`{names.thread(thread)}` is kept from the processor {spell_period(run, *period)}{by}"
        return Mark("wait", *period, text, "waits")
    text = f"{names.phrase(preempted)} is preempted {spell_period(run, *period)}{by}"
    label = f"preempted by {listing(users, most=2)}" if users else "preempted"
    return Mark("preempted", *period, text, label, preempted.statement)


def _levels(run: Run, counts: list[Count], capacity: int | None) -> Iterator[Mark]:
    name, top = run.resource(counts[0].instance), max(count.value for count in counts)
    changes = [
        now for before, now in pairwise([None, *counts]) if now and not (before and before.value == now.value)
    ]
    for count, end in zip(changes, [*(each.time for each in changes[1:]), run.now], strict=True):
        if count.value and count.time < end:
            state = "is set" if capacity is None else f"has a count of {count.value}"
            text = f"`{name}` {state} {spell_period(run, count.time, end)}"
            label, share = "" if capacity is None else str(count.value), count.value / top
            yield Mark("count", count.time, end, text, label, count.instance.statement, share=share)
    for count in counts:
        if count.is_lost:
            text = f"a signal of `{name}` is lost at {run.names.time(count.time)}"
            yield Mark("lost", count.time, count.time, text, statement=count.instance.statement)


def _touches(period: Period, start: int, end: int) -> bool:
    return period.start <= end and start <= period.end
