"""How long the threads above one can hold it up as the program starts: a safe limit by busy windows."""

from collections.abc import Collection, Mapping, Sequence
from itertools import takewhile
from typing import NamedTuple

from tickproof.firmware.draft.bodies.parts import Fork, Loop, Nap, Part, Signal, Step, Tick, leaves, steps
from tickproof.firmware.draft.races.locks import mutexes
from tickproof.firmware.draft.races.ranks import Ranks, is_triggered
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import CRITICAL, EXCLUSIVE

Window = tuple[int, int]


class Load(NamedTuple):
    gap: int  # the least time from one job to the next
    work: int
    phase: Window | None  # if its jobs keep to a grid
    once: int = 0
    earliest: int = 0  # before which it does no work


class Loads:
    def __init__(self, bodies: Mapping[Thread, list[Part]], ranks: Ranks, tick: int) -> None:
        self.exact = dict[Thread, Load]()  # better than what its body shows
        self._bodies, self._ranks, self._tick = dict(bodies), ranks, tick

    def arrival(
        self, thread: Thread, parts: Sequence[Part], start: Window, absent: Collection[Thread] = ()
    ) -> Window | None:
        """When it has got through these parts, and has the processor."""
        if not (rivalry := self._rivalry(thread, parts, start, absent)):
            return None
        everyone, blocking = rivalry

        def held_up(time: int) -> int:
            """The end of a busy window that a release or a section opens by then."""
            loads, busy = _present(everyone, time, blocking * (time > 0))
            ends = [time + blocking * (time > 0)]
            for gap, _, phase, *_ in loads:
                if phase is None:
                    return time + busy
                if ends[0] >= phase[0]:
                    ends.append(phase[1] + (ends[0] - phase[0]) // gap * gap + busy)
            return min(max(ends), time + busy)

        low, high = start
        for part in parts:
            may_block = any(guard.kind == "mutex" for guard in part.guards)
            if may_block or isinstance(part, Fork | Loop | Signal) or getattr(part, "length", None):
                return None
            if isinstance(part, Nap | Step) and part.high is None:
                return None
            if isinstance(part, Nap) and part.high:
                low, high = low + part.low, held_up(high) + part.high
                if self.ends_on_tick(part):
                    low, high = low + -low % self._tick, high - high % self._tick
            elif isinstance(part, Step) and part.high:
                low, high = low + part.low, high + _present(everyone, high, blocking + part.high)[1]
        return low, max(low, held_up(high))

    def ends_on_tick(self, nap: Nap) -> bool:
        return nap.high == nap.low + self._tick and not nap.is_wait

    def _rivalry(
        self, thread: Thread, parts: Sequence[Part], start: Window, absent: Collection[Thread]
    ) -> tuple[list[Load], int] | None:
        drafted, bodies = self._ranks.drafted, self._bodies
        rank, core = drafted[thread]
        others = [t for t in bodies if t is not thread and t not in absent and drafted[t].core == core]
        rivals = [t for t in others if t.is_handler or (drafted[t].rank or 0) >= (rank or 0)]
        loads = [
            self.exact.get(each) or _rough_load(each, bodies[each]) for each in rivals if steps(bodies[each])
        ]
        wanted = {guard for each in rivals for part in leaves(bodies[each]) for guard in part.guards}
        wanted |= {CRITICAL, EXCLUSIVE, *(self._ranks.locks.lockers if mutexes(tuple(wanted)) else ())}
        sections = [
            step
            for each in others
            for step in steps(bodies[each])
            if each not in rivals and (wanted.intersection(step.guards) or each in self._ranks.cooperative)
        ]
        # Those below it get to run only if it starts late or sleeps.
        blocking = work_of(sections) if start[1] or any(isinstance(each, Nap) for each in parts) else 0
        known = [each for each in loads if each]
        if blocking is None or len(known) < len(loads) or sum(each.work / each.gap for each in known) > 0.99:
            return None
        return known, blocking


def work_of(parts: Sequence[Part]) -> int | None:
    """An upper limit."""
    total = 0
    for part in parts:
        if isinstance(part, Loop):
            inner, count = work_of(part.body), part.head.removeprefix("loop ")
            more = inner * int(count) if inner is not None and count.isdigit() else None
        elif isinstance(part, Fork):
            more = work_of([each for arm in part.arms for each in arm])
        else:
            more = part.high if isinstance(part, Step) else 0
        if more is None:
            return None
        total += more
    return total


def _rough_load(thread: Thread, parts: list[Part]) -> Load | None:
    """Of a task that ends, or whose loop sleeps or waits for a period."""
    loop = parts[-1] if isinstance(parts[-1], Loop) and parts[-1].is_endless else None
    body = loop.body if loop else []
    once, work = work_of(parts[:-1] if loop else parts), work_of(body)
    gaps = [
        each.length or 0 if isinstance(each, Tick) else each.low
        for each in body
        if isinstance(each, Tick | Nap)
    ]
    gap = max(gaps, default=0) if loop else 1
    if once is None or work is None or not gap or is_triggered(thread):
        return None
    is_periodic = any(isinstance(each, Tick) for each in body)  # and so may have a job to catch up on
    return Load(gap, work, None, once + work * is_periodic, first_work(parts))


def first_work(parts: Sequence[Part]) -> int:
    """A time before which it only sleeps."""
    return sum(each.low for each in takewhile(lambda each: not steps([each]), parts) if isinstance(each, Nap))


def _present(loads: list[Load], time: int, extra: int) -> tuple[list[Load], int]:
    """Those that can take part in a busy window that is open at that time, and its length."""
    present: list[Load] = []
    while True:
        busy = _busy_window(present, extra)
        if (more := [each for each in loads if each.earliest <= time + busy]) == present:
            return present, busy
        present = more


def _busy_window(loads: list[Load], extra: int) -> int:
    length, longer = -1, 0
    while longer > length:
        length = longer
        longer = extra + sum(each.once + (length // each.gap + 1) * each.work for each in loads)
    return length
