"""What happens in a move. An iteration has 0 for a folded loop: the `lap` marks count those."""

from dataclasses import dataclass
from typing import NamedTuple

from tests.oracle.layout import Node

Values = tuple[tuple[str, int], ...]
Check = tuple[str, int | None, int]  # kind, thread, id


class Mark(NamedTuple):
    """`start` and `end` of a timed statement, a sleep or the wait for a release; `release`; `lap`; `call`."""

    kind: str
    node: Node
    iteration: tuple[int, ...]
    at: int = 0  # from the end of the move; sleeps and releases are passed ahead of their time


class Computed(NamedTuple):
    """Follows the end of a timed statement, in a program that checks values."""

    values: Values
    returned: Values


class Checked(NamedTuple):
    check: Check
    iteration: tuple[int, ...]
    held: bool
    values: Values = ()


class Responded(NamedTuple):
    every: tuple[int, int]  # thread, id
    time: int


class Counted(NamedTuple):
    event: str
    count: int


class Overlap(NamedTuple):
    """Two timed statements are both under way."""

    first: Node
    second: Node


@dataclass(frozen=True, eq=False, slots=True)
class Move:
    """One call, or a stretch of time in which no core changes its thread. Equal moves are one object."""

    ticks: int
    running: tuple[int, ...]  # the threads that had a processor
    events: tuple
    steps: int  # timed statements that ended
    is_cut: bool  # a prefix may end here
