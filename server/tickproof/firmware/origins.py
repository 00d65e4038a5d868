"""What ties a Program to the firmware that it was made from. It is plain data, and needs no parser."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from tickproof.firmware.places import Place
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import Lines, Sheet


class Request(NamedTuple):
    paths: tuple[str, ...]
    defines: tuple[tuple[str, str], ...] = ()
    word_size: int | None = None
    seeks_conflicts: bool = False
    bound: int | None = None


class Atlas(Lines):
    """The files that something is said about, one after another. A position is that within its file."""

    def __init__(self) -> None:
        self.sheets: list[Sheet] = []
        self.starts = [0]
        self._by_path: dict[str, Sheet] = {}
        self._end = 1  # an empty span at 0 is the whole program

    @cached_property
    def text(self) -> str:  # type: ignore[override]
        """Not to be asked for until all the spans have been made."""
        return "".join(f"\n{each.lines.text}" for each in self.sheets)

    def sheet(self, offset: int) -> Sheet:
        position = bisect_right(self.sheets, offset, key=attrgetter("start"))
        return self.sheets[position - 1] if position else Sheet(None, Lines(""), 0)

    def position(self, offset: int) -> tuple[int, int]:
        sheet = self.sheet(offset)
        return sheet.lines.position(offset - sheet.start)

    def span(self, place: Place | None) -> Span:
        if place is None:
            return Span(0, 0)
        if place.file.path not in self._by_path:
            self.sheets.append(Sheet(place.file.path, place.file.lines, self._end))
            self._by_path[place.file.path] = self.sheets[-1]
            self._end += len(place.file.text) + 1
        start = self._by_path[place.file.path].start
        return Span(start + place.start, start + place.end)


class FoundThread(NamedTuple):
    name: str
    kind: str  # "main", "thread", "callback" or "handler"
    priority: int | None  # as the sources give it; None if it is not known
    core: int | None
    span: Span


class Unfollowed(NamedTuple):
    kind: str
    message: str
    span: Span
    hides: bool  # it could hide a race


class Side(NamedTuple):
    """One of the two accesses of a race."""

    site: int  # the same for all that differ only in their places
    thread: str
    kind: str  # "read", "write" or "update"
    span: Span
    read: Span | None  # with which an update begins
    size: int | None
    guards: tuple[str, ...]  # held throughout
    calls: tuple[tuple[str, Span], ...]  # each function with where it is called, from the thread's own on
    blocks: bool  # the thread may sleep or wait during the update


class Trust(NamedTuple):
    """How far the Program's times stand for those of the firmware."""

    doubt: str | None = None  # why a proof does not carry over
    looseness: str | None = None  # why a violation may not


@dataclass(frozen=True)
class Origins:
    threads: tuple[FoundThread, ...] = ()
    unfollowed: tuple[Unfollowed, ...] = ()
    assumptions: tuple[str, ...] = ()
    systems: tuple[str, ...] = ()
    word_size: int = 4
    headers: tuple[str, ...] = ()  # that were found beside the paths given
    variables: Mapping[str, str] = field(default_factory=dict)  # the C name of each variable of the Program
    orders: frozenset[str] = frozenset()  # those that stand for conflicts, and not for races
    # By variable and statement.
    sides: Mapping[tuple[str, int], tuple[Side, ...]] = field(default_factory=dict)
    harms: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by the sites of victim and intruder
    # Overlaps that the model may wrongly rule out, each with the reason.
    unsure: Mapping[tuple[int, int], str] = field(default_factory=dict)
    incomplete: str | None = None  # why not every possible race is in the Program
    deadlines: tuple[Trust, ...] = ()  # of each thread of the Program
    times: Trust = field(default_factory=Trust)  # of all together, for assertions, overflows and conflicts
    deadlock: Trust = field(default_factory=Trust)
    blocking: frozenset[str] = frozenset()  # events whose sender waits when they are full
    seeks_conflicts: bool = False
