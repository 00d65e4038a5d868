"""When each thread starts, and which loops are periodic.

A periodic task counts from the tick at which it first read the clock, and others may hold it up until then.
So its offset is a range.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from tickproof.firmware.draft.annotations import Annotations
from tickproof.firmware.draft.parts import Birth, Fork, Loop, Nap, Part, Signal, Step, Tick, leaves, steps
from tickproof.firmware.draft.ranks import Ranks
from tickproof.firmware.draft.shapes import is_trap
from tickproof.firmware.follow.effects import Start, everything
from tickproof.firmware.follow.threads import Thread
from tickproof.model.times import format_time


class _Load(NamedTuple):
    gap: int  # the least time from one job to the next
    work: int
    phase: tuple[int, int] | None  # if its jobs keep to a grid
    once: int = 0


class Releases:
    def __init__(
        self, bodies: Mapping[Thread, list[Part]], ranks: Ranks, annotations: Annotations, tick: int
    ) -> None:
        self.bodies = dict(bodies)
        self.loose: dict[str, None] = {}
        self.unordered: dict[str, None] = {}  # why iterations of different threads cannot be paired
        self._ranks, self._annotations = ranks, annotations
        self._tick = max(tick // annotations.tick, 1)  # the system's
        self._loads: dict[Thread, _Load | None] = {}
        self._prompt: set[object] = set()
        for thread in bodies:
            if thread.kind == "main":
                self._boot(thread)
        for thread in bodies:
            self._begin(thread)
        for thread in sorted(bodies, key=lambda each: ranks.drafted[each].rank or 0, reverse=True):
            self._make_periodic(thread)

    def _time(self, ticks: int) -> str:
        return format_time(ticks, self._annotations.tick)

    def _boot(self, main: Thread) -> None:
        """Time 0 is when the scheduler starts, or else when the first thread or handler may."""
        parts = self.bodies[main]
        if any(isinstance(each, Start) for each in everything(main.body)):
            self._prompt.update(each for each in everything(main.body))
            first = next((n for n, part in enumerate(parts) if _is_needed(part)), len(parts))
        else:
            spawns = any(isinstance(each, Birth) and each.spawn for each in parts)
            is_start = [
                _is_needed(part) or (isinstance(part, Birth) and bool(part.spawn or not spawns))
                for part in parts
            ]
            first = is_start.index(True) if True in is_start else len(parts)
            for part in parts[first:]:
                if type(part) not in (Birth, Part):
                    break
                self._prompt.add(getattr(part, "spawn", None))
        others = [each for each in self.bodies if each is not main and not each.is_handler]
        rank, core = self._ranks.drafted[main]
        competes = any(
            c == core and (r or 0) <= (rank or 0) for r, c in map(self._ranks.drafted.__getitem__, others)
        )
        self.bodies[main] = [
            part for part in parts[first:] if not is_trap(part) or (competes and self._annotations.has_times)
        ]

    def _begin(self, thread: Thread) -> None:
        parts, place, tick = self.bodies[thread], thread.function.place, self._annotations.tick
        if release := thread.release if thread.kind in ("handler", "callback") else None:
            every = self._annotations.release(release)
            has_deadline = "deadline" in release.text or any(each.is_given for each in steps(parts))
            self.bodies[thread] = [
                Loop((), release.place, release.text + " deadline none" * (not has_deadline), parts)
            ]
            work = _work(parts)
            self._loads[thread] = None if work is None or every.jitter else _Load(every.period, work, None)
        elif thread.kind in ("handler", "callback"):
            self.bodies[thread] = [Loop((), place, "loop", [Nap((), place), *parts])]
        elif thread.spawns:
            low, high = thread.spawns[0].delay
            high = high if self._prompt.issuperset(thread.spawns) and not thread.is_one_of_many else None
            if high != 0:
                nap = Nap(
                    (), thread.spawns[0].statement, low // tick, None if high is None else -(-high // tick)
                )
                self.bodies[thread] = [nap, *parts]

    def _make_periodic(self, thread: Thread) -> None:
        parts = self.bodies[thread]
        position = next(
            (n for n, each in enumerate(parts) if isinstance(each, Loop) and each.head == "loop"), None
        )
        if position is None or thread.kind in ("handler", "callback"):
            return
        loop, before = parts[position], parts[:position]
        assert isinstance(loop, Loop)
        waits = [each for each in loop.body if isinstance(each, Tick) and each.length]
        ticks = [each for each in leaves(loop.body) if isinstance(each, Tick)]
        if not waits or any(
            each is not waits[0] and (each.length or each.clock == waits[0].clock) for each in ticks
        ):
            return
        wait, period = waits[0], waits[0].length or 1
        cut = loop.body.index(wait)
        head, tail = loop.body[:cut], loop.body[cut + 1 :]
        readings = [n for n, each in enumerate(before) if isinstance(each, Tick) and each.clock == wait.clock]
        phase = self._phase(thread, before[: readings[-1]]) if readings else (0, 0)
        if phase is None:
            self.unordered[f"when `{thread.name}` first reads the clock is not known"] = None
            if any(each.high is None for each in steps(before)):
                self.loose[f"the code before the loop of `{thread.name}` has no time"] = None
        if readings and not steps(before) and not any(isinstance(each, Signal) for each in leaves(before)):
            before = before[readings[-1] :]  # the offset stands for those sleeps
        low, high = phase or (0, period)
        if steps(tail) or not steps(head):  # the wait comes first, or else the loop is turned so that it does
            before, head, low, high = before + head, tail + head, low + period, high + period
            low, high = (low, high) if phase else (0, 2 * period)
        else:
            head += tail
        offset = f" offset {self._time(low)}" * bool(high) + f"..{self._time(high)}" * (high > low)
        deadline = " deadline none" * (
            not any(each.is_given for each in steps(head)) or not self._annotations.has_times
        )
        every = replace(loop, head=f"every {self._time(period)}{offset}{deadline}", body=head)
        self.bodies[thread] = [*before, every]
        work, once = _work(head), _work(before)
        if work is not None and once is not None:
            is_steady = (
                phase
                and not once
                and not any(isinstance(each, Nap | Signal) for each in leaves(before + head))
            )
            self._loads[thread] = _Load(period, work, (low, high) if is_steady else None, once)

    def _phase(self, thread: Thread, before: list[Part]) -> tuple[int, int] | None:
        rank, core = self._ranks.drafted[thread]
        others = [
            each for each in self.bodies if each is not thread and self._ranks.drafted[each].core == core
        ]
        rivals = [
            each for each in others if each.is_handler or (self._ranks.drafted[each].rank or 0) >= (rank or 0)
        ]
        loads = [
            self._loads.get(each) or _rough_load(self.bodies[each])
            for each in rivals
            if steps(self.bodies[each])
        ]
        lower = [each for each in others if each not in rivals]
        sections = [
            step
            for each in lower
            for step in steps(self.bodies[each])
            if step.guards or each in self._ranks.cooperative
        ]
        blocking = _work(sections) if any(isinstance(each, Nap) for each in before) else 0
        known = [each for each in loads if each]
        if blocking is None or len(known) < len(loads) or (busy := _busy_window(known, blocking)) is None:
            return None

        def held_up(time: int) -> int:
            if blocking or any(each.phase is None for each in known):
                return time + busy
            ends = [
                each.phase[1] + (time - each.phase[0]) // each.gap * each.gap + busy
                for each in known
                if each.phase and time >= each.phase[0]
            ]
            return min(max([time, *ends]), time + busy)

        low = high = 0
        for part in before:
            if isinstance(part, Fork | Loop | Signal) or getattr(part, "high", 0) is None:
                return None
            if isinstance(part, Nap) and part.high:
                low, high = -(-(low + part.low) // self._tick) * self._tick, held_up(high) + part.high
            elif isinstance(part, Step) and part.high:
                window = _busy_window(known, blocking + part.high)
                if window is None:
                    return None
                low, high = low + part.low, high + window
        return low // self._tick * self._tick, max(low, held_up(high)) // self._tick * self._tick


def _is_needed(part: Part) -> bool:
    is_endless = isinstance(part, Loop) and part.head == "loop"
    return is_endless or any(
        isinstance(each, Signal | Tick) or getattr(each, "marks", None) or getattr(each, "label", None)
        for each in leaves([part])
    )


def _work(parts: list[Part] | list[Step]) -> int | None:
    """An upper limit."""
    total = 0
    for part in parts:
        if isinstance(part, Loop):
            inner, count = _work(part.body), part.head.removeprefix("loop ")
            more = inner * int(count) if inner is not None and count.isdigit() else None
        elif isinstance(part, Fork):
            more = _work([each for arm in part.arms for each in arm])
        else:
            more = part.high if isinstance(part, Step) else 0
        if more is None:
            return None
        total += more
    return total


def _rough_load(parts: list[Part]) -> _Load | None:
    """Of a thread that ends, or whose loop sleeps or waits for a period."""
    loop = parts[-1] if isinstance(parts[-1], Loop) and parts[-1].head == "loop" else None
    body = loop.body if loop else []
    once, work = _work(parts[:-1] if loop else parts), _work(body)
    gap = max(
        (getattr(each, "length", None) or (each.low if isinstance(each, Nap) else 0) for each in body),
        default=1,
    )
    return None if once is None or work is None or not gap else _Load(gap, work, None, once + work)


def _busy_window(loads: list[_Load], extra: int) -> int | None:
    if sum(each.work / each.gap for each in loads) > 0.99:
        return None
    length, longer = -1, 0
    while longer > length:
        length = longer
        longer = extra + sum(each.once + (length // each.gap + 1) * each.work for each in loads)
    return length
