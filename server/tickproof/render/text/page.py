"""All that `tickproof check` prints for one file."""

from typing import Literal

from tickproof.engine.findings import Conflict, Race
from tickproof.render import escape, firmware
from tickproof.render.text import lanes
from tickproof.render.text.excerpt import excerpt
from tickproof.render.text.style import Style
from tickproof.render.text.tables import counts, ranges, responses, shortened
from tickproof.report.firmware import FirmwareReport
from tickproof.report.report import Report
from tickproof.report.summary import shortfalls, summarise
from tickproof.syntax.diagnostic import Diagnostic, Related, Span

_MOST_DRAWN = 10  # violations and conflicts; the rest get a line each


def page(report: Report, style: Style, tables: bool = True) -> str:
    findings = report.findings
    blocks = _diagnostics(report, style)
    if findings and tables:
        blocks += [table(report, findings, style) for table in (responses, ranges, counts)]
    if isinstance(report, FirmwareReport):
        blocks += firmware.sections(report, style)
    ending = [remark("note", each, style) for each in shortfalls(report)]
    if findings and findings.holes and findings.holes.outcome == "found":
        ending.append(remark("help", "`tickproof fix` fills in the holes", style))
    ending.append(conclusion(report, style))
    return "\n\n".join("\n".join(block) for block in [*blocks, ending] if block) + "\n"


def problems(report: Report, style: Style) -> str:
    """The diagnostics alone, each with an empty line after it."""
    return "".join("\n".join(block) + "\n\n" for block in _diagnostics(report, style) if block)


def conclusion(report: Report, style: Style) -> str:
    status = style.paint(report.status, report.status)
    return f"{escape.terminal(report.path)}: {status}: {escape.terminal(summarise(report))}"


def remark(kind: Literal["help", "note"], text: str, style: Style) -> str:
    return f"{style.paint(kind, kind)}: {escape.terminal(text)}"


def _diagnostics(report: Report, style: Style) -> list[list[str]]:
    blocks = []
    brief = []
    drawn = 0
    for diagnostic in report.diagnostics:
        if diagnostic.code in ("bounded", "unknown", "not-followed"):
            continue  # the closing notes give these, once for each cause
        is_fault = report.finding_of(diagnostic) is not None and diagnostic.severity == "error"
        drawn += is_fault
        if is_fault and drawn > _MOST_DRAWN:
            brief.append(f"{_place(report, diagnostic)}: {_headline(diagnostic, style)}")
        else:
            blocks.append(_diagnostic(report, diagnostic, style))
    return [*blocks, shortened(brief)]


def _headline(diagnostic: Diagnostic, style: Style) -> str:
    kind = style.paint(diagnostic.severity, f"{diagnostic.severity}[{diagnostic.code}]")
    return kind + style.paint("strong", f": {escape.terminal(diagnostic.message)}")


def _place(report: Report, diagnostic: Diagnostic) -> str:
    path = escape.terminal(report.path_at(diagnostic.span))
    line, column = report.document.lines.position(diagnostic.span.start)
    return f"{path}:{line + 1}:{column + 1}" if diagnostic.span.end else path


def _diagnostic(report: Report, diagnostic: Diagnostic, style: Style) -> list[str]:
    lines = report.document.lines
    finding = report.finding_of(diagnostic)
    marks = [Related(diagnostic.span, ""), *(() if finding else diagnostic.related)]
    if isinstance(finding, Conflict | Race):
        marks = sorted(
            diagnostic.related[: report.marks(diagnostic)], key=lambda each: each.span != diagnostic.span
        )
    gutter = max(2, *(len(str(lines.position(mark.span.end)[0] + 1)) for mark in marks))

    details = []
    for title, witness in report.schedules(finding):
        details += [style.paint("strong", escape.terminal(f"{title}:"))] if title else []
        details += lanes.draw(report.names, witness, style._replace(columns=style.columns - gutter - 1))
    details += [remark("note", each, style) for each in report.notes(finding)]
    details += [remark("help", each, style) for each in _advice(diagnostic)]

    margin = " " * gutter
    rows = [
        _headline(diagnostic, style),
        f"{margin}{style.paint('frame', '-->')} {_place(report, diagnostic)}",
    ]
    if diagnostic.span.end:
        sheets = list(dict.fromkeys(lines.sheet(mark.span.start) for mark in marks))
        for sheet in sheets:
            own = [
                Related(Span(*(offset - sheet.start for offset in mark.span)), mark.message)
                for mark in marks
                if lines.sheet(mark.span.start) == sheet
            ]
            if sheet != sheets[0]:
                rows.append(f"{margin}{style.paint('frame', ':::')} {escape.terminal(sheet.path or '')}")
            role = diagnostic.severity if sheet == sheets[0] else None
            rows += excerpt(sheet.lines, own, role, gutter, style, bool(details) or sheet != sheets[-1])
    return rows + [f"{margin} {row}" for row in details]


def _advice(diagnostic: Diagnostic) -> list[str]:
    """The hint, or else the quick fixes that the message does not already give."""
    if diagnostic.hint:
        return [diagnostic.hint]
    return [
        fix.title[:1].lower() + fix.title[1:]
        for fix in diagnostic.fixes
        if not any(f"`{edit.text}`" in diagnostic.message for edit in fix.edits)
    ]
