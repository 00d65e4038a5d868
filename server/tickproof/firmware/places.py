"""Places in the user's sources, and what is said about them."""

from dataclasses import dataclass
from functools import cached_property
from os.path import basename
from typing import Literal, NamedTuple

from tickproof.syntax.lines import Lines


@dataclass(frozen=True, eq=False)
class SourceFile:
    path: str
    text: str

    @cached_property
    def lines(self) -> Lines:
        return Lines(self.text)


class Place(NamedTuple):
    file: SourceFile
    start: int
    end: int

    @property
    def brief(self) -> str:
        """`main.c:12`."""
        return f"{basename(self.file.path)}:{self.file.lines.position(self.start)[0] + 1}"

    @property
    def order(self) -> tuple[str, int]:
        return self.file.path, self.start


GapKind = Literal["pointer", "call", "callback", "assembly", "guard", "syntax", "size", "limit"]


class Gap(NamedTuple):
    """Something that could not be followed."""

    kind: GapKind
    message: str
    place: Place
    hides: bool = True  # it could hide a race


class Refusal(Exception):
    """The firmware cannot be checked as it is given. The message is for the user."""

    def __init__(self, code: str, message: str, place: Place | None = None, hint: str | None = None) -> None:
        super().__init__(message)
        self.code, self.message, self.place, self.hint = code, message, place, hint
