"""What the terminal can show."""

import unicodedata
from typing import NamedTuple

_COLOURS = {
    "error": "1;31",
    "violated": "1;31",
    "invalid": "1;31",
    "warning": "1;33",
    "unknown": "1;33",
    "bounded": "1;36",
    "info": "1;36",
    "note": "1;36",
    "hint": "1;36",
    "help": "1;32",
    "proved": "1;32",
    "frame": "1;34",
    "strong": "1",
    "faint": "2",
}
GLYPHS = "─┤·░"


class Style(NamedTuple):
    colour: bool = False
    unicode: bool = True
    columns: int = 100

    def paint(self, role: str | None, text: str) -> str:
        return f"\x1b[{_COLOURS[role]}m{text}\x1b[0m" if self.colour and role and text else text

    @property
    def glyphs(self) -> str:
        """For running, for the end of a run, for sleeping, and for being blocked on a mutex."""
        return GLYPHS if self.unicode else "-|.#"


def width(text: str) -> int:
    """The columns that printable text takes."""
    if text.isascii():
        return len(text)
    return sum(
        0
        if unicodedata.category(each) in ("Mn", "Me", "Cf")
        else 1 + (unicodedata.east_asian_width(each) in "WF")
        for each in text
    )


def pad(text: str, columns: int) -> str:
    return text + " " * (columns - width(text))


def table(rows: list[list[str]], left: int, style: Style) -> list[str]:
    """The first row is the heading. Columns after the first `left` are set to the right."""
    widths = [max(map(width, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            pad(cell, size) if index < left else " " * (size - width(cell)) + cell
            for index, (cell, size) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]
    return [style.paint("strong", lines[0]), *lines[1:]]
