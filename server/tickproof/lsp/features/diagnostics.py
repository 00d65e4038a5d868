"""The text's own diagnostics, and those from the latest results."""

from collections.abc import Iterator
from dataclasses import replace

from lsprotocol import types

from tickproof.lsp.abilities import Abilities
from tickproof.lsp.snapshot import Snapshot
from tickproof.report.conflicts import Clash
from tickproof.report.report import Report
from tickproof.report.run import Run
from tickproof.syntax.diagnostic import Diagnostic, Related

_STEPS = 4
SEVERITIES = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "info": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}


def diagnostics(snapshot: Snapshot, abilities: Abilities) -> list[types.Diagnostic]:
    found = (*snapshot.document.diagnostics, *_from_results(snapshot, abilities))
    return [convert(snapshot, each) for each in found]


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
        severity=SEVERITIES[diagnostic.severity],
        code=diagnostic.code,
        source="tickproof",
        tags=[types.DiagnosticTag.Unnecessary] if diagnostic.code == "unreachable" else None,
        related_information=related or None,
    )


def with_repair(snapshot: Snapshot, diagnostic: Diagnostic) -> Diagnostic:
    if snapshot.repair is None or diagnostic.severity != "error":
        return diagnostic
    return replace(diagnostic, hint="; ".join(filter(None, [snapshot.repair.title, diagnostic.hint])))


def _with_short_schedules(report: Report, diagnostic: Diagnostic, clash: Clash) -> Diagnostic:
    """VS Code puts every related location above a statement's hover, which pushes its times out of sight."""
    names, related = report.names, list(diagnostic.related[: len(clash.instances)])
    for title, witness in report.schedules(clash):
        pieces = Run.of(names, witness).pieces
        steps = [
            f"{names.instance(each.instance)} {names.times(each.start, each.end)}"
            for each in pieces[-_STEPS:]
        ]
        schedule = ", ".join(["…"] * (len(pieces) > _STEPS) + steps)
        related.append(
            Related(names.span(witness.focus[0].statement), f"{title or 'in this schedule'}: {schedule}")
        )
    return replace(diagnostic, related=tuple(related))


def _from_results(snapshot: Snapshot, abilities: Abilities) -> Iterator[Diagnostic]:
    results = snapshot.results
    if results is None:
        return
    found = [
        _with_short_schedules(results.report, each, about)
        if abilities.timeline_panel and isinstance(about, Clash)
        else each
        for each, about in results.diagnostics.items()
        if results.final or each.code != "unknown"
    ]
    if not snapshot.out_of_date:
        yield from (with_repair(snapshot, each) for each in found)
        return
    for diagnostic in found:
        # Nothing is said to hold, or greyed out, in a text that was not checked.
        if diagnostic.severity in ("error", "warning") and (span := snapshot.moved(diagnostic.span)):
            places = ((snapshot.moved(each.span), each.message) for each in diagnostic.related)
            related = tuple(Related(place, message) for place, message in places if place)
            message = f"(out of date) {diagnostic.message}"
            yield replace(diagnostic, severity="info", message=message, span=span, related=related, hint=None)
