"""All that is known about one text. The command line and the editor show the same Report."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from tickproof.engine.findings import Conflict, Findings, Verdict, Witness
from tickproof.model.document import Document
from tickproof.report import caveats
from tickproof.report.conflicts import Clash, by_pair, orders, pair_of, word_clashes
from tickproof.report.figures import ResponseFigures, response_figures
from tickproof.report.names import Names
from tickproof.report.violations import notes_on, word_violation
from tickproof.syntax.diagnostic import Diagnostic, Span

FileStatus = Literal["invalid", "violated", "unknown", "bounded", "proved"]
Fault = Verdict | Clash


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

    def with_findings(self, findings: Findings) -> "Report":
        return replace(self, findings=findings)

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
    def worded(self) -> dict[Diagnostic, Fault | None]:
        """The diagnostics that come from the Findings, violations first, each with what it is about."""
        if self.stopped:
            return {
                Diagnostic("unknown", "warning", f"nothing was decided: {self.stopped}", Span(0, 0)): None
            }
        if self.findings is None or self.document.program is None:
            return {}
        return dict(_word(self.names, self.findings))

    def path_at(self, span: Span) -> str:
        return self.document.lines.sheet(span.start).path or self.path

    def finding_of(self, diagnostic: Diagnostic) -> Fault | None:
        return self.worded.get(diagnostic)

    @cached_property
    def verdicts(self) -> tuple[Verdict, ...]:
        """In source order."""
        return _in_source_order(self.names, self.findings) if self.findings else ()

    @cached_property
    def responses(self) -> list[ResponseFigures]:
        return response_figures(self.names, self.findings) if self.findings else []

    @cached_property
    def clashes(self) -> tuple[Clash, ...]:
        """Races, then conflicts: one for each pair of statements."""
        return tuple(clashes[0] for clashes in self._pairs.values())

    def clashes_like(self, clash: Clash) -> list[Clash]:
        """All of its kind and its two statements: one for each variable."""
        return self._pairs[pair_of(clash)]

    @cached_property
    def faults(self) -> list[Fault]:
        """All that has a witness: violations in source order, then the clashes."""
        return [*(verdict for verdict in self.verdicts if verdict.witness), *self.clashes]

    def without(self, faults: Iterable[Fault]) -> "Report":
        assert self.findings
        ids = set(map(id, faults))
        findings = replace(
            self.findings,
            verdicts=tuple(each for each in self.findings.verdicts if id(each) not in ids),
            conflicts=tuple(
                each for each in self.findings.conflicts if id(self.clashes_like(each)[0]) not in ids
            ),
            races=tuple(each for each in self.findings.races if id(self.clashes_like(each)[0]) not in ids),
        )
        return replace(self, findings=findings)

    def word(self, fault: Fault, names: Names | None = None) -> Diagnostic:
        if isinstance(fault, Verdict):
            return word_violation(names or self.names, fault)
        return word_clashes(names or self.names, self.clashes_like(fault))

    def schedules(self, fault: Fault | None, names: Names | None = None) -> list[tuple[str, Witness]]:
        """Each with its title, if there are two."""
        if isinstance(fault, Conflict):
            return orders(names or self.names, fault)
        return [("", fault.witness)] if fault and fault.witness else []

    def marks(self, diagnostic: Diagnostic) -> int:
        """How many of the related places of a race or a conflict are its accesses, and not its schedule."""
        return 2

    def notes(self, fault: Fault | None, names: Names | None = None) -> list[str]:
        """What is said after its schedule."""
        if isinstance(fault, Verdict) and fault.witness:
            return notes_on(names or self.names, fault)
        return []

    @cached_property
    def _pairs(self) -> dict[tuple[str, int, int], list[Clash]]:
        return by_pair((*self.findings.races, *self.findings.conflicts) if self.findings else ())


def _in_source_order(names: Names, findings: Findings) -> tuple[Verdict, ...]:
    def place(verdict: Verdict) -> tuple[int, int]:
        return names.check_span(verdict.check).start, verdict.check.thread or 0

    return tuple(sorted(findings.verdicts, key=place))


def _word(names: Names, findings: Findings) -> Iterator[tuple[Diagnostic, Fault | None]]:
    short_of_proof: dict[object, list[Verdict]] = {}
    for verdict in _in_source_order(names, findings):
        if verdict.witness:
            yield word_violation(names, verdict), verdict
        elif verdict.status != "proved":
            key = (verdict.check.kind, names.check_span(verdict.check), verdict.status)
            short_of_proof.setdefault(key, []).append(verdict)
    for clashes in by_pair((*findings.races, *findings.conflicts)).values():
        yield word_clashes(names, clashes), clashes[0]
    general = [
        *caveats.word_overload(names, findings),
        *(caveats.word_holes(names, findings.holes) if findings.holes else ()),
        *caveats.word_starved(names, findings),
        *caveats.word_unreachable(names, findings),
    ]
    yield from ((diagnostic, None) for diagnostic in general)
    for verdicts in short_of_proof.values():
        yield caveats.word_caveat(names, findings, verdicts), verdicts[0]
    yield from ((diagnostic, None) for diagnostic in caveats.word_searches(names, findings))
