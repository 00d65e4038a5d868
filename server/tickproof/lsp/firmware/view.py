"""One C file as the editor shows it: a Snapshot whose results are those of the whole firmware."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property

from tickproof.firmware.text.scanner import comments_in
from tickproof.lsp.shift import Shift
from tickproof.lsp.snapshot import Results, Revision, Snapshot, State
from tickproof.model.document import Document, Places
from tickproof.report.firmware import FirmwareReport
from tickproof.report.reading import unread
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import Lines
from tickproof.workers.firmware import digest


@dataclass(frozen=True)
class SourceRevision(Revision):
    """Its text is no .tp file, and is never compiled as one."""

    @cached_property
    def document(self) -> Document:
        return Document(Lines(self.text), None, Places(), (), ())

    @cached_property
    def comments(self) -> list[Span]:
        return comments_in(self.text)

    @cached_property
    def digest(self) -> bytes:
        return digest(self.text)


@dataclass(frozen=True)
class FirmwareResults(Results):
    whole: FirmwareReport = field(default_factory=lambda: FirmwareReport(unread()))

    @cached_property
    def report(self) -> FirmwareReport:
        return self.whole


@dataclass(frozen=True)
class View(Snapshot):
    path: str = ""  # as the report spells it
    report: FirmwareReport | None = None

    @property
    def state(self) -> State:
        if self.solving:
            return "solving"
        return "outOfDate" if self.out_of_date or self.report is None else self.report.status

    @property
    def diagnosed(self) -> Document:
        return self.report.document if self.report else self.document

    @cached_property
    def _move(self) -> Callable[[Span], Span | None]:
        """A span in another file is nowhere in this one."""
        lines = self.diagnosed.lines

        @cache
        def shift(checked: Lines) -> Callable[[Span], Span | None]:
            return (
                (lambda span: span)
                if checked.text == self.revision.text
                else Shift(checked, self.document.lines).span
            )

        def move(span: Span) -> Span | None:
            sheet = lines.sheet(span.start)
            if sheet.path != self.path:
                return None
            return shift(sheet.lines)(Span(span.start - sheet.start, span.end - sheet.start))

        return move
