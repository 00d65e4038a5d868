"""All that the editor shows of one document at one moment. Every feature reads one Snapshot."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Literal, Self

from lsprotocol import types

from tickproof.engine.findings import Findings, Verdict, Window
from tickproof.engine.options import Options
from tickproof.engine.synthesis.guards import Guarded
from tickproof.engine.synthesis.repair import NoRepair, Repair
from tickproof.engine.synthesis.slack import Slack
from tickproof.lsp.positions import Positions
from tickproof.lsp.shift import Shift
from tickproof.model.compile import compile_tree
from tickproof.model.document import Document, Places
from tickproof.model.guards import Protocol
from tickproof.report.conflicts import Clash
from tickproof.report.names import count
from tickproof.report.report import Fault, Report
from tickproof.syntax.diagnostic import Diagnostic, Edit, Fix, Span
from tickproof.syntax.lines import Lines, apply_edits
from tickproof.syntax.parser import parse
from tickproof.syntax.tree import Tree

logger = logging.getLogger(__name__)

# Each has a whole witness attached, and all are sent again at every keystroke.
MOST_FAULTS = 100

State = Literal["solving", "proved", "bounded", "violated", "unknown", "invalid", "outOfDate"]


@dataclass(frozen=True)
class Revision:
    """One version of a text. It is compiled when it is first looked at, so a burst of edits costs little."""

    text: str
    version: int
    encoding: str
    bound: int | None = None  # the setting, which decides whether a long loop is too long

    @cached_property
    def document(self) -> Document:
        try:
            return compile_tree(self.text, self.tree, bound=self.bound)
        except Exception as problem:
            # With nothing to publish, the editor would go on showing the last text's verdict.
            logger.exception("The text could not be compiled")
            failure = Diagnostic("internal", "error", f"internal error: {problem!r}", Span(0, 0))
            return Document(Lines(self.text), None, Places(), (), (failure,))

    @cached_property
    def tree(self) -> Tree:
        return parse(self.text)

    @cached_property
    def comments(self) -> list[Span]:
        return [Span(each.start, each.end) for each in self.tree.comments]

    @cached_property
    def positions(self) -> Positions:
        return Positions(Lines(self.text), self.encoding)

    def changed(self, changes: Sequence[types.TextDocumentContentChangeEvent], version: int) -> Self:
        """The server asks for whole texts, but some clients send ranges all the same."""
        revision = replace(self, version=version)
        for change in changes:
            text = change.text
            if isinstance(change, types.TextDocumentContentChangePartial):
                text = apply_edits(revision.text, [Edit(revision.positions.span(change.range), text)])
            revision = replace(revision, text=text)
        return revision


@dataclass(frozen=True)
class Results:
    """Findings, with the latest text that has the Program they are about."""

    document: Document
    findings: Findings
    options: Options
    final: bool  # if not, `unknown` means that the check has yet to get there

    @cached_property
    def report(self) -> Report:
        return Report(self.document, self.findings)

    @cached_property
    def diagnostics(self) -> Mapping[Diagnostic, Fault | None]:
        """Each with what it is about."""
        hidden = self.report.faults[MOST_FAULTS:]
        if not hidden:
            return self.report.worded
        message = f"{count(len(hidden), 'more error')} not shown: `tickproof check` lists all"
        notice = Diagnostic("limit", "info", message, self.places(hidden[0])[0])
        return {**self.report.without(hidden).worded, notice: None}

    def places(self, fault: Fault) -> list[Span]:
        names = self.report.names
        if not isinstance(fault, Verdict):
            return [names.span(key) for key in dict.fromkeys(each.statement for each in fault.instances)]
        span = names.check_span(fault.check)
        return [span, self.report.word(fault).span] if fault.check.kind == "deadlock" else [span]

    @cached_property
    def windows(self) -> Mapping[int, list[Window]]:
        """By statement id."""
        windows: dict[int, list[Window]] = {}
        for window in self.findings.windows:
            windows.setdefault(window.instance.statement, []).append(window)
        return windows

    @cached_property
    def clashes(self) -> Mapping[int, list[Clash]]:
        """One race and one conflict for each pair of statements, by the id of each of the two."""
        clashes: dict[int, list[Clash]] = {}
        for clash in self.report.clashes:
            for statement in {instance.statement for instance in clash.instances}:
                clashes.setdefault(statement, []).append(clash)
        return clashes

    @cached_property
    def holes(self) -> Mapping[int, int]:
        """The value that was found for each, by statement id."""
        return dict(self.findings.holes.values) if self.findings.holes else {}

    @cached_property
    def verdicts(self) -> Mapping[Span, list[Verdict]]:
        """By their place. A statement in a family of threads has one for each thread."""
        verdicts: dict[Span, list[Verdict]] = {}
        for verdict in self.report.verdicts:
            verdicts.setdefault(self.report.names.check_span(verdict.check), []).append(verdict)
        return verdicts


@dataclass(frozen=True)
class Advice:
    """What has been found since the check ended. Slack goes by statement id."""

    repair: Repair | NoRepair | None = None
    guards: tuple[Guarded, ...] = ()
    slacks: Mapping[int, Slack] = field(default_factory=dict)
    sought: frozenset[int] = frozenset()  # the statements whose slack is being worked out


@dataclass(frozen=True)
class Snapshot:
    uri: str
    revision: Revision
    results: Results | None = None
    out_of_date: bool = False  # the results are of another Program, or of other Options
    solving: bool = False
    advice: Advice = field(default_factory=Advice)  # about `results`

    @property
    def document(self) -> Document:
        return self.revision.document

    @property
    def diagnosed(self) -> Document:
        """The one whose errors make the state `invalid`."""
        return self.document

    @property
    def positions(self) -> Positions:
        return self.revision.positions

    @property
    def current(self) -> Results | None:
        """The results, if they hold for this text. Their Document is then this one."""
        return None if self.out_of_date else self.results

    @cached_property
    def repair(self) -> Fix | None:
        """The best of those that leave no fault."""
        whole = [each for each in self.advice.guards if each.is_whole]
        ranked = [*(each for each in whole if isinstance(each.guard, Protocol)), self.advice.repair, *whole]
        best = next((each for each in ranked if isinstance(each, Repair | Guarded)), None)
        return best.fix(self.document) if self.current and best else None

    @property
    def state(self) -> State:
        if self.document.program is None:
            return "invalid"
        if self.solving:
            return "solving"
        return self.current.findings.status if self.current else "outOfDate"

    def moved(self, span: Span) -> Span | None:
        """Where a span of the results' text is now. None if it has been deleted."""
        return self._move(span)

    @cached_property
    def _move(self) -> Callable[[Span], Span | None]:
        if self.results is None or self.results.document is self.document:
            return lambda span: span
        return cache(Shift(self.results.document.lines, self.document.lines).span)
