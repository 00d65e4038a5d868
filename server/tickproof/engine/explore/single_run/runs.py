"""Runs a program that has one schedule, or monotonic tasks at their shortest and longest, until that repeats.

Independent periodic tasks that preempt one another by distinct priorities are monotonic: no start or end
comes sooner because a statement took longer (Ha and Liu, ICDCS 1994).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf, lcm

from tickproof.engine.budget import Effort
from tickproof.engine.findings import Instance
from tickproof.engine.machine.habits import Chooser, Habit
from tickproof.engine.machine.history import Repeat
from tickproof.engine.machine.instructions import Instruction, Layout
from tickproof.engine.machine.releases import release_of
from tickproof.engine.machine.repeats import Repeats
from tickproof.engine.machine.rules import Machine
from tickproof.engine.machine.tasks import Task
from tickproof.model.paths import most_statements
from tickproof.model.program import (
    UNLIMITED,
    Block,
    Every,
    Loop,
    Program,
    Statement,
    Timed,
    is_unlimited,
    statements_of,
    walk,
)

_LONGEST_SEARCH = 1 << 14  # actions in a cycle that the periods do not foretell
_CYCLES = 4  # Tasks that are not overloaded repeat by then.
_WORK_AT_ONCE = 2000


class NotSingle(Exception):
    """There is a choice that matters, or the runs do not repeat."""


@dataclass
class Runs:
    """Of the threads of one core, or of all. The two machines are one if there is one schedule."""

    threads: Sequence[int]
    early: Machine
    late: Machine

    @property
    def machines(self) -> list[Machine]:
        return [self.early] if self.early is self.late else [self.early, self.late]

    @property
    def repeat(self) -> Repeat | None:
        """By which the early run goes on forever. The late one has the same time and gains."""
        return repeat_of(self.early)


def repeat_of(machine: Machine) -> Repeat | None:
    last = machine.history.log[-1] if machine.history.log else None
    return last if isinstance(last, Repeat) else None


def may_be_single(layout: Layout) -> bool:
    places = (at for each in layout.instructions for at in each.values())
    return not any(at.has_range or at.kind in ("either", "may_stop") for at in places)


def is_monotonic(program: Program) -> bool:
    ranks = Counter((each.core, each.is_handler, each.priority) for each in program.threads)
    ordinary = Counter(each.core for each in program.threads if not each.is_handler)
    preempts = program.is_preemptive or max(ordinary.values(), default=0) <= 1
    return preempts and max(ranks.values()) == 1 and all(_is_task(each.body) for each in program.threads)


def _is_task(body: tuple[Statement, ...]) -> bool:
    if len(body) != 1 or not isinstance(every := body[0], Every):
        return False
    return not (every.jitter or every.spread or every.sporadic or every.late != "catch_up") and all(
        (isinstance(each, Timed) and not is_unlimited(each.duration.high))
        or (isinstance(each, Loop) and each.count is not None)
        for each in walk(every.body)
    )


class _NoChoice(Chooser):
    def __init__(self, habit: Habit, cores_meet: bool, unseen: Collection[Instruction]) -> None:
        super().__init__(habit)
        self._unseen = unseen
        self._cores_meet = cores_meet

    def pick(self, candidates: Sequence[Task]) -> Task:
        for task in candidates:
            if task.at in self._unseen:
                return task
        if self._cores_meet or len({task.core for task in candidates}) < len(candidates):
            raise NotSingle
        return candidates[0]

    def input(self, instance: Instance, number: int) -> int:
        raise NotSingle

    def initial_value(self, variable: str) -> int:
        raise NotSingle


def run(layout: Layout, effort: Effort) -> list[Runs]:
    """Cores that have no way to affect one another's times are run apart."""
    program = layout.program
    meet = bool(program.mutexes or program.events or layout.with_values)
    groups = [
        [n for n, each in enumerate(program.threads) if meet or each.core == core] for core in layout.cores
    ]
    parts = []
    for group in groups[:1] if meet else groups:
        threads = tuple(
            each if n in group else replace(each, body=(), core=program.threads[group[0]].core)
            for n, each in enumerate(program.threads)
        )
        parts.append(
            (group, layout if len(group) == len(threads) else Layout(replace(program, threads=threads)))
        )
    if sum(_least_work(part.program) * (2 - may_be_single(part)) for _, part in parts) > effort.left:
        raise NotSingle
    found = []
    for group, part in parts:
        habits = [Habit()] if may_be_single(part) else [Habit(), Habit(slow=frozenset(group))]
        machines = [Machine(part, _NoChoice(habit, meet, _unseen_calls(part))) for habit in habits]
        if cycle := _cycle(part.program):
            _run_cycles(machines, cycle, effort)
        else:
            for machine in machines:
                _run_until_it_repeats(machine, effort)
        if len(machines) > 1 and any(map(_starves, machines)):
            raise NotSingle
        found.append(Runs(group, machines[0], machines[-1]))
    return found


