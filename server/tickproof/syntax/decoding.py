"""Bytes to text and back, for files as people save them."""

import codecs
from typing import NamedTuple

from tickproof.syntax import limits
from tickproof.syntax.lines import Lines

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_SAVE_AGAIN = "save it as UTF-8"

MOST_BYTES = 4 * limits.CHARACTERS + 4  # a reader needs no more than one byte past this


class DecodeError(ValueError):
    """The bytes are not a text that can be read. The message is for the user."""


class Decoded(NamedTuple):
    text: str  # with no byte-order mark, and its line ends as they were
    encoding: str
    mark: bytes = b""
    note: str | None = None  # for the user, where the encoding was a guess

    def encode(self, text: str) -> bytes:
        """Raises UnicodeEncodeError for a character that the file's encoding lacks."""
        return self.mark + text.encode(self.encoding)


def decode(data: bytes) -> Decoded:
    if len(data) > MOST_BYTES:
        raise DecodeError(f"the file is too large: the limit is {limits.CHARACTERS:,} characters")
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return Decoded(_read(data[len(mark) :], encoding), encoding, mark)
    if b"\0" in data:
        encoding = _wide_encoding(data)
        return Decoded(_read(data, encoding), encoding)
    try:
        return Decoded(data.decode("utf-8"), "utf-8")
    except UnicodeDecodeError as problem:
        line = _line_of(problem, "utf-8")
    note = f"line {line} is not UTF-8, so the file was read as Windows-1252"
    return Decoded(_read(data, "cp1252"), "cp1252", note=note)


def _wide_encoding(data: bytes) -> str:
    """With no mark to go by: much of any program is ASCII, whose other bytes are zero."""
    zeros = [data[place::4].count(0) * 4 / len(data) for place in range(4)]
    for encoding, (first, second) in (("utf-32-le", zeros[2:]), ("utf-32-be", zeros[:2])):
        if min(first, second) > 0.9:
            return encoding
    even, odd = (zeros[0] + zeros[2]) / 2, (zeros[1] + zeros[3]) / 2
    if abs(even - odd) > 0.2:
        return "utf-16-be" if even > odd else "utf-16-le"
    raise DecodeError("this is not a text file: it holds zero bytes")


def _read(data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as problem:
        name = "UTF-8 or Windows-1252" if encoding == "cp1252" else encoding.upper()
        raise DecodeError(f"line {_line_of(problem, encoding)} is not valid {name}; {_SAVE_AGAIN}") from None
    if "\0" in text:
        raise DecodeError("this is not a text file: it holds zero bytes")
    return text


def _line_of(problem: UnicodeDecodeError, encoding: str) -> int:
    return len(Lines(problem.object[: problem.start].decode(encoding, "replace")).starts)
