"""The oracle's own description of a program. Times are ticks.

A variable is its name as written: "x", "j[2]" or, in a family, "j[k-1]". There "k" is the member's number.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count
from math import inf
from typing import NamedTuple


class Time(NamedTuple):
    """From `low` to `high`, which is infinite for `*`. Member k of a family adds `k * per_member` to both."""

    low: int
    high: int | float
    per_member: int = 0


@dataclass(frozen=True)
class Hole:
    """Can be printed, but must be replaced before the case is run."""

    within: tuple[int, int] | None = None


@dataclass(frozen=True)
class Op:
    """A C operator on one or two operands, or "?:" on three."""

    operator: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Expression, ...] = ()
    outputs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Assign:
    variable: str
    operator: str  # = += -= *= /= %=, or ++ and -- with the value 1
    value: Expression


@dataclass(frozen=True)
class PlainIf:
    condition: Expression
    then: tuple[Code, ...]
    otherwise: tuple[Code, ...] = ()


Expression = int | str | Op | Call
Code = Assign | Call | PlainIf


@dataclass(frozen=True)
class Timed:
    time: Time
    code: tuple[Code, ...] = ()
    label: str | None = None


@dataclass(frozen=True)
class Sleep:
    time: Time | Hole
    label: str | None = None


@dataclass(frozen=True)
class SleepUntil:
    time: Time
    label: str | None = None


@dataclass(frozen=True)
class Loop:
    count: int | None
    body: tuple[Statement, ...]
    may_stop: bool = False  # `loop *`


@dataclass(frozen=True)
class Every:
    period: int | Fraction
    body: tuple[Statement, ...]
    count: int | None = None
    offset: int | Hole = 0
    jitter: int = 0
    deadline: int | str = "period"  # a time, "period" or "none"
    spread: int = 0  # the phase is unknown: the offset may be up to this much more
    late: str = "catch_up"  # or skip, or shift
    sporadic: bool = False


@dataclass(frozen=True)
class Either:
    """`if (*)`"""

    body: tuple[Statement, ...]
    otherwise: tuple[Statement, ...] = ()


@dataclass(frozen=True)
class TimedIf:
    time: Time
    condition: Expression
    body: tuple[Statement, ...]
    otherwise: tuple[Statement, ...] = ()
    label: str | None = None


@dataclass(frozen=True)
class Ensure:
    condition: Expression


@dataclass(frozen=True)
class Section:
    kind: str  # lock, critical or exclusive
    body: tuple[Statement, ...]
    mutex: str | None = None


@dataclass(frozen=True)
class Signal:
    event: str


@dataclass(frozen=True)
class Wait:
    event: str


Statement = Timed | Sleep | SleepUntil | Loop | Every | Either | TimedIf | Ensure | Section | Signal | Wait


class Mutex(NamedTuple):
    name: str
    protocol: str  # plain, inherit or ceiling
    ceiling: int | None = None


class Event(NamedTuple):
    name: str
    capacity: int | None = None  # a flag has none


@dataclass(frozen=True)
class Thread:
    name: str
    body: tuple[Statement, ...]
    priority: int = 0
    members: tuple[int, int] | None = None  # the first and last k of a family
    priority_per_member: int = 0
    is_handler: bool = False
    core: int = 0


class Index(NamedTuple):
    """`scale * name + offset`, or with no name just `offset`."""

    name: str | None
    offset: int = 0
    scale: int = 1


@dataclass(frozen=True)
class Ref:
    thread: str
    label: str
    indexes: tuple[Index, ...] = ()  # left out for a label in a loop, they mean "the same iteration"
    member: Index | None = None


class Term(NamedTuple):
    sign: int
    edge: str  # start, end or release
    ref: Ref


@dataclass(frozen=True)
class Compare:
    terms: tuple[Term, ...]
    operator: str
    constant: int


@dataclass(frozen=True)
class Before:
    chain: tuple[Ref, ...]


@dataclass(frozen=True)
class Logic:
    operator: str  # ! && || =>
    operands: tuple[Claim, ...]


@dataclass(frozen=True)
class Chain:
    kind: str  # age or reaction
    stages: tuple[Ref, ...]
    operator: str
    constant: int


Claim = Compare | Before | Logic | Chain


@dataclass(frozen=True)
class Case:
    threads: tuple[Thread, ...]
    assertions: tuple[Claim, ...] = ()
    postconditions: tuple[Expression, ...] = ()
    initial: tuple[tuple[str, int], ...] = ()
    allowed: tuple[str, ...] = ()  # conflicts; "*" is all
    scheduler: str = "any"  # or priority, preemptive, or "preemptive unsliced"
    bound: int | None = None
    tick_ns: int | None = None
    style: int = 0  # seeds the printer's choice among equal spellings; 0 is the plainest
    mutexes: tuple[Mutex, ...] = ()
    events: tuple[Event, ...] = ()
    allowed_races: tuple[str, ...] = ()

    @property
    def forever(self) -> bool:
        """It has an endless loop and no bound."""
        loops = (statement for statement in statements(self) if isinstance(statement, Loop | Every))
        return self.bound is None and any(loop.count is None for loop in loops)


def has_no_top(statement: Statement) -> bool:
    """It can take, or keep its thread waiting for, any time."""
    time = getattr(statement, "time", None)
    return getattr(statement, "sporadic", False) or (isinstance(time, Time) and time.high == inf)


def is_basic(case: Case) -> bool:
    """One processor that nothing takes from a statement, with no calls and only releases on a fixed grid."""

    def is_plain(each: Statement) -> bool:
        if isinstance(each, Every):
            return each.period % 1 == 0 and not (each.spread or each.sporadic) and each.late == "catch_up"
        return not (
            isinstance(each, Section | Signal | Wait) or has_no_top(each) or getattr(each, "may_stop", False)
        )

    return (
        case.scheduler in ("any", "priority")
        and not any(thread.is_handler or thread.core for thread in case.threads)
        and not any(isinstance(claim, Chain) for claim in case.assertions)
        and all(map(is_plain, statements(case)))
    )


def blocks(statement: Statement) -> dict[str, tuple[Statement, ...]]:
    return {name: getattr(statement, name) for name in ("body", "otherwise") if hasattr(statement, name)}


def walk(body: tuple[Statement, ...]) -> Iterator[Statement]:
    for statement in body:
        yield statement
        for block in blocks(statement).values():
            yield from walk(block)


def statements(case: Case) -> list[Statement]:
    """In source order, so that a statement's place here is its id in the product."""
    return [statement for thread in case.threads for statement in walk(thread.body)]


def rewrite(case: Case, change: Callable[[int, Statement], Statement | tuple[Statement, ...]]) -> Case:
    """Puts `change(id, statement)` in the place of each statement. A tuple inserts or removes some."""
    ids = count()

    def block(body):
        result = []
        for statement in body:
            own_id = next(ids)
            inner = {name: block(part) for name, part in blocks(statement).items()}
            changed = change(own_id, replace(statement, **inner))
            result += changed if isinstance(changed, tuple) else [changed]
        return tuple(result)

    return replace(case, threads=tuple(replace(thread, body=block(thread.body)) for thread in case.threads))


def edit(case: Case, changes: dict[int, Statement | tuple[Statement, ...]]) -> Case:
    return rewrite(case, changes.get)
