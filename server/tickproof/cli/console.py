"""Standard output and standard error, whatever they lead to."""

import io
import os
import sys
from typing import TextIO

from tickproof.render import escape
from tickproof.render.text.style import GLYPHS, Style


def prepare() -> None:
    """Makes printing safe under any locale, and where the caller has closed a stream."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def style_of(stream: TextIO) -> Style:
    colour = _takes_escapes(stream) and not os.environ.get("NO_COLOR")
    encoding = stream.encoding or "ascii"
    unicode = b"?" not in GLYPHS.encode(encoding, "replace")
    return Style(colour, unicode, _columns(stream) or Style().columns)


def write(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


def write_file(content: bytes, text: str) -> None:
    """A file's exact bytes, except to a terminal, which would obey the control characters in them."""
    if sys.stdout.isatty():
        write(escape.terminal_lines(text))
        return
    sys.stdout.flush()
    view = memoryview(content)
    while view:  # an unbuffered stream may take only a part
        view = view[sys.stdout.buffer.write(view) :]
    sys.stdout.buffer.flush()


def tell(text: str) -> None:
    """Writes rendered text to standard error."""
    sys.stderr.write(text)
    sys.stderr.flush()


def complaint(message: str) -> str:
    return f"tickproof: error: {escape.terminal(message)}\n"


def complain(message: str) -> None:
    tell(complaint(message))


class Progress:
    """One line on standard error that is written over, if that is a terminal."""

    def __init__(self) -> None:
        self._is_wanted = _takes_escapes(sys.stderr)
        self._shown = ""

    def show(self, text: str) -> None:
        # A line that wrapped could not be erased, and a character may take two columns.
        room = (_columns(sys.stderr) or 80) - 1
        text = escape.terminal(text)[: room if text.isascii() else room // 2]
        if self._is_wanted and text != self._shown:
            tell(f"\r\x1b[K{text}")
            self._shown = text

    def clear(self) -> None:
        self.show("")


def _takes_escapes(stream: TextIO) -> bool:
    if not stream.isatty() or os.environ.get("TERM") == "dumb":
        return False
    # The old Windows console prints escape sequences as they are; the newer terminals announce themselves.
    return os.name != "nt" or any(name in os.environ for name in ("WT_SESSION", "TERM_PROGRAM", "TERM"))


def _columns(stream: TextIO) -> int:
    try:
        return os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        return 0
