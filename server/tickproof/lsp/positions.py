"""Between offsets in a text and the client's positions, which count UTF-8, UTF-16 or UTF-32 code units."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

from lsprotocol import types

from tickproof.syntax.diagnostic import Edit, Span
from tickproof.syntax.lines import Lines

# The code points from which a character takes one more code unit.
_WIDER_FROM = {"utf-8": (0x80, 0x800, 0x10000), "utf-16": (0x10000,), "utf-32": ()}


class Positions:
    def __init__(self, lines: Lines, encoding: str) -> None:
        self._lines = lines
        self._wider_from = _WIDER_FROM[encoding]
        self._columns: dict[int, Sequence[int]] = {}

    def offset(self, position: types.Position) -> int:
        """A position past the end of its line, or of the text, is that end."""
        if position.line >= len(self._lines.starts):
            return len(self._lines.text)
        column = bisect_right(self._columns_of(position.line), position.character) - 1
        return self._lines.starts[position.line] + column

    def span(self, range_: types.Range) -> Span:
        return Span(*sorted((self.offset(range_.start), self.offset(range_.end))))

    def line_and_column(self, offset: int) -> tuple[int, int]:
        line, column = self._lines.position(offset)
        columns = self._columns_of(line)
        return line, columns[min(column, len(columns) - 1)]

    def position(self, offset: int) -> types.Position:
        return types.Position(*self.line_and_column(offset))

    def range(self, span: Span) -> types.Range:
        return types.Range(self.position(span.start), self.position(span.end))

    def edits(self, edits: Iterable[Edit]) -> list[types.TextEdit]:
        return [types.TextEdit(self.range(edit.span), edit.text) for edit in edits]

    def _columns_of(self, line: int) -> Sequence[int]:
        """The client's column of each character of the line, and of its end."""
        if line not in self._columns:
            content = self._lines.content(line)
            if content.isascii():
                self._columns[line] = range(len(content) + 1)
            else:
                widths = (1 + bisect_right(self._wider_from, ord(character)) for character in content)
                self._columns[line] = [0, *accumulate(widths)]
        return self._columns[line]
