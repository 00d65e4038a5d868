"""The text's own diagnostics, and those from the latest results."""

from collections.abc import Iterator
from dataclasses import replace

from lsprotocol import types

from tickproof.lsp.snapshot import Snapshot
from tickproof.report.names import count
from tickproof.syntax.diagnostic import Diagnostic, Related

# Each has a whole witness attached, and all are sent again at every keystroke.
MOST_FINDINGS = 200

_SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "info": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}


def diagnostics(snapshot: Snapshot) -> list[types.Diagnostic]:
    return [convert(snapshot, each) for each in (*snapshot.document.diagnostics, *_from_results(snapshot))]


def convert(snapshot: Snapshot, diagnostic: Diagnostic) -> types.Diagnostic:
    positions = snapshot.positions
    related = [
        types.DiagnosticRelatedInformation(
            types.Location(snapshot.uri, positions.range(each.span)), each.message
        )
        for each in diagnostic.related
    ]
    return types.Diagnostic(
        range=positions.range(diagnostic.span),
        message=diagnostic.message + (f"\nhelp: {diagnostic.hint}" if diagnostic.hint else ""),
        severity=_SEVERITIES[diagnostic.severity],
        code=diagnostic.code,
        source="tickproof",
        tags=[types.DiagnosticTag.Unnecessary] if diagnostic.code == "unreachable" else None,
        related_information=related or None,
    )


def _from_results(snapshot: Snapshot) -> Iterator[Diagnostic]:
    results = snapshot.results
    if results is None:
        return
    found = [each for each in results.report.worded if results.final or each.code != "unknown"]
    if len(found) > MOST_FINDINGS:
        message = (
            f"{count(len(found) - MOST_FINDINGS, 'more finding')} not shown: `tickproof check` lists all"
        )
        found[MOST_FINDINGS:] = [Diagnostic("limit", "info", message, found[MOST_FINDINGS].span)]
    if not snapshot.out_of_date:
        for each in found:
            repaired = each.severity == "error" and each.hint is None
            yield replace(each, hint=snapshot.repair.title) if snapshot.repair and repaired else each
        return
    for diagnostic in found:
        # Nothing is said to hold, or greyed out, in a text that was not checked.
        if diagnostic.severity in ("error", "warning") and (span := snapshot.moved(diagnostic.span)):
            places = ((snapshot.moved(each.span), each.message) for each in diagnostic.related)
            related = tuple(Related(place, message) for place, message in places if place)
            message = f"(out of date) {diagnostic.message}"
            yield replace(diagnostic, severity="info", message=message, span=span, related=related, hint=None)
