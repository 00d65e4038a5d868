"""All that is known about one text. The command line and the editor show the same Report."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from tickproof.engine.findings import Conflict, Findings, Verdict
from tickproof.model.document import Document
from tickproof.report import caveats
from tickproof.report.conflicts import by_pair, word_conflicts
from tickproof.report.figures import ResponseFigures, response_figures
from tickproof.report.names import Names
from tickproof.report.violations import word_violation
from tickproof.syntax.diagnostic import Diagnostic, Span

FileStatus = Literal["invalid", "violated", "unknown", "bounded", "proved"]


@dataclass(frozen=True)
class Report:
    """`findings` is None for a text that has errors, or that has not been checked.

    `stopped` is the cause, where the work ended before the text had even been compiled.
    """

    document: Document
    findings: Findings | None = None
    path: str = "<text>"
    stopped: str | None = None

    @property
    def status(self) -> FileStatus:
        if self.document.program is None:
            return "unknown" if self.stopped else "invalid"
        return self.findings.status if self.findings else "unknown"

    @property
    def is_proof(self) -> bool:
        """Whether all is proved, and nothing is vacuous."""
        return self.status == "proved" and all(verdict.status == "proved" for verdict in self.verdicts)

    @cached_property
    def names(self) -> Names:
        """Raises ValueError if the Document has no Program."""
        return Names(self.document)

    @cached_property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """The Document's, then those worded from the Findings."""
        return (*self.document.diagnostics, *self.worded)

    @cached_property
    def worded(self) -> dict[Diagnostic, Verdict | Conflict | None]:
        """The diagnostics that come from the Findings, violations first, each with what it is about."""
        if self.stopped:
            return {
                Diagnostic("unknown", "warning", f"nothing was decided: {self.stopped}", Span(0, 0)): None
            }
        if self.findings is None or self.document.program is None:
            return {}
        return dict(_word(self.names, self.findings))

    def finding_of(self, diagnostic: Diagnostic) -> Verdict | Conflict | None:
        return self.worded.get(diagnostic)

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        """In source order."""
        return _in_source_order(self.names, self.findings) if self.findings else ()

    @cached_property
    def responses(self) -> list[ResponseFigures]:
        return response_figures(self.names, self.findings) if self.findings else []

    @cached_property
    def conflicts(self) -> tuple[Conflict, ...]:
        """One for each pair of statements."""
        return tuple(conflicts[0] for conflicts in self._pairs.values())

    def conflicts_like(self, conflict: Conflict) -> list[Conflict]:
        """All of the same two statements: one for each variable."""
        return self._pairs[conflict.key[1:]]

    def word(self, fault: Verdict | Conflict, names: Names | None = None) -> Diagnostic:
        """The message of one thing that has a witness."""
        if isinstance(fault, Conflict):
            return word_conflicts(names or self.names, self.conflicts_like(fault))
        assert self.findings and fault.witness
        return word_violation(names or self.names, self.findings, fault, fault.witness)

    @cached_property
    def _pairs(self) -> dict[tuple[int, int], list[Conflict]]:
        return by_pair(self.findings.conflicts if self.findings else ())


def _in_source_order(names: Names, findings: Findings) -> tuple[Verdict, ...]:
    def place(verdict: Verdict) -> tuple[int, int]:
        return names.check_span(verdict.check).start, verdict.check.thread or 0

    return tuple(sorted(findings.verdicts, key=place))


def _word(names: Names, findings: Findings) -> Iterator[tuple[Diagnostic, Verdict | Conflict | None]]:
    short_of_proof: dict[object, list[Verdict]] = {}
    for verdict in _in_source_order(names, findings):
        if verdict.witness:
            yield word_violation(names, findings, verdict, verdict.witness), verdict
        elif verdict.status != "proved":
            key = (verdict.check.kind, names.check_span(verdict.check), verdict.status)
            short_of_proof.setdefault(key, []).append(verdict)
    for conflicts in by_pair(findings.conflicts).values():
        yield word_conflicts(names, conflicts), conflicts[0]
    general = [
        *caveats.word_overload(names, findings),
        *(caveats.word_holes(names, findings.holes) if findings.holes else ()),
        *caveats.word_starved(names, findings),
        *caveats.word_unreachable(names, findings),
    ]
    yield from ((diagnostic, None) for diagnostic in general)
    for verdicts in short_of_proof.values():
        yield caveats.word_caveat(names, findings, verdicts), verdicts[0]
    yield from ((diagnostic, None) for diagnostic in caveats.word_conflict_search(names, findings))
