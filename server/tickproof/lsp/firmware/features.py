"""Diagnostics, hovers and quick fixes in C files."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from lsprotocol import types

from tickproof.engine.findings import Race, Verdict
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features import counterexample
from tickproof.lsp.features.diagnostics import SEVERITIES
from tickproof.lsp.features.edits import workspace_edit
from tickproof.lsp.features.page import Page
from tickproof.lsp.features.timing import show_responses, show_windows
from tickproof.lsp.features.witness import account
from tickproof.lsp.firmware.view import View
from tickproof.lsp.snapshot import MOST_FAULTS, Results
from tickproof.model.program import is_unlimited
from tickproof.report.firmware import FirmwareReport
from tickproof.report.reach import explain
from tickproof.report.report import Fault
from tickproof.syntax.diagnostic import Diagnostic, Edit, Fix, Span

_MOST_SHOWN = 3
_MOST_UNFOLLOWED = 200


def shown(report: FirmwareReport, is_final: bool) -> Iterator[Diagnostic]:
    """What was not followed is only a faint mark, unless it may hide a race."""
    counts = {"error": MOST_FAULTS, "not-followed": _MOST_UNFOLLOWED}
    for each in report.diagnostics:
        kind = each.code if each.code == "not-followed" else each.severity
        counts[kind] = counts.get(kind, MOST_FAULTS) - 1
        if counts[kind] >= 0 and (is_final or each.code != "unknown"):
            if isinstance(report.finding_of(each), Race):  # the hover has the schedule
                each = replace(each, related=each.related[: report.marks(each)])
            yield (
                replace(each, severity="hint")
                if (each.code, each.severity) == ("not-followed", "info")
                else each
            )


def convert(
    diagnostic: Diagnostic, locate: Callable[[Span], types.Location | None], is_stale: bool
) -> tuple[str, types.Diagnostic] | None:
    """With the uri of its file."""
    place = locate(diagnostic.span)
    if place is None:
        return None
    related = [
        types.DiagnosticRelatedInformation(location, each.message)
        for each in diagnostic.related
        if (location := locate(each.span))
    ]
    severity = "info" if is_stale and diagnostic.severity != "hint" else diagnostic.severity
    hint = f"\nhelp: {diagnostic.hint}" if diagnostic.hint and not is_stale else ""
    message = "(out of date) " * is_stale + diagnostic.message + hint
    return place.uri, types.Diagnostic(
        place.range,
        message,
        SEVERITIES[severity],
        diagnostic.code,
        source="tickproof",
        related_information=related or None,
    )


def _faults_at(view: View, results: Results, wanted: Span) -> Iterator[tuple[Fault, Span]]:
    """Each with the place here of one of its accesses, or of its check."""
    for fault in results.report.faults:
        spans = results.places(fault)
        if isinstance(fault, Race) and view.report:
            harms = [view.report.harms[each.key] for each in view.report.clashes_like(fault)]
            spans = [
                span for harm in harms for side in harm[1:] for span in (side.span, side.read) if span
            ] + spans
        here = (
            span
            for span in map(view.moved, spans)
            if span and span.start <= wanted.end and wanted.start <= span.end
        )
        if span := next(here, None):
            yield fault, span


def hover(view: View, offset: int, abilities: Abilities) -> types.Hover | None:
    """Elsewhere there is nothing, so that the C extension's own hover stands alone."""
    results = view.results
    if results is None:
        return None
    page, names, spans = Page(view.uri, abilities), results.report.names, []
    faults = list(_faults_at(view, results, Span(offset, offset)))

    def is_here(span: Span) -> bool:
        moved = view.moved(span)
        spans.extend([moved] if moved and moved.start <= offset <= moved.end else [])
        return bool(moved and moved.start <= offset <= moved.end)

    for statement in results.document.places.statements:
        thread = names.owner(statement)
        if any(each.statement == statement for each in results.findings.responses) and is_here(
            names.span(statement)
        ):
            page.title(f"periodic loop of `{names.thread(thread)}`")
            show_responses(page, results, statement, not view.out_of_date)
        elif statement in results.windows and is_here(names.span(statement)):
            windows, label = results.windows[statement], names.label(statement)
            if label or not all(is_unlimited(each.latest_end) for each in windows):
                subject = f"`{label}`" if label else f"line {names.line(statement)}"
                page.title(f"{subject} of `{names.thread(thread)}`")
                show_windows(page, results, windows, not view.out_of_date)
    for verdict in results.report.verdicts if not view.out_of_date and results.final else ():
        if (
            not verdict.witness
            and verdict.check.kind in ("assert", "deadline")
            and is_here(names.check_span(verdict.check))
        ):
            page.title(f"{names.check(verdict.check)} is {verdict.status}")
            page.say(*filter(None, [explain(names, results.findings, verdict)]))
    for fault, _ in faults[:_MOST_SHOWN]:
        message, schedules = account(results.report, fault, names)
        page.title(
            f"{names.check(fault.check)} is violated"
            if isinstance(fault, Verdict)
            else f"race on `{fault.variable}`"
        )
        page.say(message)
        for heading, steps in schedules:
            page.list(heading, steps)
        page.link_timeline(fault)
    if page.content() and view.out_of_date:
        page.say("out of date: this is from an earlier check, and the sources have changed since")
    content, spans = page.content(), [span for _, span in faults] + spans
    return types.Hover(content, view.positions.range(spans[0])) if content and spans else None


def code_actions(view: View, selection: Span, abilities: Abilities) -> list[types.CodeAction]:
    lines = view.document.lines
    first, last = (lines.position(offset)[0] for offset in selection)
    whole_lines = Span(lines.starts[first], lines.starts[last] + len(lines.content(last)))
    fixes: list[Fix] = []
    results = view.current
    for fault, span in list(_faults_at(view, results, whole_lines))[:1] if results else ():
        assert results
        fixes.append(counterexample.insertion(view, results, fault, span.start))
        if isinstance(fault, Race):
            name = fault.variable.partition("[")[0].rpartition("::")[2]
            start = int(lines.text.startswith("\ufeff"))
            edit = Edit(Span(start, start), f"//@ allow race {name}; @//{lines.line_end}")
            fixes.append(Fix(f"Allow races on {name}", (edit,)))
    fixes += counterexample.removals(view, first, last)
    return [
        types.CodeAction(
            fix.title, types.CodeActionKind.QuickFix, edit=workspace_edit(view, fix.edits, abilities)
        )
        for fix in fixes
    ]
