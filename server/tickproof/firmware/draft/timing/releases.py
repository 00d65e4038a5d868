"""When each thread is released, and which loops are periodic.

A periodic task counts from the tick at which it first read the clock, and others may hold it up until then.
So its offset is a range.
"""

from dataclasses import replace

from tickproof.firmware.draft.annotations import Annotations
from tickproof.firmware.draft.bodies.parts import (
    Birth,
    Loop,
    Nap,
    Part,
    Signal,
    Step,
    Tick,
    leaves,
    shows,
    steps,
)
from tickproof.firmware.draft.races.ranks import Ranks, is_triggered
from tickproof.firmware.draft.timing.doubts import Slants
from tickproof.firmware.draft.timing.loads import Load, Loads, Window, first_work, work_of
from tickproof.firmware.draft.timing.starts import Starts
from tickproof.firmware.follow.threads import Thread


class Releases:
    def __init__(
        self, starts: Starts, ranks: Ranks, annotations: Annotations, tick: int, slants: Slants
    ) -> None:
        self.bodies = dict(starts.bodies)
        self._starts, self._ranks, self._annotations, self._slants = starts, ranks, annotations, slants
        self._tick = max(tick // annotations.tick, 1)  # the system's
        self._loads = Loads(starts.bodies, ranks, self._tick)
        self._awaited = set(starts.makings)
        for thread in self.bodies:
            if is_triggered(thread):
                self._trigger(thread)
            elif thread.spawns:
                self._delay(thread)
        for thread in sorted(self.bodies, key=lambda each: ranks.drafted[each].rank or 0, reverse=True):
            if not is_triggered(thread):
                self._make_periodic(thread)
        for thread in [each for each in self.bodies if each in self._awaited and shows(self.bodies[each])]:
            self._await_making(thread)

    def _trigger(self, thread: Thread) -> None:
        parts, place, release = self.bodies[thread], thread.function.place, thread.release
        if release is None:
            self.bodies[thread] = [Loop((), place, "loop", [Nap((), place), *parts])]
            return
        every, work = self._annotations.release(release), work_of(parts)
        has_deadline = "deadline" in release.text or any(each.is_given for each in steps(parts))
        head = release.text + " deadline none" * (not has_deadline)
        self.bodies[thread] = [Loop((), release.place, head, parts)]
        if work is not None and isinstance(every.offset, int):
            is_steady = not (every.sporadic or every.jitter or every.fraction or every.late != "catch_up")
            phase = (every.offset, every.offset + every.spread) if is_steady and _only_works(parts) else None
            self._loads.exact[thread] = Load(
                every.period, work, phase, -(-every.jitter // every.period) * work, every.offset
            )

    def _delay(self, thread: Thread) -> None:
        (low, high), tick = thread.spawns[0].delay, self._annotations.tick
        if thread not in self._starts.prompt and thread not in self._awaited:
            low, high = 0, None
        if high != 0:
            nap = Nap((), thread.spawns[0].statement, low // tick, None if high is None else -(-high // tick))
            self.bodies[thread] = [nap, *self.bodies[thread]]

    def _await_making(self, thread: Thread) -> None:
        parent, birth = self._starts.makings[thread]
        signal = Signal(birth.guards, birth.place, "signal", thread)
        self.bodies[parent] = [signal if each is birth else each for each in self.bodies[parent]]
        self.bodies[thread] = [Signal((), birth.place, "wait", thread), *self.bodies[thread]]

    def _made_at(self, thread: Thread) -> Window | None:
        if thread not in self._starts.makings:
            return 0, 0
        parent, birth = self._starts.makings[thread]
        if parent.kind != "main":
            return None
        parts = self._starts.bodies[parent]
        position = parts.index(birth)
        absent = [child for child, (_, each) in self._starts.makings.items() if each in parts[position:]]
        return self._loads.arrival(parent, parts[:position], (0, 0), absent)

    def _make_periodic(self, thread: Thread) -> None:
        parts = self.bodies[thread]
        loop = next((each for each in parts if isinstance(each, Loop) and each.is_endless), None)
        wait = loop and _wait_of(loop)
        if not (loop and wait and wait.length):
            return
        before, period, cut = parts[: parts.index(loop)], wait.length, loop.body.index(wait)
        settings = [each for each in leaves(before) if isinstance(each, Tick) and each.clock == wait.clock]
        last = settings[-1] if settings else None
        if last and (last not in before or last.length or last.value == "other"):
            return
        phase: Window | None = 0, 0
        if last and last.value == "now":
            position = before.index(last)
            phase = self._phase(thread, before[:position])
            before = self._lead_in(thread, before[:position], phase) + before[position:]
        elif not self._ranks.holding_tasks or not last:
            self._slants.own[thread] = f"the time from which `{thread.name}` counts its periods is not known"

        earliest = (
            sum(each.low for each in parts[: parts.index(last)] if isinstance(each, Nap)) if last else 0
        )
        low, high = phase or (earliest // self._tick * self._tick, earliest + period)
        head, tail = loop.body[:cut], loop.body[cut + 1 :]
        if shows(tail) or not shows(head):  # the wait comes first, or else the loop is turned so that it does
            before, head, low, high = before + head, tail + head, low + period, high + period
        spell = self._annotations.spell
        offset = f" offset {spell(low)}" * bool(high) + f"..{spell(high)}" * (high > low)
        has_deadline = self._annotations.has_times and any(each.is_given for each in steps(head))
        text = f"every {spell(period)}{offset}" + " deadline none" * (not has_deadline)
        self.bodies[thread] = [*before, replace(loop, head=text, body=head)]
        if high > low and shows(before):
            self._slants.loose[thread] = f"when `{thread.name}` first reads the clock is not known exactly"
        work, once = work_of(head), work_of(before)
        if work is not None and once is not None:
            is_steady = phase and not once and _only_works(before + head)
            self._loads.exact[thread] = Load(
                period, work, (low, high) if is_steady else None, once, first_work(parts)
            )

    def _phase(self, thread: Thread, lead_in: list[Part]) -> Window | None:
        made = self._made_at(thread)
        arrival = made and self._loads.arrival(thread, lead_in, made)
        if arrival is None:
            self._note_unknown_start(thread)
            return None
        if any(steps(self.bodies[each]) for each in self._ranks.booting):  # so time 0 is no tick
            return 0, arrival[1]
        return arrival[0] // self._tick * self._tick, arrival[1] // self._tick * self._tick

    def _note_unknown_start(self, thread: Thread) -> None:
        if self._annotations.has_times:  # or else each job may take so long that no start is missed
            self._slants.orders[thread] = f"when `{thread.name}` first reads the clock is not known"

    def _lead_in(self, thread: Thread, parts: list[Part], phase: Window | None) -> list[Part]:
        """Releases count from time 0, so what precedes the reading of the clock would make some late."""
        if not self._annotations.has_times or any(isinstance(p, Birth) and p.spawn for p in leaves(parts)):
            return parts
        shown = [each for each in leaves(parts) if shows([each])]
        kept = [each for each in parts if not shows([each])]
        if all(isinstance(each, Nap) for each in shown):
            if not shown and phase and phase[0] == phase[1]:
                return parts
            is_on_tick = bool(shown) and isinstance(shown[-1], Nap) and self._loads.ends_on_tick(shown[-1])
            if not is_on_tick and (shown or thread in self._awaited):
                self._note_unknown_start(thread)
            self._awaited.discard(thread)
            return kept
        is_idle = all(isinstance(each, Nap) or (isinstance(each, Step) and each.is_idle) for each in shown)
        if is_idle and not any(each.guards for each in shown):
            self._slants.others[thread] = f"the code before the loop of `{thread.name}` has no time"
            self._awaited.discard(thread)
            return kept
        return parts


def _wait_of(loop: Loop) -> Tick | None:
    """The one wait for a period that each iteration makes, if nothing else there sets its clock."""
    waits = [each for each in leaves(loop.body) if isinstance(each, Tick) and each.length]
    if len(waits) != 1 or waits[0] not in loop.body or waits[0].guards != loop.guards:
        return None
    uses = [each for each in leaves(loop.body) if isinstance(each, Tick) and each.clock == waits[0].clock]
    return waits[0] if uses == waits else None


def _only_works(parts: list[Part]) -> bool:
    """It never gives up the processor before it is done."""
    return not any(
        isinstance(each, Nap | Signal) or any(guard.kind == "mutex" for guard in each.guards)
        for each in leaves(parts)
    )
