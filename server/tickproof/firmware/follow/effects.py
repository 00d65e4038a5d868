"""What a thread does, as a tree in which each call of a function shares that function's subtree.

Each effect has the guards that are certainly held throughout it. Times are nanoseconds, and None is no limit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from tickproof.firmware.code.unit import Declared
from tickproof.firmware.follow.values import Cell, Guard, Guards, Handle, Value, common
from tickproof.firmware.places import Gap, Place
from tickproof.firmware.text.expanded import Annotation


@dataclass(eq=False, slots=True)
class Effect:
    guards: Guards
    statement: Place


@dataclass(eq=False, slots=True)
class Access(Effect):
    """An `escape` hands the cell to code that was not read. With no cell, the pointer is unknown."""

    kind: Literal["read", "write", "escape"]
    cell: Cell | None
    size: int | None
    place: Place
    spelling: str = ""  # of an element whose index is not constant; of an escape, the receiver
    is_constant: bool = False  # what it writes is
    locals: frozenset[str] = frozenset()  # that a read goes into, or that a write comes from
    outlasts: bool = False  # a read's value is kept beyond its function


@dataclass(eq=False, slots=True)
class Work(Effect):
    """Takes time, and touches nothing that is shared."""

    may_block: bool = False
    arms: str = ""  # patterns for the handlers that it may enable


@dataclass(eq=False, slots=True)
class OwnPriority(Work):
    """The thread changes its own priority."""


@dataclass(eq=False, slots=True)
class Edge(Effect):
    """A guard is taken or given back. `guards` is without it."""

    waits: bool = False
    taken: Guard | None = None


@dataclass(eq=False, slots=True)
class Pause(Effect):
    low: int = 0
    high: int | None = None


@dataclass(eq=False, slots=True)
class Busy(Effect):
    low: int = 0
    high: int | None = None


@dataclass(eq=False, slots=True)
class Period(Effect):
    length: int
    clock: Cell  # the variable that holds the last release


@dataclass(eq=False, slots=True)
class ClockRead(Effect):
    """A write of a variable that holds the last release."""

    clock: Cell
    value: Literal["now", "zero", "other"] = "now"


@dataclass(eq=False, slots=True)
class Sync(Effect):
    does: Literal["take", "give"]
    kind: str
    handle: Handle | None  # None where it is not known; a thread takes its own notifications
    patience: int | None = 0
    clears: bool = True
    is_forever: bool = False


@dataclass(eq=False, slots=True)
class Spawn(Effect):
    kind: Literal["thread", "handler", "callback"]
    function: Declared
    arguments: tuple[Value, ...] = ()
    priority: int | None = None
    core: int | None = None
    handle: Handle | None = None
    line: str | int | None = None
    delay: tuple[int, int | None] = (0, 0)
    group: str = ""  # callbacks of one group run one after another
    once: bool = False


@dataclass(eq=False, slots=True)
class Enable(Effect):
    """Of all interrupts, or of one."""

    is_global: bool = True
    line: str | int | None = None  # None may be any


@dataclass(eq=False, slots=True)
class LinePriority(Effect):
    """An interrupt's priority is set."""

    line: str | int | None = None


@dataclass(eq=False, slots=True)
class Start(Effect):
    """Of the scheduler."""


@dataclass(eq=False, slots=True)
class Halt(Effect):
    """The thread ends."""


@dataclass(eq=False, slots=True)
class Choice(Effect):
    arms: list[list[Effect]]


@dataclass(eq=False, slots=True)
class Repeat(Effect):
    body: list[Effect]
    count: int | None = None  # None is any number
    is_endless: bool = False


@dataclass(eq=False, slots=True)
class Timed(Effect):
    annotation: Annotation
    body: list[Effect]


@dataclass
class Notes:
    """What is noticed on the way."""

    gaps: dict[Gap, None] = field(default_factory=dict)
    doubts: dict[str, None] = field(default_factory=dict)  # why the times of the model may be wrong
    unread: dict[str, None] = field(default_factory=dict)  # functions
    escaped: dict[Declared, tuple[Place, str]] = field(default_factory=dict)  # functions, with who got them

    def add(self, other: Notes) -> None:
        self.gaps |= other.gaps
        self.doubts |= other.doubts
        self.unread |= other.unread
        for function, escape in other.escaped.items():
            self.escaped.setdefault(function, escape)


@dataclass(eq=False)
class Summary:
    """One function, for given arguments and guards."""

    function: Declared
    body: list[Effect] = field(default_factory=list)
    throughout: Guards = ()
    after: Guards | None = None  # None if it never returns
    value: Value = None
    may_halt: bool = False
    spawns: bool = False
    unmasks: bool = False  # it turns interrupts on, however often they were turned off
    is_active: bool = False  # it guards, sleeps or starts something, so that numbers matter to it
    taken_at: dict[Guard, Place] = field(default_factory=dict)  # of the guards that it leaves held
    notes: Notes = field(default_factory=Notes)
    callees: dict[Summary, None] = field(default_factory=dict)
    is_stale: bool = False  # a pointer that it followed has gained a target since


@dataclass(eq=False, slots=True)
class Call(Effect):
    summary: Summary
    place: Place


def throughout(guards: Guards, effects: Sequence[Effect]) -> Guards:
    for effect in effects if guards else ():
        guards = common(guards, effect.guards)
    return guards


def bodies_of(effect: Effect) -> Sequence[list[Effect]]:
    if isinstance(effect, Choice):
        return effect.arms
    if isinstance(effect, Repeat | Timed):
        return (effect.body,)
    return (effect.summary.body,) if isinstance(effect, Call) else ()


def everything(effects: list[Effect], seen: set[int] | None = None) -> Iterator[Effect]:
    """Each effect once, in order."""
    seen = set() if seen is None else seen
    waiting = [iter(effects)]
    while waiting:
        effect = next(waiting[-1], None)
        if effect is None:
            waiting.pop()
            continue
        yield effect
        for body in reversed(bodies_of(effect)):
            if id(body) not in seen:
                seen.add(id(body))
                waiting.append(iter(body))
