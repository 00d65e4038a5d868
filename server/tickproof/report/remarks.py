"""What a witness shows besides timed statements: calls, and threads that are blocked."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import takewhile
from operator import attrgetter
from typing import NamedTuple

from tickproof.engine.findings import Blocking, Call
from tickproof.model.program import Block, Signal, Wait
from tickproof.report.run import Count, Run


class Remark(NamedTuple):
    time: int
    statement: int
    text: str  # "at 4, `low` locks `bus`"
    in_focus: bool
    is_trouble: bool  # a thread is blocked on a mutex, or a signal is lost


def remarks(run: Run, periods: list[tuple[int, int]]) -> list[Remark]:
    """In order of time: the calls within these periods, and the blockings that reach into one."""
    names, focus = run.names, run.witness.focus
    since, time = min(periods)[0], attrgetter("time")
    calls = run.witness.calls[bisect_left(run.witness.calls, since, key=time) :]
    counts = {
        count.instance: count
        for counts in run.counts.values()
        for count in counts[bisect_left(counts, since, key=time) :]
    }

    def is_told(start: int, end: int) -> bool:
        return any(start <= last and first <= end for first, last in periods)

    def made() -> Iterator[Remark]:
        for call in calls:
            instance, count = call.instance, counts.get(call.instance)
            if is_told(call.time, call.time) and (what := _spell_call(run, call, count)):
                text = f"at {names.time(call.time)}, `{names.thread(instance.thread)}` {what}"
                is_lost = count is not None and count.is_lost
                yield Remark(call.time, instance.statement, text, instance in focus, is_lost)
        for blocking in run.witness.blockings:
            instance, start, end, holder = blocking
            if holder is not None and is_told(start, end):
                yield Remark(
                    start, instance.statement, spell_blocking(run, blocking), instance in focus, True
                )

    return sorted(made(), key=time)


def spell_blocking(run: Run, blocking: Blocking) -> str:
    names, (instance, start, end, holder) = run.names, blocking
    last_calls = takewhile(lambda call: call.time == end, reversed(run.witness.calls))
    has_ended = end < run.now or any(
        call.instance == instance or (call.closing and call.instance.thread == holder) for call in last_calls
    )
    when = f"from {names.time(start)} " + (f"to {names.time(end)}" if has_ended else "on")
    verb = "waits for" if holder is None else "spins for" if run.spins(blocking) else "is blocked on"
    held = "" if holder is None else f", which `{names.thread(holder)}` holds"
    return f"{when}, `{names.thread(instance.thread)}` {verb} `{run.resource(instance)}`{held}"


def _spell_call(run: Run, call: Call, count: Count | None) -> str | None:
    statement = run.names.statement(*call.instance[:2])
    if not isinstance(statement, Block | Signal | Wait):
        return None
    name = f"`{run.resource(call.instance)}`"
    if isinstance(statement, Block):
        verbs = ("locks", "unlocks") if statement.kind == "lock" else ("enters", "leaves")
        return f"{verbs[call.closing]} {name}"
    what = f"signals {name}" if isinstance(statement, Signal) else f"takes a signal of {name}"
    if count is None or run.names.program.events[statement.event].capacity is None:
        return what
    return (
        f"{what}, which is full, so the signal is lost"
        if count.is_lost
        else f"{what}: the count is {count.value}"
    )
