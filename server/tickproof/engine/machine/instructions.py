"""Each thread as linked instructions, so that its place is plain data: an instruction and loop counters."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Any, Literal

from tickproof.engine.claims.checks import uses_values
from tickproof.model.program import (
    Branch,
    Ensure,
    Every,
    Loop,
    Program,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    walk,
)

Kind = Literal["timed", "sleep", "sleep_until", "ensure", "either", "enter", "release", "repeat"]
_KINDS: dict[type, Kind] = {Timed: "timed", Sleep: "sleep", SleepUntil: "sleep_until", Ensure: "ensure"}
_TIMES = {"timed": "duration", "sleep": "length", "sleep_until": "time"}


@dataclass(eq=False, slots=True)
class Instruction:
    kind: Kind
    statement: Any  # of the class that goes with `kind`; a timed `if` is its test
    loops: tuple[Loop | Every, ...]  # around it; a `release` and a `repeat` are inside their own
    next: Instruction | None  # None is the end of the thread
    other: Instruction | None = None  # a branch's `else`, or where a `repeat` goes back to
    branch: Branch | None = None

    @property
    def has_range(self) -> bool:
        """Whether it leaves a choice of times."""
        if self.kind == "release":
            return bool(self.statement.jitter)
        times = getattr(self.statement, _TIMES.get(self.kind, ""), (0, 0))
        return times[0] != times[1]


class Layout:
    """A program made ready to run. Any number of machines may share it."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.with_values = uses_values(program)
        # By thread and statement id. An `every` is its release.
        self.instructions: list[dict[int, Instruction]] = [{} for _ in program.threads]
        self.entries = [
            _lay(thread.body, (), None, found)
            for thread, found in zip(program.threads, self.instructions, strict=True)
        ]


def last_fixed_time(loop: Loop | Every) -> float:
    """From then on, the body of the loop does the same whatever the clock says."""
    times = [
        inf if isinstance(statement, Every) else statement.time.high
        for statement in walk(loop.body)
        if isinstance(statement, Every | SleepUntil)
    ]
    return max(times, default=0)


def _lay(
    body: tuple[Statement, ...],
    loops: tuple[Loop | Every, ...],
    after: Instruction | None,
    found: dict[int, Instruction],
) -> Instruction | None:
    for statement in reversed(body):
        if isinstance(statement, Loop | Every):
            after = _lay_loop(statement, loops, after, found)
        elif isinstance(statement, Branch):
            then, otherwise = (
                _lay(arm, loops, after, found) for arm in (statement.then, statement.otherwise)
            )
            kind: Kind = "timed" if statement.test else "either"
            after = Instruction(kind, statement.test or statement, loops, then, otherwise, statement)
            found[statement.id] = after
        else:
            after = found[statement.id] = Instruction(_KINDS[type(statement)], statement, loops, after)
    return after


def _lay_loop(
    loop: Loop | Every,
    outer: tuple[Loop | Every, ...],
    after: Instruction | None,
    found: dict[int, Instruction],
) -> Instruction | None:
    if loop.count == 0:
        return after
    loops = (*outer, loop)
    repeat = Instruction("repeat", loop, loops, after)
    repeat.other = _lay(loop.body, loops, repeat, found)
    if isinstance(loop, Every):
        repeat.other = found[loop.id] = Instruction("release", loop, loops, repeat.other)
    return after if repeat.other is repeat else Instruction("enter", loop, outer, repeat.other)
