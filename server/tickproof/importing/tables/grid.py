"""What every kind of file is read into."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tickproof.importing.problems import Refused

MOST_BYTES = 10_000_000
MOST_UNPACKED_BYTES = 50_000_000
MOST_ROWS = 20_000  # that are not empty
MOST_CELLS = 2_000_000
LONGEST_CELL = 2_000  # characters; more than any figure or list needs

_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|</?[bi]>|[\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff\xad\x1a]"
)
_WRAPPED = re.compile(r"\*\*(.+?)\*\*|`([^`]+)`|^\*([^*]+)\*$|^=\"(.*)\"$|^'(?=[\d.])")


class Cell(NamedTuple):
    text: str = ""
    is_number: bool = False  # a workbook's own, so a point in it is a decimal point
    fault: str = ""  # why its value cannot be known


class Row(NamedTuple):
    number: int  # from 1, as the file counts them
    cells: Sequence[Cell]

    def at(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else EMPTY

    @property
    def texts(self) -> list[str]:
        return [cell.text for cell in self.cells if cell.text]


class Grid(NamedTuple):
    """A sheet, or one table of a text. It has no empty rows."""

    name: str
    rows: Sequence[Row]
    separator: str = ""
    prose: Sequence[str] = ()  # the lines around it


EMPTY = Cell()


def text_cell(text: str) -> Cell:
    """Without the marks of emphasis, and those that keep a spreadsheet from changing a value."""
    if text.isalnum() or not text:
        return Cell(text)
    text = _INVISIBLE.sub("", text).strip()
    for _ in range(2 if len(text) <= LONGEST_CELL else 0):
        text = _WRAPPED.sub(lambda match: "".join(filter(None, match.groups())), text).strip()
    return Cell(text)


def check_size(rows: int, cells: int) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (cells, MOST_CELLS, "cells")):
        if count > most:
            raise Refused(f"there are more than {most:,} {what}, which is the limit; import a part of them")
