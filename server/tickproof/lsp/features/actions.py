"""Code actions: for the diagnostics and the findings on the lines of a selection."""

from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types

from tickproof.engine.findings import Conflict, Verdict
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features import counterexample
from tickproof.lsp.features.conflicts import conflict_fixes
from tickproof.lsp.features.diagnostics import convert
from tickproof.lsp.features.edits import workspace_edit
from tickproof.lsp.snapshot import Results, Snapshot
from tickproof.model.rewrite import fill_holes
from tickproof.syntax.diagnostic import Diagnostic, Fix, Span

_MOST_FINDINGS = 5


class _Offer(NamedTuple):
    fix: Fix
    diagnostic: Diagnostic | None = None
    preferred: bool = False


class _Fault(NamedTuple):
    diagnostic: Diagnostic
    finding: Verdict | Conflict
    span: Span  # a conflict has two


def code_actions(snapshot: Snapshot, selection: Span, abilities: Abilities) -> list[types.CodeAction]:
    offers: dict[Fix, _Offer] = {}
    for offer in _offers(snapshot, selection):
        offers.setdefault(offer.fix, offer)
    return [
        types.CodeAction(
            fix.title,
            types.CodeActionKind.QuickFix,
            diagnostics=[convert(snapshot, diagnostic)] if diagnostic else None,
            is_preferred=preferred or None,
            edit=workspace_edit(snapshot, fix.edits, abilities),
        )
        for fix, diagnostic, preferred in offers.values()
    ]


def _offers(snapshot: Snapshot, selection: Span) -> Iterator[_Offer]:
    lines = snapshot.document.lines
    first, last = (lines.position(offset)[0] for offset in selection)
    whole_lines = Span(lines.starts[first], lines.starts[last] + len(lines.content(last)))
    nearby = [each for each in snapshot.document.diagnostics if _touch(each.span, whole_lines)]
    for diagnostic in sorted(nearby, key=lambda each: not _touch(each.span, selection)):
        yield from (_Offer(fix, diagnostic, len(diagnostic.fixes) == 1) for fix in diagnostic.fixes)
    if results := snapshot.current:
        faults = [fault for fault in _faults(results) if _touch(fault.span, whole_lines)]
        faults.sort(key=lambda fault: not _touch(fault.span, selection))
        if faults and snapshot.repair:
            yield _Offer(snapshot.repair, faults[0].diagnostic, preferred=True)
        yield from _fillings(results, whole_lines)
        for diagnostic, finding, span in faults[:_MOST_FINDINGS]:
            fix = counterexample.insertion(snapshot, results, finding, span.start)
            if len(faults) > 1:
                fix = Fix(f"{fix.title} ({diagnostic.message.replace('`', '')})", fix.edits)
            yield _Offer(fix, diagnostic)
            if isinstance(finding, Conflict):
                yield from (_Offer(fix, diagnostic) for fix in conflict_fixes(results.report.names, finding))
    yield from map(_Offer, counterexample.removals(snapshot, first, last))


def _fillings(results: Results, selection: Span) -> Iterator[_Offer]:
    """The values hold only together, so all holes are filled at once."""
    for diagnostic in results.report.worded:
        if diagnostic.code == "hole-found" and _touch(diagnostic.span, selection):
            yield _Offer(
                fill_holes(results.document, tuple(results.holes.items())), diagnostic, preferred=True
            )
            return


def _faults(results: Results) -> Iterator[_Fault]:
    for diagnostic, finding in results.report.worded.items():
        if isinstance(finding, Conflict):
            for statement in dict.fromkeys(instance.statement for instance in finding.instances):
                yield _Fault(diagnostic, finding, results.report.names.span(statement))
        elif finding and finding.witness:
            yield _Fault(diagnostic, finding, diagnostic.span)


def _touch(one: Span, other: Span) -> bool:
    return one.start <= other.end and other.start <= one.end
