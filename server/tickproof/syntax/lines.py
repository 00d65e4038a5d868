"""Between offsets and lines. Only LF, CRLF and a lone CR end a line, as in editors."""

import re
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from tickproof.syntax.diagnostic import Edit

LINE_END = re.compile(r"\r\n|\r|\n")


class Sheet(NamedTuple):
    """The file that an offset is in, where a text is made of several. With no path, it is the whole text."""

    path: str | None
    lines: "Lines"
    start: int


class Lines:
    """Lines and columns count from 0, in characters."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.starts = [0, *(match.end() for match in LINE_END.finditer(text))]

    def position(self, offset: int) -> tuple[int, int]:
        line = bisect_right(self.starts, offset) - 1
        return line, offset - self.starts[line]

    def sheet(self, offset: int) -> Sheet:
        return Sheet(None, self, 0)

    def content(self, line: int) -> str:
        end = self.starts[line + 1] if line + 1 < len(self.starts) else len(self.text)
        return self.text[self.starts[line] : end].rstrip("\r\n")

    @property
    def line_end(self) -> str:
        """The text's first line end, which new lines should share."""
        match = LINE_END.search(self.text)
        return match.group() if match else "\n"


def apply_edits(text: str, edits: Iterable[Edit]) -> str:
    """The edits must not overlap."""
    pieces = []
    done = 0
    for span, replacement in sorted(edits, key=lambda edit: edit.span):
        pieces += [text[done : span.start], replacement]
        done = span.end
    return "".join(pieces) + text[done:]
