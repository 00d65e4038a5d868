"""A file's code after preprocessing."""

from bisect import bisect_right
from typing import NamedTuple

from tickproof.firmware.places import Place, SourceFile


class Annotation(NamedTuple):
    text: str
    place: Place


class Expanded:
    """Offsets into it count bytes of UTF-8, as tree-sitter does."""

    def __init__(self, file: SourceFile, is_cpp: bool) -> None:
        self.file, self.is_cpp = file, is_cpp
        self.annotations: list[tuple[int, Annotation]] = []
        self.depth = 0  # of the braces that are open
        self._pieces: list[bytes] = []
        self._starts: list[int] = []
        self._origins: list[tuple[Place, bool]] = []
        self._size = 0

    @property
    def code(self) -> bytes:
        return b"".join(self._pieces)

    def add(self, text: str, origin: Place, is_verbatim: bool) -> None:
        if is_verbatim and not text.isascii():
            for offset, letter in enumerate(text, origin.start):
                self.add(letter, Place(origin.file, offset, offset + 1), letter.isascii())
        elif text:
            self._pieces.append(text.encode(errors="replace"))
            self._starts.append(self._size)
            self._origins.append((origin, is_verbatim))
            self._size += len(self._pieces[-1])

    def annotate(self, annotation: Annotation) -> None:
        self.annotations.append((self._size, annotation))

    def place(self, start: int, end: int) -> Place:
        """What a macro made is at the use of that macro."""
        if not self._starts:
            return Place(self.file, 0, 0)
        first, last = (bisect_right(self._starts, offset) - 1 for offset in (start, max(start, end - 1)))
        (opening, is_verbatim), (closing, ends_verbatim) = self._origins[first], self._origins[last]
        begin = (
            min(opening.start + start - self._starts[first], opening.end) if is_verbatim else opening.start
        )
        stop = min(closing.start + end - self._starts[last], closing.end) if ends_verbatim else closing.end
        return Place(opening.file, begin, max(begin, stop) if closing.file is opening.file else opening.end)
