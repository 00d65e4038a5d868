"""A parse under way, and the changes to its tokens by which it gets past an error."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from tickproof.syntax import limits
from tickproof.syntax.automaton import Stack, automaton
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.syntax.lexer import CONTEXTUAL, KINDS, OPENERS, RESERVED
from tickproof.syntax.lines import LINE_END
from tickproof.syntax.precedence import TooDeepError
from tickproof.syntax.spelling import quote
from tickproof.syntax.tables import END
from tickproof.syntax.tree import Interval, Token, span_of

_STRIDE = 5000  # tokens between two looks at the stack's height
_TALLEST_STACK = 12 * limits.NESTING  # no level of nesting holds as many as 12 symbols
_HORIZON = 12  # tokens past an error on which a repair is tried
_LONGEST_TYPE = 10  # tokens
_TYPE = re.compile(r"(const )?NAME (NAME |const )*(\* |const )*\)")


class Repair(NamedTuple):
    """Puts `tokens` in place of those from `start` to `stop`."""

    start: int
    stop: int
    tokens: Sequence[Token]
    diagnostic: Diagnostic | None  # None if an earlier one has said it
    sure: bool = True  # if not, the statement is only a guess, and no more is to be said of it


class Reading:
    """Positions are places in `tokens`, of which the last is END."""

    def __init__(self, text: str, tokens: Sequence[Token]) -> None:
        self.text = text
        self.tokens = [*tokens, Token(END, "", len(text), len(text))]
        self.automaton = automaton()
        self.stacks = [self.automaton.bottom]
        self.skipped: list[Token] = []
        self._statement = range(0)  # positions known to share a beginning, so a long one is searched once

    @property
    def position(self) -> int:
        """Of the next token to read."""
        return len(self.stacks) - 1

    def advance(self) -> bool:
        """Reads to the end, or else up to a token that does not fit. Raises TooDeepError."""
        tokens = self.tokens
        while True:
            stop = min((self.position // _STRIDE + 1) * _STRIDE, len(tokens))
            self.automaton.run(tokens, self.stacks, stop)
            if self.position == len(tokens):
                return True
            token = tokens[self.position]
            if self.position < stop and self._as_keyword(self.stacks[-1], token):
                tokens[self.position] = token._replace(kind=token.text)
                continue
            self._check_height()
            if self.position < stop and not self._reread():
                return False

    def _reread(self) -> bool:
        """Takes earlier tokens in another sense, if the parser then gets past its error."""
        for start, kinds in self._other_senses():
            tokens = [self[start + step]._replace(kind=kind) for step, kind in enumerate(kinds)]
            if self.reach(start, start + len(tokens), tokens) > self.position:
                self.apply(Repair(start, start + len(tokens), tokens, None))
                return True
        return False

    def _other_senses(self) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Each is a position, and the kinds that the tokens from there on might have."""
        here, start = self.position, self.beginning(self.position)
        if self[start].kind == "NAME" and self[start].text in OPENERS:
            yield start, (self[start].text,)
        if self.starts_line(here):
            return
        if self[here].kind in RESERVED and self[here - 1].kind in (".", "->"):
            yield here, ("NAME",)
        if self[here - 1][:2] == ("NAME", "sizeof"):
            yield here - 1, ("sizeof",)
        for opening in range(here, max(here - _LONGEST_TYPE, 0), -1):
            if self[opening].kind == "(" and self._holds_type(opening):
                is_size = self[opening - 1][:2] == ("NAME", "sizeof")
                yield opening - is_size, ("sizeof", "CAST") if is_size else ("CAST",)

    def _holds_type(self, opening: int) -> bool:
        kinds = [self[opening + step].kind for step in range(1, _LONGEST_TYPE)]
        return bool(_TYPE.match(" ".join(kinds)))

    def _as_keyword(self, stack: Stack, token: Token) -> Stack | None:
        is_word = token.kind == "NAME" and token.text in CONTEXTUAL
        return self.automaton.step(stack, token.text) if is_word else None

    def _check_height(self) -> None:
        """A node's depth is known only once it ends. This stops a million `(` early."""
        stack = self.stacks[-1]
        for _ in range(_TALLEST_STACK):
            if (stack := stack[2]) is None:
                return
        raise TooDeepError(
            span_of(stack[1]) if isinstance(stack[1], Token) else span_of(self[self.position - 1])
        )

    def __getitem__(self, position: int) -> Token:
        """END stands on both sides of the text."""
        return self.tokens[position if 0 <= position < len(self.tokens) else -1]

    def accepts(self, position: int, kind: str) -> bool:
        return self.automaton.step(self.stacks[position], kind) is not None

    def reach(self, start: int, stop: int, tokens: Sequence[Token]) -> int:
        """How far the parser would get with such a repair: -1 if the new tokens do not fit themselves."""
        stack = self.automaton.after(self.stacks[start], [token.kind for token in tokens])
        if stack is None:
            return -1
        horizon = max(stop, self.position + _HORIZON)
        for position in range(stop, min(horizon, len(self.tokens))):
            token = self.tokens[position]
            opens = token.text in OPENERS and self[position + 1].kind in ("NAME", "NUMBER", "{")
            keyword = self._as_keyword(stack, token) if opens else None
            stack = keyword or self.automaton.step(stack, token.kind) or self._as_keyword(stack, token)
            if stack is None:
                return position
        return horizon

    def apply(self, repair: Repair) -> None:
        if not (repair.sure and repair.tokens):
            self.skipped += filter(is_written, self.tokens[repair.start : repair.stop])
        self.tokens[repair.start : repair.stop] = repair.tokens
        del self.stacks[repair.start + 1 :]
        self._statement = range(self._statement.start, min(self._statement.stop, repair.start + 1))

    def beginning(self, position: int) -> int:
        """Of the innermost statement or item around a position that has been reached."""
        start = position
        while start not in self._statement and not self.accepts(start, "SKIPPED"):
            start -= 1
        if start in self._statement:
            start = self._statement.start
        self._statement = range(start, position + 1)
        return start

    def item_beginning(self) -> int:
        """Of the item that holds the last token read."""
        stack = self.stacks[-1]
        if self.position == 0:
            return 0
        # At the bottom of the stack lie the earlier items, and on them this item's first token.
        while stack[2][2][2] is not None:
            stack = stack[2]
        return self.find(stack[1])

    def open_braces(self, position: int) -> list[Token]:
        """The innermost comes first."""
        stack, braces = self.stacks[position], []
        while stack is not None:
            if isinstance(stack[1], Token) and stack[1].kind in ("{", "}"):
                braces.append(stack[1])
            stack = stack[2]
        return braces[2:] if braces and braces[0].kind == "}" else braces

    def is_in_timed_statement(self) -> bool:
        stack = self.stacks[self.beginning(self.position)]
        while stack is not None:
            if (
                isinstance(stack[1], tuple) and stack[1] and isinstance(stack[1][0], Interval)
            ):  # an annotation
                return True
            stack = stack[2]
        return False

    def find(self, token: Token) -> int:
        """Its position."""
        return self.tokens.index(token, bisect_left(self.tokens, token.start, key=attrgetter("start")))

    def starts_line(self, position: int) -> bool:
        return position == 0 or bool(LINE_END.search(self.text, self[position - 1].end, self[position].start))

    def span(self, start: int, stop: int) -> Span:
        return Span(self[start].start, self[stop - 1].end)

    def quote(self, position: int) -> str:
        """The token as the user wrote it. One that was made up goes by the one before it."""
        token = self[position]
        if token.kind == END:
            return "the end of the file"
        return quote(self.text[slice(*self.written_span(position))])

    def written_span(self, position: int) -> Span:
        while position > 0 and self[position].start == self[position].end:
            position -= 1
        return span_of(self[position])

    def made_up(self, position: int, *kinds: str) -> list[Token]:
        """Tokens with no length, to go before that position."""
        offset = self[position - 1].end if position else self[0].start
        return [Token(kind, kind if kind in KINDS else "", offset, offset) for kind in kinds]


def is_written(token: Token) -> bool:
    return token.start < token.end and token.kind != "SKIPPED"
