"""Each thread as linked instructions, so that its place is plain data: an instruction and loop counters."""

from __future__ import annotations

from dataclasses import dataclass
from math import inf
from typing import Any, Literal

from tickproof.engine.claims.checks import uses_values
from tickproof.model.program import (
    Block,
    Branch,
    Ensure,
    Every,
    Loop,
    Program,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    Wait,
    walk,
)

Kind = Literal[
    "timed",
    "signal",
    "wait",
    "open",
    "close",
    "sleep",
    "sleep_until",
    "ensure",
    "either",
    "enter",
    "may_stop",
    "release",
    "repeat",
]
Loops = tuple[Loop | Every, ...]

_KINDS: dict[type, Kind] = {
    Timed: "timed",
    Sleep: "sleep",
    SleepUntil: "sleep_until",
    Ensure: "ensure",
    Signal: "signal",
    Wait: "wait",
}
_STEPS = ("timed", "signal", "wait", "open", "close")
_TIMES = {"timed": "duration", "sleep": "length", "sleep_until": "time"}


@dataclass(eq=False, slots=True)
class Instruction:
    kind: Kind
    statement: Any  # of the class that goes with `kind`; a timed `if` is its test
    loops: Loops  # around it; a `release`, a `may_stop` and a `repeat` are inside their own
    next: Instruction | None  # None is the end of the thread
    other: Instruction | None = None  # an `else`, the way out of a `loop *`, or where a `repeat` goes back to
    branch: Branch | None = None
    is_step: bool = False  # it needs the processor: a timed statement or a call

    @property
    def has_range(self) -> bool:
        """Whether it leaves a choice of times."""
        if self.kind == "release":
            every = self.statement
            return bool(every.jitter or every.spread or every.sporadic or every.late == "skip")
        times = getattr(self.statement, _TIMES.get(self.kind, ""), (0, 0))
        return times[0] != times[1]


class Layout:
    """A program made ready to run. Any number of machines may share it."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.with_values = uses_values(program)
        # By thread and statement id. An `every` is its release, and a block its start.
        self.instructions: list[dict[int, Instruction]] = []
        self.closings: list[Instruction] = []  # the ends of blocks
        self.entries: list[Instruction | None] = []
        for thread in program.threads:
            self.instructions.append({})
            self._sleep_is_call = program.is_preemptive and not thread.is_handler
            self.entries.append(self._lay(thread.body, (), None))
        kinds = {at.kind for each in self.instructions for at in each.values()}
        self.may_block = "wait" in kinds or bool(program.mutexes)
        # A timed statement that has started runs to its end, and nothing else needs the processor.
        self.is_plain = not program.may_overlap and kinds.isdisjoint(_STEPS[1:])
        self.cores = {
            core: place for place, core in enumerate(sorted({each.core for each in program.threads}))
        }
        priorities = {thread.priority for thread in program.threads}
        priorities.update(mutex.ceiling for mutex in program.mutexes if mutex.ceiling is not None)
        self.levels = {priority: level for level, priority in enumerate(sorted(priorities))}

    def _lay(
        self, body: tuple[Statement, ...], loops: Loops, after: Instruction | None
    ) -> Instruction | None:
        for statement in reversed(body):
            if isinstance(statement, Loop | Every):
                after = self._lay_loop(statement, loops, after)
            elif isinstance(statement, Branch):
                then, otherwise = (
                    self._lay(arm, loops, after) for arm in (statement.then, statement.otherwise)
                )
                after = self._add(
                    "timed" if statement.test else "either", statement.test or statement, loops, then
                )
                after.other, after.branch = otherwise, statement
            elif isinstance(statement, Block):
                self.closings.append(self._add("close", statement, loops, after))
                inner = self._lay(statement.body, loops, self.closings[-1])
                after = self._add("open", statement, loops, inner)
            else:
                after = self._add(_KINDS[type(statement)], statement, loops, after)
        return after

    def _lay_loop(self, loop: Loop | Every, outer: Loops, after: Instruction | None) -> Instruction | None:
        if loop.count == 0:
            return after
        loops = (*outer, loop)
        repeat = Instruction("repeat", loop, loops, after)
        first = self._lay(loop.body, loops, repeat)
        if isinstance(loop, Every):
            first = self._add("release", loop, loops, first)
        elif first is repeat:
            return after
        elif loop.may_stop:
            first = self._add("may_stop", loop, loops, first)
            first.other = after
        repeat.other = first
        return Instruction("enter", loop, outer, first)

    def _add(self, kind: Kind, statement: Statement, loops: Loops, after: Instruction | None) -> Instruction:
        is_step = kind in _STEPS or (kind == "sleep" and self._sleep_is_call)
        at = self.instructions[-1][statement.id] = Instruction(kind, statement, loops, after, is_step=is_step)
        return at


def last_fixed_time(loop: Loop | Every) -> float:
    """From then on, the body of the loop does the same whatever the clock says."""
    times = [
        inf if isinstance(statement, Every) else statement.time.high
        for statement in walk(loop.body)
        if isinstance(statement, Every | SleepUntil)
    ]
    return max(times, default=0)


def may_still_work(at: Instruction, iteration: tuple[int, ...], every: Every) -> bool:
    """Whether a timed statement can come before this iteration of the `every` is over."""
    under_way = {loop.id: number for loop, number in zip(at.loops, iteration, strict=True)}
    todo: list[Instruction | None] = [at]
    seen = set()
    while todo:
        next = todo.pop()
        if next is None or next in seen or (next.kind == "repeat" and next.statement is every):
            continue
        if next.kind == "timed":
            return True
        seen.add(next)
        if next.kind == "repeat":
            count = next.statement.count
            todo += [next.next] * (count is not None) + [next.other] * (
                under_way.get(next.statement.id, 0) != count
            )
        else:
            todo += next.next, next.other
    return False
