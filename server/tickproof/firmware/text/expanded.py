"""A file's code after preprocessing."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from tickproof.firmware.places import Place, SourceFile
from tickproof.firmware.text.macros import Macro


class Annotation(NamedTuple):
    text: str
    place: Place


@dataclass(eq=False)
class Stretch:
    """The code between two directives, for given macros."""

    place: Place
    code: str  # of the whole file
    uses: list[tuple[int, int, str | None]]  # of macros
    opened: int  # how many more braces it opens than it closes
    names: set[str]  # on whose being macros or not all this depends
    macros: dict[str, Macro]  # those that were

    def holds_for(self, macros: Mapping[str, Macro]) -> bool:
        return {name: macros[name] for name in macros.keys() & self.names} == self.macros


Piece = Stretch | Annotation


class Expanded:
    """Offsets into it count bytes of UTF-8, as tree-sitter does."""

    def __init__(self, file: SourceFile, is_cpp: bool, pieces: Iterable[Piece]) -> None:
        self.file, self.is_cpp = file, is_cpp
        self.annotations: list[tuple[int, Annotation]] = []
        self._pieces: list[bytes] = []
        self._starts: list[int] = []
        self._origins: list[tuple[Place, bool]] = []
        self._size = 0
        for piece in pieces:
            if isinstance(piece, Stretch):
                self._add_stretch(piece)
            else:
                self.annotations.append((self._size, piece))
        self.code = b"".join(self._pieces)
        self._pieces.clear()

    def _add_stretch(self, stretch: Stretch) -> None:
        (file, done, end), code = stretch.place, stretch.code
        for start, stop, result in stretch.uses:
            if result is not None:
                self._add(code[done:start], Place(file, done, start), True)
                self._add(f" {result} ", Place(file, start, stop), False)
                done = stop
        self._add(code[done:end], Place(file, done, end), True)
        self._add("\n", Place(file, end, end), False)

    def _add(self, text: str, origin: Place, is_verbatim: bool) -> None:
        if is_verbatim and not text.isascii():
            for offset, letter in enumerate(text, origin.start):
                self._add(letter, Place(origin.file, offset, offset + 1), letter.isascii())
        elif text:
            self._pieces.append(text.encode(errors="replace"))
            self._starts.append(self._size)
            self._origins.append((origin, is_verbatim))
            self._size += len(self._pieces[-1])

    def place(self, start: int, end: int) -> Place:
        """What a macro made is at the use of that macro."""
        if not self._starts:
            return Place(self.file, 0, 0)
        first = bisect_right(self._starts, start) - 1
        last = max(bisect_right(self._starts, end - 1, first) - 1, first)
        if first == last and self._origins[first][1]:
            (file, begin, stop), skipped = self._origins[first][0], self._starts[first]
            return Place(file, min(begin + start - skipped, stop), min(begin + end - skipped, stop))
        (opening, is_verbatim), (closing, ends_verbatim) = self._origins[first], self._origins[last]
        begin = (
            min(opening.start + start - self._starts[first], opening.end) if is_verbatim else opening.start
        )
        stop = min(closing.start + end - self._starts[last], closing.end) if ends_verbatim else closing.end
        return Place(opening.file, begin, max(begin, stop) if closing.file is opening.file else opening.end)
