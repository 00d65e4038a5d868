"""A watcher reads runs for one kind of question. It gives evidence, and tells its goals how near they are."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Protocol

from tickproof.engine.analysis import Case
from tickproof.engine.claims.formula import Point
from tickproof.engine.evidence import Evidence, Exercised, Quantity, ResponseOf, Seen, Violation
from tickproof.engine.findings import Check, Instance
from tickproof.engine.ledger import Ledger
from tickproof.engine.machine.history import Event
from tickproof.engine.machine.judging import Tracer
from tickproof.engine.machine.replay import broken_check, broken_claim, broken_path
from tickproof.engine.search.goals import Goal, Pull, Run
from tickproof.engine.search.readings import Part, Reading, Values, nearness
from tickproof.engine.search.surveys import Meter, Survey
from tickproof.model.properties import DataPath

_LAST_LAP = 200  # events that are looked at of a lap that repeats forever


class Watcher(Protocol):
    @property
    def goals(self) -> list[Goal]: ...

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        """`events` are those of the run that it has not been shown yet."""


class _Range:
    """The least and greatest value of a quantity."""

    def __init__(self, known: Ledger, quantity: Quantity, is_wanted: bool) -> None:
        self._known = known
        self._quantity = quantity
        self._is_wanted = is_wanted

    def falls_short(self, end: int) -> bool:
        """Of its lower (0) or upper (1) safe limit."""
        limit, seen = self._known.limit(self._quantity), self._known.seen(self._quantity)
        return self._is_wanted and not (limit and seen and limit[end] == seen[end])

    def note(self, low: int, high: int) -> Iterator[Seen]:
        seen = self._known.seen(self._quantity)
        if self._is_wanted and (seen is None or low < seen[0] or seen[1] < high):
            yield Seen(self._quantity, (low, high))


class LocalChecks:
    """Deadlines and response times, values, deadlocks and counts: what the machine notes by itself."""

    def __init__(self, case: Case) -> None:
        self._known = known = case.known
        self._foresees = case.features <= {"values"}
        self._checks = set(known.open("deadline", "ensure", "division", "deadlock", "overflow"))
        counted = known.open_quantities()
        self._counts = {check: _Range(known, check, check in counted) for check in known.of_kind("overflow")}
        wanted = {each for each in known.open_quantities() if isinstance(each, ResponseOf)}
        late = {ResponseOf(check.thread or 0, check.id) for check in self._checks if check.kind == "deadline"}
        self._responses: dict[tuple[int, int], tuple[_Range, Goal, Goal]] = {}
        for response in sorted(wanted | late):
            values = _Range(known, response, response in wanted)
            worst = Goal(partial(self._is_open, Check("deadline", *response)), partial(values.falls_short, 1))
            self._responses[response] = values, worst, Goal(lambda: False, partial(values.falls_short, 0))
        others = [check for check in self._checks if check.kind != "deadline"]
        self._luck = Goal(
            lambda: any(map(known.is_open, others)),
            lambda: known.has_open_verdicts or any(each.falls_short(1) for each in self._counts.values()),
        )
        self.goals = [self._luck, *(goal for _, *goals in self._responses.values() for goal in goals)]

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        machine, program = run.machine, self._known.program
        faults = {check: time for check, (time, _) in machine.broken.items()}
        for task in machine.tasks:
            for check in machine.overdue(task, self._foresees):
                due = max(release + (every.deadline or 0) for every, release, _ in task.rounds)
                faults.setdefault(check, min(machine.now, max(due, task.ready)))
        for check, time in faults.items():
            if self._is_open(check):
                yield Violation(check, broken_check(program, program.bound, run.trace(time), check))

        found: dict[tuple[int, int], dict[int, Instance]] = {}
        for every, time, last in machine.responses:
            found.setdefault((last.instance.thread, every), {}).setdefault(time, last.instance)
        machine.responses.clear()
        for place, times in found.items():
            if place in self._responses:
                values, worst, best = self._responses[place]
                yield from values.note(min(times), max(times))
                for time in sorted(times)[-4:]:
                    worst.offer(time, run, ((times[time], True),))
                best.offer(-min(times), run, ((times[min(times)], False),))

        reached = [Check("deadline", *place) for place in found]
        reached += [Check("ensure", *place) for place in machine.reached]
        yield from map(Exercised, sorted((set(reached) & self._checks) - self._known.exercised, key=repr))
        for check, counts in self._counts.items():
            yield from counts.note(0, machine.peaks[check.id])
        self._luck.offer(sum(machine.peaks), run, ())

    def threads_sought(self, worst: bool) -> list[int]:
        """Those whose worst response, or else whose best, is still open."""
        rows = self._responses.items()
        return [thread for (thread, _), (_, *goals) in rows if goals[not worst].is_open()]

    def _is_open(self, check: Check) -> bool:
        return check in self._checks and self._known.is_open(check)


class AssertionPart:
    def __init__(self, known: Ledger, part: Part, is_measured: bool, meter: Meter) -> None:
        self._known = known
        self._part = part
        self._meter = meter
        self._statements = {reference.statement for reference in part.claim.references}
        self._sum = _Range(known, part.check, is_measured)
        self._fault = Goal(partial(known.is_open, part.check))
        self._ends = [Goal(lambda: False, partial(self._sum.falls_short, end)) for end in (0, 1)]
        self.goals = [self._fault, *self._ends]

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        if not any(goal.is_open() for goal in self.goals):
            return
        part, machine = self._part, run.machine
        named = [event.instance for event in events if event.instance.statement in self._statements]
        waiting = [
            task.instance for task in machine.tasks if task.at and task.at.statement.id in self._statements
        ]
        self._meter.spend((len(events) + len(machine.tasks)) // 16 + 3 * len(named))
        readings, unfinished = [], []
        for values in part.bindings_of([*named, *waiting]):
            if reading := part.read(machine, values):
                readings.append(reading)
            else:
                unfinished.append(values)
        if readings and part.check not in self._known.exercised:
            yield Exercised(part.check)
        if readings and (terms := part.claim.measure):
            sums = [sum([factor * each.times[point] for factor, point in terms]) for each in readings]
            yield from self._sum.note(min(sums), max(sums))
            for goal, sign, value in zip(self._ends, (-1, 1), (min(sums), max(sums)), strict=True):
                goal.offer(sign * value, run, _pulls(readings[sums.index(value)], terms, sign))
        if self._fault.is_open() and (broken := self._broken(run, readings, unfinished)) is not None:
            yield self._violation(run, broken)

    def _broken(self, run: Run, readings: list[Reading], unfinished: list[Values]) -> Values | None:
        part, machine = self._part, run.machine
        for reading in readings:
            score, comparison = nearness(part.claim.broken, reading.times)
            if score >= 0 and part.binding(reading.values):
                return reading.values
            if comparison:
                self._fault.offer(score, run, _pulls(reading, comparison.terms, -1))
        if isinstance(run, Survey) and run.is_endless:
            last_lap = [event.instance for _, event in islice(machine.history.backwards(), _LAST_LAP)]
            unfinished += part.bindings_of(last_lap)
        self._meter.spend(4 * len(unfinished))
        return next((values for values in unfinished if part.is_broken(machine, values)), None)

    def _violation(self, run: Run, values: Values) -> Violation:
        part, program, until = self._part, self._known.program, 0
        if isinstance(run, Survey):
            values = part.earliest_like(run.machine, values)
            until = part.time_shown(run.machine, values)
        binding = part.binding(values)
        assert binding
        witness = broken_claim(program, program.bound, run.trace(until), part.claim, binding)
        return Violation(part.check, witness, part.number, values)


def _pulls(reading: Reading, terms: Sequence[tuple[int, Point]], sign: int) -> tuple[Pull, ...]:
    return tuple([(reading.instances[point.slot], sign * factor > 0) for factor, point in terms if factor])


class ChainPart:
    def __init__(self, known: Ledger, check: Check, number: int, path: DataPath, is_measured: bool) -> None:
        self._known = known
        self._part = check, number, path
        self._values = _Range(known, check, is_measured)
        self._tracers: dict[Survey, Tracer] = {}
        breaking = path.operator not in ("<", "<="), path.operator not in (">", ">=")
        self.goals = [
            Goal(partial(self._is_open, breaking[end]), partial(self._values.falls_short, end))
            for end in (0, 1)
        ]

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        check, number, path = self._part
        tracer = self._tracers.setdefault(run, Tracer(path)) if isinstance(run, Survey) else Tracer(path)
        arrivals = list(tracer.arrivals(events))
        if not arrivals:
            return
        if check not in self._known.exercised:
            yield Exercised(check)
        ends = [extreme(arrivals, key=lambda arrival: arrival.value) for extreme in (min, max)]
        yield from self._values.note(ends[0].value, ends[1].value)
        for goal, later, (value, steps) in zip(self.goals, (False, True), ends, strict=True):
            pulls = ((steps[0].instance, not later), *((step.instance, later) for step in steps[1:]))
            goal.offer(value if later else -value, run, pulls)
        broken = next(filter(tracer.breaks, arrivals), None)
        if broken and self._known.is_open(check):
            program, trace = self._known.program, run.trace(broken.steps[-1].end)
            yield Violation(check, broken_path(program, program.bound, trace, path), number)

    def _is_open(self, may_break: bool) -> bool:
        return may_break and self._known.is_open(self._part[0])
