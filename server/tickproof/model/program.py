"""A valid program, free of positions: moving text does not change it.

Times are ticks. A statement's `id` is its place among all thread statements of the file, in source order
from 0. The threads of a family share ids, so a statement of one thread is a thread's index plus an id.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from tickproof.model.code import Code, Expression
from tickproof.model.properties import Assertion

# The top of a range that has none. It is far above any sum of times that can be written.
UNLIMITED = 1 << 400


def is_unlimited(ticks: int) -> bool:
    """Also of a time that was worked out from UNLIMITED."""
    return abs(ticks) >= UNLIMITED >> 16


class Range(NamedTuple):
    low: int
    high: int


@dataclass(frozen=True, slots=True)
class Hole:
    """One constant for the tool to find, the same in every iteration and every thread of a family."""

    within: Range | None


@dataclass(frozen=True, slots=True)
class Timed:
    id: int
    label: str | None
    duration: Range  # low is at least 1
    code: tuple[Code, ...]
    reads: frozenset[str]
    writes: frozenset[str]


@dataclass(frozen=True, slots=True)
class Sleep:
    id: int
    label: str | None
    length: Range | Hole


@dataclass(frozen=True, slots=True)
class SleepUntil:
    id: int
    label: str | None
    time: Range


@dataclass(frozen=True, slots=True)
class Loop:
    id: int
    label: str | None
    count: int | None  # None is forever; 0 is allowed
    body: tuple[Statement, ...]
    may_stop: bool = False  # `loop *`, whose count is None: it may end before any iteration


@dataclass(frozen=True, slots=True)
class Every:
    id: int
    label: str | None
    count: int | None
    body: tuple[Statement, ...]
    period: int  # whole ticks; of a `sporadic`, the least gap
    offset: int | Hole
    jitter: int
    deadline: int | None  # None is `deadline none`
    fraction: Fraction = Fraction(0)  # of a tick, by which the period is longer
    spread: int = 0  # the offset may be up to this much later, by one amount in each schedule
    late: Literal["catch_up", "skip", "shift"] = "catch_up"
    sporadic: bool = False

    def span(self, periods: int) -> int:
        """From the first release to the one that many periods on."""
        return periods * self.period + (int(periods * self.fraction) if self.fraction else 0)


@dataclass(frozen=True, slots=True)
class Block:
    id: int
    label: str | None
    kind: Literal["lock", "critical", "exclusive"]
    mutex: int | None  # of a `lock`, into Program.mutexes
    body: tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Signal:
    id: int
    label: str | None
    event: int  # into Program.events


@dataclass(frozen=True, slots=True)
class Wait:
    id: int
    label: str | None
    event: int


@dataclass(frozen=True, slots=True)
class Branch:
    """`if (*)` has neither `test` nor `condition`.

    In `@1 if (E)`, `test` has the branch's id and label, no code, and the reads and writes of `condition`.
    """

    id: int
    label: str | None
    test: Timed | None
    condition: Expression | None
    then: tuple[Statement, ...]
    otherwise: tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Ensure:
    id: int
    label: str | None
    condition: Expression  # holds no call


Statement = Timed | Sleep | SleepUntil | Loop | Every | Branch | Ensure | Block | Signal | Wait


@dataclass(frozen=True, slots=True)
class Thread:
    name: str  # "t1", or "c[2]" in a family
    priority: int
    body: tuple[Statement, ...]
    is_handler: bool = False
    core: int = 0


@dataclass(frozen=True, slots=True)
class Mutex:
    name: str
    protocol: Literal["plain", "inherit", "ceiling"]
    ceiling: int | None = None  # as given, or else worked out; None under another protocol


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    capacity: int | None  # None is a flag


@dataclass(frozen=True, slots=True)
class Postcondition:
    name: str | None
    condition: Expression  # holds no call


@dataclass(frozen=True, slots=True)
class Program:
    threads: tuple[Thread, ...]
    assertions: tuple[Assertion, ...] = ()
    postconditions: tuple[Postcondition, ...] = ()
    initial_values: tuple[tuple[str, int], ...] = ()  # sorted by name
    allowed_conflicts: frozenset[str] = frozenset()  # whole names: `allow conflict j` lists each "j[n]"
    scheduler: Literal["any", "priority", "preemptive", "unsliced"] = "any"
    bound: int | None = None
    tick_ns: int | None = None  # None in a file with no units and no `tick`
    mutexes: tuple[Mutex, ...] = ()
    events: tuple[Event, ...] = ()
    allowed_races: frozenset[str] = frozenset()  # each is among `allowed_conflicts` too

    @property
    def is_preemptive(self) -> bool:
        return self.scheduler in ("preemptive", "unsliced")

    @property
    def may_overlap(self) -> bool:
        """Whether one timed statement can start while another is under way."""
        cores = {thread.core for thread in self.threads}
        return self.is_preemptive or len(cores) > 1 or any(thread.is_handler for thread in self.threads)


def walk(body: tuple[Statement, ...]) -> Iterator[Statement]:
    """Every statement in source order. A timed `if` comes as its Branch and then its test."""
    for statement in body:
        yield statement
        if isinstance(statement, Loop | Every | Block):
            yield from walk(statement.body)
        elif isinstance(statement, Branch):
            if statement.test:
                yield statement.test
            yield from walk(statement.then)
            yield from walk(statement.otherwise)


def statements_of(program: Program) -> Iterator[Statement]:
    return (statement for thread in program.threads for statement in walk(thread.body))


def hole_in(statement: Statement) -> Hole | None:
    if isinstance(statement, Sleep) and isinstance(statement.length, Hole):
        return statement.length
    if isinstance(statement, Every) and isinstance(statement.offset, Hole):
        return statement.offset
    return None


def has_holes(program: Program) -> bool:
    return any(map(hole_in, statements_of(program)))
