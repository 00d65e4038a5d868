"""A witness with its instants as variables, for any scheduler.

No rule of scheduling looks at a length of time: only at which of two instants comes first. So a schedule
stays legal when its instants move, as long as they keep their order, ties included, and the durations, sleeps
and releases still add up.
"""

from collections.abc import Mapping
from itertools import pairwise

from tickproof.engine.findings import Instance, Pause, Step, Witness
from tickproof.engine.synthesis.linear import ZERO, Linear, System
from tickproof.model.program import (
    Every,
    Program,
    Range,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    is_unlimited,
    walk,
)


class Instants:
    """`shifts` has, by statement id, what a time gains over the one in `program`: 0 at the known solution.

    It asks nothing of the order before `since`.
    """

    def __init__(
        self, program: Program, witness: Witness, system: System, shifts: Mapping[int, Linear], since: int = 0
    ) -> None:
        self.system = system
        self.steps = {step.instance: step for step in witness.steps}
        self.releases: dict[Instance, Linear] = {}
        self._shifts = shifts
        self._statements = [{each.id: each for each in walk(thread.body)} for thread in program.threads]
        self._phases: dict[tuple[int, int], Linear] = {}
        past = {0, witness.until, *(call.time for call in witness.calls)}
        past.update(time for step in witness.steps for piece in _pieces(step) for time in piece)
        self._end = max(past)
        past.update(time for pause in witness.pauses for time in pause[1:] if time <= self._end)
        self._past = {time: system.unknown(time) if time else ZERO for time in sorted(past)}
        self._future: dict[tuple[int, int], Linear] = {}
        self.now = self._past[self._end]
        for earlier, later in pairwise(self._past):
            if earlier >= since:
                system.at_most(self._past[earlier].later(1), self._past[later])
        for step in witness.steps:
            self._run(step)
        starts = self._starts_of_iterations(witness)
        for instance, time in witness.releases:
            self._release(instance, time, starts)
        for pause in witness.pauses:
            self._pause(pause)

    def at(self, thread: int, time: int) -> Linear:
        """What a thread has worked out beyond the witness's end need not keep its order with the others'."""
        if time <= self._end:
            return self._past[time]
        if (thread, time) not in self._future:
            self._future[thread, time] = self.system.unknown(time)
            self.system.at_most(self.now.later(1), self._future[thread, time])
        return self._future[thread, time]

    def statement(self, instance: Instance) -> Statement:
        return self._statements[instance.thread][instance.statement]

    def spent(self, step: Step) -> Linear:
        total = ZERO
        for start, end in _pieces(step):
            total = total.plus(self._past[end]).plus(self._past[start], -1)
        return total

    def _shift(self, instance: Instance) -> Linear:
        return self._shifts.get(instance.statement, ZERO)

    def _run(self, step: Step) -> None:
        timed, spent = self.statement(step.instance), self.spent(step)
        assert isinstance(timed, Timed)
        low, high = timed.duration
        if step.finished:
            self.system.at_most(ZERO.later(low), spent)
        if not is_unlimited(high):
            # A bound may cut the schedule at the very instant at which a statement is about to end.
            goes_on = not step.finished and self.system.value(spent) < high
            self.system.at_most(spent.later(goes_on), self._shift(step.instance).later(high))

    def _pause(self, pause: Pause) -> None:
        instance, statement = pause.instance, self.statement(pause.instance)
        start, end = self.at(instance.thread, pause.start), self.at(instance.thread, pause.end)
        if isinstance(statement, Sleep):
            assert isinstance(statement.length, Range)
            origin, within = start.plus(self._shift(instance)), statement.length
        elif isinstance(statement, SleepUntil):
            origin, within = self._shift(instance), statement.time
        else:
            assert isinstance(statement, Every)
            origin, within = self.releases[instance], Range(0, statement.jitter)
        self.system.at_most(start, end)
        self.system.at_most(origin.later(within.low), end)
        if (pause.end > pause.start or isinstance(statement, Sleep)) and not is_unlimited(within.high):
            self.system.at_most(end, origin.later(within.high))

    def _release(self, instance: Instance, time: int, starts: Mapping[Instance, Linear]) -> None:
        loop, system = self.statement(instance), self.system
        assert isinstance(loop, Every) and isinstance(loop.offset, int)
        *outer, number = instance.iteration
        before = instance._replace(iteration=(*outer, number - 1))
        first = self._shift(instance).later(loop.offset)
        if loop.sporadic:
            release = system.unknown(time)
            system.at_most(self.releases[before].later(loop.period) if number > 1 else first, release)
        elif number == 1:
            if instance[:2] not in self._phases:
                self._phases[instance[:2]] = system.choice(first, first.later(loop.spread), time)
            release = self._phases[instance[:2]]
        else:
            start = starts.get(before)
            origin = start if start and loop.late == "shift" else self.releases[before]
            release = origin.later(time - system.value(origin))
            if start and loop.late == "skip":
                system.at_most(start, release)
                if time - system.value(origin) > loop.period:  # the grid point before it may be dropped
                    system.at_most(release.later(-max(loop.period, time - system.value(start))), start)
        self.releases[instance] = release

    def _starts_of_iterations(self, witness: Witness) -> dict[Instance, Linear]:
        """Of the loops whose releases depend on them."""
        starts: dict[Instance, Linear] = {}
        depths = {instance[:2]: len(instance.iteration) for instance, _ in witness.releases}
        for (thread, number), depth in depths.items():
            loop = self._statements[thread][number]
            if isinstance(loop, Every) and loop.late != "catch_up":
                inner = {each.id for each in walk(loop.body)}
                for step in witness.steps:
                    if step.instance.thread == thread and step.instance.statement in inner:
                        iteration = Instance(thread, number, step.instance.iteration[:depth])
                        starts.setdefault(iteration, self._past[step.start])
        return starts


def _pieces(step: Step) -> tuple[tuple[int, int], ...]:
    return step.pieces or ((step.start, step.end),)
