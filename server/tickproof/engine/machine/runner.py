"""Runs a machine by its chooser's habit, as far and as fast as it can."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from math import inf

from tickproof.engine.findings import Instance
from tickproof.engine.machine.leaps import leap
from tickproof.engine.machine.repeats import Repeats
from tickproof.engine.machine.rules import Machine

LEAST_LEAP = 2000  # steps; a shorter one saves too little for the history that it loses
_FIRST_PAUSE = 64  # the work between two tries at a leap; it doubles while they fail


class Runner:
    def __init__(self, machine: Machine, stops: Iterable[Instance] = (), kept: Collection[int] = ()) -> None:
        """It skips no instance in `stops` and none of a thread in `kept`.

        The chooser may break its habit only at those.
        """
        self.machine = machine
        self.has_leapt = False
        self._stops: dict[int, list[Instance]] = {}
        for instance in stops:
            self._stops.setdefault(instance.thread, []).append(instance)
        self._kept = kept
        self.repeats = Repeats(machine, self._stops, kept)
        self._pause = _FIRST_PAUSE
        self._next_leap = 0

    def run(
        self,
        until: float,
        work: float = inf,
        leaps: bool = False,
        is_done: Callable[[], object] | None = None,
    ) -> bool:
        """Does all that begins before `until`. False if it stopped at that much work."""
        machine, repeats, laps = self.machine, self.repeats, self.machine.laps
        while not machine.is_over() and not repeats.is_endless and not (is_done and is_done()):
            if laps:
                repeats.skip(laps.pop(), until)
                del laps[: -len(machine.awake)]  # a loop of sleeps alone can go round many times at once
                continue
            start = machine.idle_until()
            if start >= until:
                break
            if machine.work >= work:
                return False
            if leaps and start > machine.now and machine.work >= self._next_leap and self._leap(until):
                continue
            if not machine.step(until):
                break
        return True

    def _leap(self, until: float) -> bool:
        has_leapt = leap(self.machine, until, self._stops, self._kept, LEAST_LEAP)
        if has_leapt:
            self.has_leapt = True
            self.repeats.forget()
        self._pause = _FIRST_PAUSE if has_leapt else min(2 * self._pause, 64 * len(self.machine.tasks))
        self._next_leap = self.machine.work + (0 if has_leapt else self._pause)
        return has_leapt
