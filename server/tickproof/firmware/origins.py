"""What ties a Program to the firmware that it was made from. It is plain data, and needs no parser."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from tickproof.firmware.places import Place, SourceFile
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import Lines, Sheet


class Request(NamedTuple):
    paths: tuple[str, ...]
    defines: tuple[tuple[str, str], ...] = ()
    word_size: int | None = None
    seeks_conflicts: bool = False
    bound: int | None = None


class Atlas(Lines):
    """Many files, one after another. A position is that within its file."""

    def __init__(self, files: Iterable[SourceFile]) -> None:
        self.sheets: list[Sheet] = []
        self.text, start = "", 1  # an empty span at 0 is the whole program
        for file in files:
            self.sheets.append(Sheet(file.path, file.lines, start))
            start += len(file.text) + 1
        self.text = "".join(f"\n{each.lines.text}" for each in self.sheets)
        self.starts = [0]
        self._bases = [each.start for each in self.sheets]
        self._by_path = {each.path: each for each in self.sheets}

    def sheet(self, offset: int) -> Sheet:
        return self.sheets[bisect_right(self._bases, offset) - 1] if offset else Sheet(None, Lines(""), 0)

    def position(self, offset: int) -> tuple[int, int]:
        sheet = self.sheet(offset)
        return sheet.lines.position(offset - sheet.start)

    def span(self, place: Place | None) -> Span:
        sheet = self._by_path.get(place.file.path) if place else None
        return Span(sheet.start + place.start, sheet.start + place.end) if sheet and place else Span(0, 0)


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
    blocks: bool


@dataclass(frozen=True)
class Origins:
    threads: tuple[FoundThread, ...] = ()
    unfollowed: tuple[Unfollowed, ...] = ()
    assumptions: tuple[str, ...] = ()
    systems: tuple[str, ...] = ()
    word_size: int = 4
    variables: Mapping[str, str] = field(default_factory=dict)  # the C name of each variable of the Program
    orders: frozenset[str] = frozenset()  # those that stand for conflicts, and not for races
    sides: Mapping[tuple[str, int], tuple[Side, ...]] = field(
        default_factory=dict
    )  # by variable and statement
    harms: Mapping[tuple[int, int], str] = field(default_factory=dict)  # by the sites of victim and intruder
    # Overlaps that the model may wrongly rule out, each with the reason.
    unsure: Mapping[tuple[int, int], str] = field(default_factory=dict)
    incomplete: str | None = None  # why not every possible race is in the Program
    doubts: Mapping[int | None, str] = field(
        default_factory=dict
    )  # why no time is proved, by thread; None is assertions
    loose: str | None = None  # why a missed time may be the model's alone
    seeks_conflicts: bool = False
