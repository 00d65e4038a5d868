"""A valid program, free of positions: moving text does not change it.

Times are ticks. A statement's `id` is its place among all thread statements of the file, in source order
from 0. The threads of a family share ids, so a statement of one thread is a thread's index plus an id.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from tickproof.model.code import Code, Expression
from tickproof.model.properties import Assertion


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


@dataclass(frozen=True, slots=True)
class Every:
    id: int
    label: str | None
    count: int | None
    body: tuple[Statement, ...]
    period: int
    offset: int | Hole
    jitter: int
    deadline: int | None  # None is `deadline none`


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


Statement = Timed | Sleep | SleepUntil | Loop | Every | Branch | Ensure


@dataclass(frozen=True, slots=True)
class Thread:
    name: str  # "t1", or "c[2]" in a family
    priority: int
    body: tuple[Statement, ...]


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
    scheduler: Literal["any", "priority"] = "any"
    bound: int | None = None
    tick_ns: int | None = None  # None in a file with no units and no `tick`


def walk(body: tuple[Statement, ...]) -> Iterator[Statement]:
    """Every statement in source order. A timed `if` comes as its Branch and then its test."""
    for statement in body:
        yield statement
        if isinstance(statement, Loop | Every):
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
