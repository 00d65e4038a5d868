"""Code actions: for the diagnostics and the findings on the lines of a selection."""

from collections.abc import Iterator
from typing import NamedTuple

from lsprotocol import types

from tickproof.engine.findings import Race, Verdict
from tickproof.engine.synthesis.repair import Repair
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features import counterexample
from tickproof.lsp.features.conflicts import clash_fixes
from tickproof.lsp.features.diagnostics import convert, with_repair
from tickproof.lsp.features.edits import workspace_edit
from tickproof.lsp.snapshot import Results, Snapshot
from tickproof.model.rewrite import fill_holes
from tickproof.syntax.diagnostic import Diagnostic, Fix, Span

_MOST_FAULTS = 5


class _Offer(NamedTuple):
    fix: Fix
    diagnostic: Diagnostic | None = None
    preferred: bool = False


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
        yield from _fillings(results, whole_lines)
        yield from _for_faults(snapshot, results, selection, whole_lines)
    yield from map(_Offer, counterexample.removals(snapshot, first, last))


def _fillings(results: Results, selection: Span) -> Iterator[_Offer]:
    """The values hold only together, so all holes are filled at once."""
    for diagnostic in results.diagnostics:
        if diagnostic.code == "hole-found" and _touch(diagnostic.span, selection):
            yield _Offer(
                fill_holes(results.document, tuple(results.holes.items())), diagnostic, preferred=True
            )
            return


def _for_faults(snapshot: Snapshot, results: Results, selection: Span, lines: Span) -> Iterator[_Offer]:
    names = results.report.names
    faults = [
        (fault, span)
        for fault in results.report.faults
        for span in results.places(fault)
        if _touch(span, lines)
    ]
    faults.sort(key=lambda each: not _touch(each[1], selection))
    for fault, span in faults[:_MOST_FAULTS]:
        diagnostic = with_repair(snapshot, results.report.word(fault))
        if snapshot.repair:
            yield _Offer(snapshot.repair, diagnostic, preferred=True)
        yield from (_Offer(fix, diagnostic) for fix in _cures(snapshot, isinstance(fault, Race)))
        fix = counterexample.insertion(snapshot, results, fault, span.start)
        if any(other is not fault for other, _ in faults):
            fix = Fix(f"{fix.title} ({diagnostic.message.replace('`', '')})", fix.edits)
        yield _Offer(fix, diagnostic)
        if not isinstance(fault, Verdict):
            fixes = clash_fixes(names, results.report.clashes_like(fault))
            yield from (_Offer(fix, diagnostic) for fix in fixes)


def _cures(snapshot: Snapshot, is_race: bool) -> Iterator[Fix]:
    advice = snapshot.advice
    if isinstance(advice.repair, Repair):
        yield advice.repair.fix(snapshot.document)
    yield from (each.fix(snapshot.document) for each in advice.guards if each.is_whole or is_race)


def _touch(one: Span, other: Span) -> bool:
    return one.start <= other.end and other.start <= one.end
