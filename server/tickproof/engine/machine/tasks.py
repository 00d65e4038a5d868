"""How far one thread has come."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from tickproof.engine.findings import Instance, Step
from tickproof.engine.machine.history import Gain, Rest, shifted
from tickproof.engine.machine.instructions import Instruction
from tickproof.model.program import Every


class Round(NamedTuple):
    """An iteration of an `every`."""

    every: Every
    release: int
    start: int | None = None  # of its first timed statement; noted only where it moves the next release


@dataclass(eq=False, slots=True)
class Task:
    index: int
    core: int  # into Machine.awake
    level: int  # of its own priority, among all that the program has
    is_handler: bool
    rank: int = 0
    at: Instruction | None = None  # its next step; None once it has ended
    iteration: tuple[int, ...] = ()
    ready: int = 0
    rounds: tuple[Round, ...] = ()  # that it is in, outermost first
    worked: int = 0  # how many of those have run a timed statement
    last_round: Round | None = None
    phases: tuple[tuple[int, int], ...] = ()  # by the id of each `every` whose phase was unknown
    last: Step | None = None
    pause: Rest | None = None  # the last that it has passed since its last step
    leeway: tuple[int, int] = (0, 0)  # how much sooner and later that could have ended
    spent: int = 0  # on the timed statement that is under way
    need: int = 0  # how long the chooser means that to take; 0 if it has not been asked
    in_turn: bool = False
    has_run: bool = False  # a timed statement, in this turn
    critical: int = 0  # how many such blocks it is in
    exclusive: int = 0
    held: tuple[int, ...] = ()  # mutexes
    blocked: tuple[int, int | None] | None = None  # since when, and by which thread
    pieces: list[int] = field(default_factory=list)  # the times at which it got and lost the processor

    @property
    def instance(self) -> Instance:
        assert self.at
        return Instance(self.index, self.at.statement.id, self.iteration)

    def copy(self) -> Task:
        twin = Task(*_fields(self))
        twin.pieces = self.pieces[:]
        return twin

    def is_like(self, other: Task) -> bool:
        """In all that bears on what happens next, or on how that is written down."""
        return _state(self) == _state(other)

    def move_on(self, gain: Gain, laps: int, lap: int) -> None:
        """To where it is after so many more laps of that length."""
        depth, time = len(gain.outer), laps * lap
        added = {depth: laps * gain.iterations}
        self.iteration = (*gain.outer, self.iteration[depth] + added[depth], *self.iteration[depth + 1 :])
        self.ready += time
        self.rounds = tuple(
            [_later(each, time) if each.every.id == gain.loop else each for each in self.rounds]
        )
        self.last = self.last and shifted(self.last, time, added)
        self.pause = self.pause and shifted(self.pause, time, added)
        self.blocked = self.blocked and (self.blocked[0] + time, self.blocked[1])
        self.pieces = [each + time for each in self.pieces]


_fields = attrgetter(*Task.__slots__)
_state = attrgetter(
    "at", "iteration", "ready", "rounds", "worked", "need", "in_turn", "has_run", "blocked", "pieces"
)  # the blocks that it is in follow from `at`


def _later(round: Round, time: int) -> Round:
    return Round(round.every, round.release + time, None if round.start is None else round.start + time)
