"""Runs a machine by its chooser's habit, as far and as fast as it can."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from math import inf

from tickproof.engine.findings import Instance
from tickproof.engine.machine.leaps import leap
from tickproof.engine.machine.repeats import Repeats
from tickproof.engine.machine.rules import Machine

LEAST_LEAP = 2000  # steps; a shorter one saves too little for the history that it loses
_FIRST_PAUSE = 64  # the work between two tries at a leap; it doubles while they fail


class Runner:
    def __init__(self, machine: Machine, stops: Iterable[Instance] = ()) -> None:
        """The `stops` are never skipped. Among them must be all at which the chooser breaks its habit."""
        self.machine = machine
        self.has_leapt = False
        self._stops: dict[int, list[Instance]] = {}
        for instance in stops:
            self._stops.setdefault(instance.thread, []).append(instance)
        self.repeats = Repeats(machine, self._stops)
        self._pause = _FIRST_PAUSE
        self._next_leap = 0

    def run(
        self,
        until: float,
        work: float = inf,
        leaps: bool = False,
        is_done: Callable[[], object] | None = None,
    ) -> bool:
        """Runs each statement that starts before `until`. False if it stopped at that much work."""
        machine, repeats = self.machine, self.repeats
        bound = machine.layout.program.bound
        while machine.steps != bound and not repeats.is_endless and not (is_done and is_done()):
            start = machine.next_start()
            if start is None or start >= until:
                break
            if machine.work >= work:
                return False
            if leaps and start > machine.now and machine.work >= self._next_leap and self._leap(until):
                continue
            task = machine.step()
            if task and task.lapped and not (is_done and is_done()):
                repeats.skip(task.lapped, until)
        return True

    def _leap(self, until: float) -> bool:
        has_leapt = leap(self.machine, until, self._stops, LEAST_LEAP)
        if has_leapt:
            self.has_leapt = True
            self.repeats.forget()
        self._pause = _FIRST_PAUSE if has_leapt else min(2 * self._pause, 64 * len(self.machine.tasks))
        self._next_leap = self.machine.work + (0 if has_leapt else self._pause)
        return has_leapt
