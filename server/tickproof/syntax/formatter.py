"""Writes a file's tokens and comments out again, in their order, with new white space between them."""

from itertools import groupby

from tickproof.syntax import limits
from tickproof.syntax.collector import collector_paused
from tickproof.syntax.layout import INDENT, Gap, Layout
from tickproof.syntax.lines import LINE_END, Lines
from tickproof.syntax.parser import parse
from tickproof.syntax.tables import END
from tickproof.syntax.tree import Token

_NO_SPACE_BEFORE = frozenset((";", ",", ")", "[", "]", ".", "->", "..", "@//"))
_NO_SPACE_AFTER = frozenset(("(", "CAST", "[", ".", "->", "..", "@", "//@", "sleep", "sleep_until"))
_WOULD_FUSE = frozenset(("--", "++", "&&", "/*"))
_WIDEST_ALIGNED_CODE = 90
_BYTE_ORDER_MARK = "\ufeff"


@collector_paused()
def format_text(text: str) -> str | None:
    """None if the text has a syntax error. New lines end as the text's first line does."""
    parsed = parse(text)
    if parsed.errors:
        return None
    writer = _Writer(text, Layout(text, parsed))
    comments = list(reversed(parsed.comments))
    for token in (*parsed.tokens, Token(END, "", len(text), len(text))):
        leading = []
        while comments and comments[-1].start < token.start:
            leading.append(comments.pop())
        writer.write(leading, token)
    mark = _BYTE_ORDER_MARK if text.startswith(_BYTE_ORDER_MARK) else ""
    formatted = mark + writer.result().replace("\n", Lines(text).line_end)
    return formatted if len(formatted) <= limits.CHARACTERS else text


class _Writer:
    def __init__(self, text: str, layout: Layout) -> None:
        self._text = text
        self._layout = layout
        self._lines: list[list[str]] = []
        self._remarks: dict[int, str] = {}  # by line: the `//` comment that follows its code
        self._last = Token("{", "", 0, 0)  # token or comment
        self._has_code = False  # on the last line
        self._continuation = 0

    def write(self, comments: list[Token], token: Token) -> None:
        gap = self._gap(token)
        pieces = [*comments, token]
        breaks = [
            len(LINE_END.findall(self._text, earlier.end, piece.start))
            for earlier, piece in zip([self._last, *comments], pieces, strict=True)
        ]
        wants_blank = token.start in self._layout.apart and max(breaks) < 2
        for piece, written in zip(pieces, breaks, strict=True):
            if piece.kind == END:
                return
            if self._starts_line(piece, gap, written):
                blank = wants_blank or (written > 1 and gap.line == "new")
                if blank and self._last.kind != "{" and piece.kind != "}":
                    self._lines.append([])
                wants_blank = False
                inside = piece is not token and token.kind == "}"
                self._lines.append([" " * (gap.indent + INDENT * inside)])
                self._has_code = False
            elif _is_line_comment(piece):
                self._remarks[len(self._lines) - 1] = piece.text
                self._last = piece
                continue
            else:
                self._lines[-1].append(" " * (1 if comments else gap.spaces))
            self._lines[-1].append(LINE_END.sub("\n", self._text[piece.start : piece.end]))
            self._has_code = self._has_code or piece is token
            self._last = piece

    def _starts_line(self, piece: Token, gap: Gap, written: int) -> bool:
        if not self._lines or _is_line_comment(self._last):
            return True
        if piece.kind == "COMMENT" or not self._has_code or gap.line == "as written":
            return written > 0
        return gap.line == "new"

    def _gap(self, token: Token) -> Gap:
        if token.kind == END:
            return Gap("new", 0)
        if gap := self._layout.gaps.get(token.start):
            self._continuation = gap.indent + 2 * INDENT
            return gap
        last = self._last
        glued = (
            token.kind in _NO_SPACE_BEFORE
            or last.kind in _NO_SPACE_AFTER
            or token.start in self._layout.glued_before
            or last.start in self._layout.glued_after
        ) and last.text[-1] + token.text[0] not in _WOULD_FUSE
        joined = token.kind in (";", ",") or last.kind == "@"
        return Gap("same" if joined else "as written", self._continuation, 0 if glued else 1)

    def result(self) -> str:
        lines = ["".join(pieces) for pieces in self._lines]

        def aligns(number: int) -> bool:
            line = lines[number]
            return number in self._remarks and len(line) <= _WIDEST_ALIGNED_CODE and "\n" not in line

        widths = {}
        for aligned, group in groupby(range(len(lines)), aligns):
            numbers = list(group)
            widths.update(dict.fromkeys(numbers, max(len(lines[each]) for each in numbers) if aligned else 0))
        for number, remark in self._remarks.items():
            lines[number] = f"{lines[number].ljust(widths[number])}  {remark}"
        return "".join([f"{line}\n" for line in lines])


def _is_line_comment(token: Token) -> bool:
    return token.kind == "COMMENT" and token.text.startswith("//")
