"""The statements of the draft, before they are grouped into blocks and printed. Times are ticks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from tickproof.firmware.draft.races.marks import Mark
from tickproof.firmware.draft.races.updates import Likeness
from tickproof.firmware.follow.effects import Spawn
from tickproof.firmware.follow.threads import Thread
from tickproof.firmware.follow.values import Cell, Guards, Handle
from tickproof.firmware.places import Place


@dataclass(eq=False)
class Part:
    """By itself, the edge of a block."""

    guards: Guards
    place: Place


@dataclass(eq=False)
class Step(Part):
    low: int = 1
    high: int | None = None
    label: str | None = None
    marks: list[Mark] = field(default_factory=list)
    reads: set[Likeness] = field(default_factory=set)  # with which an update begins
    is_given: bool = False  # by an annotation or a delay
    is_open: bool = False  # it stands for a pause, so even a cooperative thread can be cut into there

    @property
    def is_idle(self) -> bool:
        return not (self.marks or self.reads or self.is_given or self.high)


@dataclass(eq=False)
class Nap(Part):
    low: int = 0
    high: int | None = None
    is_wait: bool = False  # for something that is no event


@dataclass(eq=False)
class Signal(Part):
    word: str  # "signal" or "wait"
    event: Handle | Thread  # a thread stands for its own making


@dataclass(eq=False)
class Tick(Part):
    """The wait for the next period or, with no length, the reading of the clock from which periods count."""

    clock: Cell
    length: int | None = None
    value: str = "now"  # to which the clock is set


@dataclass(eq=False)
class Birth(Part):
    spawn: Spawn | None  # None is the start of the scheduler, or what may enable a handler


@dataclass(eq=False)
class Fork(Part):
    arms: list[list[Part]]


@dataclass(eq=False)
class Loop(Part):
    head: str  # such as "loop *" or "every 5ms"
    body: list[Part]
    label: str | None = None

    @property
    def is_endless(self) -> bool:
        return self.head == "loop"


def within(part: Part) -> Sequence[list[Part]]:
    return part.arms if isinstance(part, Fork) else (part.body,) if isinstance(part, Loop) else ()


def leaves(parts: Sequence[Part]) -> Iterator[Part]:
    for part in parts:
        if inner := within(part):
            for body in inner:
                yield from leaves(body)
        else:
            yield part


def steps(parts: Sequence[Part]) -> list[Step]:
    return [each for each in leaves(parts) if isinstance(each, Step)]


def rewritten(parts: Sequence[Part], rewrite: Callable[[Part], list[Part]]) -> list[Part]:
    """With each leaf replaced."""
    found: list[Part] = []
    for part in parts:
        if isinstance(part, Fork):
            found.append(replace(part, arms=[rewritten(arm, rewrite) for arm in part.arms]))
        elif isinstance(part, Loop):
            found.append(replace(part, body=rewritten(part.body, rewrite)))
        else:
            found += rewrite(part)
    return found


def shows(parts: Sequence[Part]) -> bool:
    """Whether anything of them is printed, other than blocks."""
    return any(isinstance(each, Step | Nap | Signal) for each in leaves(parts))


def is_trap(part: Part) -> bool:
    """An endless loop that does nothing."""
    return (
        isinstance(part, Loop) and part.is_endless and all(type(p) in (Part, Birth) for p in leaves([part]))
    )


def depth(parts: Sequence[Part]) -> int:
    return max((1 + depth(body) for part in parts for body in within(part)), default=0)
