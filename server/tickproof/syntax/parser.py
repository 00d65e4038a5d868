"""Text to Tree."""

from bisect import bisect_left

from tickproof.syntax import limits
from tickproof.syntax.collector import collector_paused
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.syntax.lexer import Lexer
from tickproof.syntax.lines import Lines
from tickproof.syntax.precedence import TooDeepError
from tickproof.syntax.reading import Reading, Repair, is_written
from tickproof.syntax.skipping import skip_rest, skip_whole_item
from tickproof.syntax.spelling import error
from tickproof.syntax.tables import END
from tickproof.syntax.tree import Tree

# After these the lexer has left out some text, which may be why the next token does not fit.
_LEAVE_A_GAP = ("bad-character", "unclosed-annotation", "unclosed-comment")


@collector_paused()
def parse(text: str) -> Tree:
    """Always gives a tree: of all that could be read, with a diagnostic for the rest."""
    if len(text) > limits.CHARACTERS:
        return _too_large(f"{limits.CHARACTERS:,} characters")
    lexer = Lexer(text)
    lexer.read(0, len(text))
    if len(lexer.tokens) > limits.TOKENS:
        return _too_large(f"{limits.TOKENS:,} words and signs")
    reading = Reading(text, lexer.tokens)
    recovery = _Recovery(reading, lexer.diagnostics)
    if lexer.gave_up:
        recovery.guesses.append(Span(0, len(text)))
    recovery.finish()
    tokens = reading.tokens[:-1]
    if recovery.repairs:
        tokens = sorted([*filter(is_written, tokens), *reading.skipped], key=lambda token: token.start)
    return Tree(
        reading.stacks[-1][1],
        tuple(tokens),
        tuple(lexer.comments),
        tuple(reading.skipped),
        tuple(recovery.guesses),
        tuple(sorted(recovery.diagnostics, key=lambda diagnostic: diagnostic.span)),
    )


def _too_large(limit: str) -> Tree:
    return Tree(diagnostics=(error("limit", f"the file is too large: the limit is {limit}", Span(0, 0)),))


class _Recovery:
    def __init__(self, reading: Reading, lexical: list[Diagnostic]) -> None:
        self._reading = reading
        self._gaps = sorted([each.span.start for each in lexical if each.code in _LEAVE_A_GAP])
        self._lines: Lines | None = None
        self.diagnostics = list(lexical)
        self.guesses: list[Span] = []
        self.repairs = 0

    def finish(self) -> None:
        reading = self._reading
        while True:
            try:
                if reading.advance():
                    return
                repair = self._repair()
            except TooDeepError as problem:
                message = f"this is nested too deeply: the limit is {limits.NESTING} levels"
                repair = skip_whole_item(reading, error("limit", message, problem.span))
            if self.repairs >= limits.ERRORS:
                message = "there are too many errors to read the rest of the file"
                repair = skip_rest(reading, error("limit", message, reading.written_span(reading.position)))
            self._record(repair)
            reading.apply(repair)

    def _repair(self) -> Repair:
        from tickproof.syntax.recovery import find_repair  # a valid file has no need of it

        reading = self._reading
        self._lines = self._lines or Lines(reading.text)
        repair = find_repair(reading, self._lines)
        here = reading.position
        gap = bisect_left(self._gaps, reading[here - 1].start if here else 0)
        if gap < len(self._gaps) and self._gaps[gap] < reading[here].end:
            self.guesses.append(self._statement_around(repair))
            return repair._replace(diagnostic=None)
        return repair

    def _record(self, repair: Repair) -> None:
        self.repairs += 1
        if repair.diagnostic:
            if repair.diagnostic.code == "near-miss" and self.diagnostics:
                # `1,5 ms` is mended in two steps, and the second one's fix holds both.
                outer, inner = repair.diagnostic.span, self.diagnostics[-1].span
                if repair.tokens and repair.tokens[0].kind == "NUMBER" and outer.start == inner.start:
                    self.diagnostics.pop()
            self.diagnostics.append(repair.diagnostic)
        if not repair.sure:
            self.guesses.append(self._statement_around(repair))

    def _statement_around(self, repair: Repair) -> Span:
        reading = self._reading
        start, stop = repair.start, repair.stop
        while start > 0 and reading[start - 1].kind not in (";", "{", "}", "SKIPPED"):
            start -= 1
        if not repair.tokens or repair.tokens[-1].kind not in (";", "SKIPPED"):
            while reading[stop].kind not in (";", "{", "}", END):
                stop += 1
        return reading.span(start, max(stop, start + 1))