def _unseen_calls(layout: Layout) -> set[Instruction]:
    """Giving back a mutex that no other thread takes only lowers the thread's rank, and takes no time.

    Nothing of a lower rank runs until that is done, so to put it off changes no other step's time.
    """
    program = layout.program
    lockers = Counter(
        mutex
        for thread in program.threads
        for mutex in {each.mutex for each in walk(thread.body) if isinstance(each, Block)}
    )
    return {
        at
        for at in (layout.closings if program.scheduler == "preemptive" and len(layout.cores) == 1 else ())
        if at.statement.mutex is not None and lockers[at.statement.mutex] == 1 and at.next and at.next.is_step
    }


def _starves(machine: Machine) -> bool:
    repeat = repeat_of(machine)
    return machine.alive > (len(repeat.gains) if repeat else 0)


def _cycle(program: Program) -> int | None:
    """Of the releases, if each endless loop has them."""
    endless = [
        each for each in statements_of(program) if isinstance(each, Loop | Every) and each.count is None
    ]
    periods = [
        Fraction(each.period + each.fraction)
        for each in endless
        if isinstance(each, Every) and each.late != "shift"
    ]
    return (
        lcm(*(period.numerator for period in periods)) if periods and len(periods) == len(endless) else None
    )


def _steady_from(program: Program) -> int:
    everys = (each for each in statements_of(program) if isinstance(each, Every))
    return max(0, *(release_of(each, 1 + (each.count or 0)) - each.period + 1 for each in everys))


def _least_work(program: Program) -> int:
    cycle = _cycle(program)
    if cycle is None:
        return 0
    everys = (each for each in statements_of(program) if isinstance(each, Every) and each.count is None)
    return 4 * sum((_steady_from(program) + cycle) // each.period for each in everys)


def _run_cycles(machines: list[Machine], cycle: int, effort: Effort) -> None:
    searches, time = [Repeats(machine) for machine in machines], _steady_from(machines[0].layout.program)
    for machine in machines:
        _run_to(machine, time, effort)
    for _ in range(_CYCLES):
        marks, time = [search.mark() for search in searches], time + cycle
        for machine in machines:
            _run_to(machine, time, effort)
        if all(search.recurs(mark) for search, mark in zip(searches, marks, strict=True)):
            for search, mark in zip(searches, marks, strict=True):
                search.go_on_forever(mark)
            return
    if len(machines) > 1:
        raise NotSingle
    _run_until_it_repeats(machines[0], effort)


def _run_to(machine: Machine, time: int, effort: Effort) -> None:
    work = machine.work
    while machine.now < time and machine.alive and machine.step(time):
        if machine.work > work + _WORK_AT_ONCE:
            effort.spend(machine.work - work)
            work = machine.work
    effort.spend(machine.work - work)


def _run_until_it_repeats(machine: Machine, effort: Effort) -> None:
    """Or ends. This is Brent's search for a cycle."""
    search, actions = Repeats(machine), 16
    is_endless = any(most_statements(each.body) == inf for each in machine.layout.program.threads)
    while True:
        mark, work = search.mark(), machine.work
        for _ in range(actions):
            if not machine.alive:
                return
            if not machine.step(inf):
                machine.step(UNLIMITED)  # all are blocked for good, but time goes on
                return
            if search.recurs(mark):
                search.go_on_forever(mark)
                return
            if machine.work > work + _WORK_AT_ONCE:
                effort.spend(machine.work - work)
                work = machine.work
        actions *= 2
        if is_endless and actions > _LONGEST_SEARCH:
            raise NotSingle
