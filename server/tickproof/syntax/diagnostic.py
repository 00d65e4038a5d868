"""The one kind of message that every stage gives."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "info", "hint"]


class Span(NamedTuple):
    """Offsets into the text, in characters; `end` is exclusive."""

    start: int
    end: int


class Edit(NamedTuple):
    span: Span
    text: str


@dataclass(frozen=True)
class Fix:
    title: str
    edits: tuple[Edit, ...]


@dataclass(frozen=True)
class Related:
    span: Span
    message: str


@dataclass(frozen=True)
class Diagnostic:
    """Messages are plain text, with the user's words between backticks."""

    code: str
    severity: Severity
    message: str
    span: Span
    related: tuple[Related, ...] = ()
    hint: str | None = None
    fixes: tuple[Fix, ...] = ()
