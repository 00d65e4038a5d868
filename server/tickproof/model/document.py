"""A text with all that is known about it before solving."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from tickproof.model.program import Program
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.syntax.lines import Lines


@dataclass(frozen=True)
class StatementPlace:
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


@dataclass(frozen=True)
class Occurrence:
    span: Span  # the bare name
    role: Literal["definition", "read", "write"]


@dataclass(frozen=True)
class Symbol:
    """One thing with a name. All of `j[…]` are the one symbol `j`."""

    kind: Literal["constant", "thread", "label", "variable", "function", "index", "check"]
    name: str
    scope: Span | None  # the thread around a label or a family's index; the assertion around its index
    occurrences: tuple[Occurrence, ...]
    value: int | None = None  # of a constant


@dataclass(frozen=True)
class Document:
    """`program` is None if and only if a diagnostic is an error. `symbols` covers all that could be read."""

    lines: Lines
    program: Program | None
    places: Places
    symbols: tuple[Symbol, ...]
    diagnostics: tuple[Diagnostic, ...]

    @property
    def text(self) -> str:
        return self.lines.text
