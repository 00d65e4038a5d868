"""What the text of a program says about where to look."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from tickproof.engine.claims.checks import computation, descendants
from tickproof.engine.machine.habits import Habit
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.search.plans import Place
from tickproof.model.paths import longest_time, never_ends, shortest_time
from tickproof.model.program import (
    UNLIMITED,
    Block,
    Branch,
    Every,
    Loop,
    Range,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    Wait,
    is_unlimited,
    statements_of,
    walk,
)
from tickproof.model.properties import And, Comparison, DataPath, Implies, Not, Or, Property


class Blocker(NamedTuple):
    """A block, or a timed statement that keeps the processor from ordinary threads."""

    first: Place  # the first timed statement in it
    length: int
    kind: str  # as of a Block, or "statement"
    mutex: int | None
    inner: dict[int, int]  # each mutex that is locked within, with the id of a `lock`


class Structure:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._program = program = layout.program
        self.threads = range(len(program.threads))
        self.statements = list(statements_of(program))
        self.jitter = max((each.jitter for each in self.statements if isinstance(each, Every)), default=0)
        self.branches: list[tuple[int, Branch]] = [
            (thread, at.statement)
            for thread, each in enumerate(layout.instructions)
            for at in each.values()
            if at.kind == "either"
        ]
        times = [time for each in self.statements for time in _times_in(each) if not is_unlimited(time)]
        constants = [time for each in program.assertions for part in each.parts for time in _constants(part)]
        plenty = 2 + max(times, default=0) + max(map(abs, constants), default=0)
        heavier = {
            (thread, each.id)
            for thread, each in self.branches
            if _weight(each.otherwise) > _weight(each.then)
        }
        lighter = {(thread, each.id) for thread, each in self.branches} - heavier
        self.heaviest = Habit(slow=self.threads, otherwise=frozenset(heavier), rounds=1, plenty=plenty)
        self.lightest = Habit(otherwise=frozenset(lighter), rounds=0, plenty=plenty)
        self._urgencies = [
            (each.is_handler, each.priority if each.is_handler or program.scheduler != "any" else 0)
            for each in program.threads
        ]
        self._equals = Counter(zip(self._urgencies, (each.core for each in program.threads), strict=True))

    def statement(self, place: Place) -> Statement:
        statement: Statement = self._layout.instructions[place[0]][place[1]].statement
        return statement

    def urgency(self, thread: int) -> tuple[bool, int]:
        return self._urgencies[thread]

    def has_equals(self, thread: int) -> bool:
        return self._equals[self._urgencies[thread], self._program.threads[thread].core] > 1

    @cached_property
    def longest_hold(self) -> int:
        """For how long all whose first release is free can be kept from it."""
        everys = (each for each in self.statements if isinstance(each, Every) and not each.sporadic)
        return min((each.spread for each in everys if each.spread), default=UNLIMITED)

    def shortest_round(self, thread: int) -> int:
        everys = (each for each in walk(self._program.threads[thread].body) if isinstance(each, Every))
        return max((shortest_time(every.body) for every in everys), default=0)

    def periodic_loop(self, place: Place) -> Every | None:
        """Around the statement, if its releases are fixed and a whole number of ticks apart."""
        loops = self._layout.instructions[place[0]][place[1]].loops
        every = loops[0] if loops and isinstance(loops[0], Every) else None
        return None if not every or every.fraction or every.spread or every.sporadic else every

    def signallers(self, thread: int) -> list[int]:
        """The threads that it may wait for, however indirectly."""
        found = [thread]
        for each in found:
            awaited = self._events[each][0]
            found += [
                other
                for other in self.threads
                if awaited and other not in found and awaited & self._events[other][1]
            ]
        return found[1:]

    def leading_to(self, places: Iterable[Place], habit: Habit) -> Habit:
        """Where two ways part, the earlier place has its way."""
        arms: dict[Place, bool] = {}
        rounds = habit.rounds
        for thread, id in places:
            for outer in self.around((thread, id)):
                if isinstance(outer, Branch):
                    arms.setdefault((thread, outer.id), not outer.otherwise or id < outer.otherwise[0].id)
                elif isinstance(outer, Loop) and outer.may_stop:
                    rounds = rounds or 1
        otherwise = {place for place in (*habit.otherwise, *arms) if not arms.get(place)}
        return replace(habit, otherwise=frozenset(otherwise), rounds=rounds)

    def around(self, place: Place) -> Iterator[Statement]:
        """Outermost first."""
        body = self._program.threads[place[0]].body
        while (outer := body[bisect_right(body, place[1], key=lambda each: each.id) - 1]).id != place[1]:
            yield outer
            assert isinstance(outer, Branch | Loop | Every | Block)
            body = outer.then + outer.otherwise if isinstance(outer, Branch) else outer.body

    def may_cut_into(self, thread: int, victim: Place) -> bool:
        """By rank alone, with no priority lent."""
        program, statement = self._program, self.statement(victim)
        cutter, other = program.threads[thread], program.threads[victim[0]]
        if cutter.core != other.core:
            return True
        masks = {outer.kind for outer in self.around(victim) if isinstance(outer, Block)}
        if "critical" in masks or not isinstance(statement, Timed) or statement.duration.high < 2:
            return False
        if cutter.is_handler or other.is_handler:
            return self.urgency(thread) > self.urgency(victim[0])
        if not program.is_preemptive or "exclusive" in masks:
            return False
        return cutter.priority >= other.priority + (program.scheduler == "unsliced")

    def worst_blockers(self, thread: int) -> Iterator[list[Blocker]]:
        """Each way to hold it up that may be the longest, in the order in which they must begin."""
        threads, urgency = self._program.threads, self.urgency(thread)
        longest: dict[object, Blocker] = {}
        for blocker in self.blockers:
            other = blocker.first[0]
            if threads[other].core != threads[thread].core:
                blocks = blocker.mutex is not None
            elif threads[thread].is_handler:
                blocks = blocker.kind == "critical" and self.urgency(other) < urgency
            else:
                blocks = self.urgency(other) < urgency
            if blocks:
                longest.setdefault(blocker.mutex, blocker)
                if not self._program.mutexes:
                    break
        yield from ([blocker] for blocker in longest.values())
        chain = {blocker.first[0]: blocker for blocker in reversed(longest.values())}
        if len(chain) != 1:
            yield sorted(chain.values(), key=lambda blocker: self.urgency(blocker.first[0]))

    @cached_property
    def blockers(self) -> list[Blocker]:
        """The longest first."""
        found = []
        for index, thread in enumerate(self._program.threads):
            for each in walk(thread.body):
                if each.id not in self._layout.instructions[index]:
                    continue
                if isinstance(each, Block):
                    inner = [
                        inner for inner in walk(each.body) if inner.id in self._layout.instructions[index]
                    ]
                    locks = {
                        one.mutex: one.id for one in inner if isinstance(one, Block) and one.mutex is not None
                    }
                    length = longest_time(each.body, with_sleeps=True)
                    for first in [one for one in inner if isinstance(one, Timed)][:1]:
                        found.append(Blocker((index, first.id), length, each.kind, each.mutex, locks))
                elif isinstance(each, Timed) and not self._program.is_preemptive and not thread.is_handler:
                    found.append(Blocker((index, each.id), each.duration.high, "statement", None, {}))
        return sorted(found, key=lambda blocker: -blocker.length)

    @cached_property
    def values(self) -> list[int]:
        """Worth trying as inputs: the constants of the code, and their neighbours."""
        if not self._layout.with_values:
            return [0]
        code = [each for statement in self.statements for each in computation(statement)]
        code += [postcondition.condition for postcondition in self._program.postconditions]
        constants = {inner for each in code for inner in descendants(each) if isinstance(inner, int)}
        near = sorted({each + step for each in constants for step in (-1, 0, 1)}, reverse=True)
        return list(dict.fromkeys([0, 1, *near, -1]))

    @cached_property
    def _events(self) -> list[tuple[set[int], set[int]]]:
        """Those that each thread waits for, and those that it signals."""
        return [
            (
                {each.event for each in walk(thread.body) if isinstance(each, Wait)},
                {each.event for each in walk(thread.body) if isinstance(each, Signal)},
            )
            for thread in self._program.threads
        ]


def _weight(arm: tuple[Statement, ...]) -> tuple[bool, int, bool]:
    waits = any(isinstance(each, Wait) for each in arm)
    return any(map(never_ends, arm)), longest_time(arm, with_sleeps=False), waits


def _times_in(statement: Statement) -> Iterable[int]:
    match statement:
        case Timed(duration=times) | SleepUntil(time=times) | Sleep(length=Range() as times):
            return times
        case Every(offset=int(offset)):
            return (
                offset + statement.spread + statement.jitter + max(statement.period, statement.deadline or 0),
            )
    return ()


def _constants(part: Property) -> Iterator[int]:
    match part:
        case Comparison() | DataPath():
            yield part.constant
        case Not():
            yield from _constants(part.operand)
        case Implies():
            yield from (*_constants(part.premise), *_constants(part.conclusion))
        case And() | Or():
            yield from (constant for operand in part.operands for constant in _constants(operand))
