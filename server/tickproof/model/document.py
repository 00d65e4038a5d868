"""A text with all that is known about it before solving."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from tickproof.model.program import Program
from tickproof.model.symbols import Occurrence, Symbol, Use, symbols_of
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.syntax.lines import Lines

__all__ = ["Document", "Occurrence", "Places", "StatementPlace", "Symbol"]


class StatementPlace(NamedTuple):
    whole: Span  # from the label to the last `;` or `}`
    head: Span  # the same, less the body of a loop or of a branch
    core: Span  # from the annotation or keyword on; its start gives the line of an unlabelled statement
    low: Span | None = None  # the time's expression: an annotation's, a sleep's, an offset's, a whole hole
    high: Span | None = None  # the expression after `..`


@dataclass(frozen=True)
class Places:
    """Where the parts of a Program stand in the text."""

    statements: Mapping[int, StatementPlace] = field(default_factory=dict)  # by id
    threads: tuple[Span, ...] = ()  # the name of each of Program.threads
    assertions: tuple[Span, ...] = ()  # each of Program.assertions, from `assert` to `;`
    postconditions: tuple[Span, ...] = ()
    mutexes: tuple[Span, ...] = ()  # the declaration of each of Program.mutexes, from `mutex` to `;`
    events: tuple[Span, ...] = ()


@dataclass(frozen=True)
class Document:
    """`program` is None if and only if a diagnostic is an error."""

    lines: Lines
    program: Program | None
    places: Places
    uses: tuple[Use, ...]
    diagnostics: tuple[Diagnostic, ...]
    constants: Mapping[str, int | None] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return self.lines.text

    @cached_property
    def symbols(self) -> tuple[Symbol, ...]:
        """Of all that could be read, even in a text with errors. Only an editor asks for them."""
        return symbols_of(self.uses, self.constants)
