"""All that `tickproof check` prints for one file."""

from typing import Literal

from tickproof.engine.findings import Conflict, Findings, Verdict, Witness
from tickproof.model.program import Every
from tickproof.model.properties import Comparison
from tickproof.render import escape
from tickproof.render.text import lanes
from tickproof.render.text.excerpt import excerpt
from tickproof.render.text.style import Style, table
from tickproof.report.meaning import spell_sum
from tickproof.report.report import Report
from tickproof.report.summary import shortfalls, summarise
from tickproof.syntax.diagnostic import Diagnostic, Related

_MOST_WITNESSES = 10
_MOST_ROWS = 100


def page(report: Report, style: Style) -> str:
    blocks = [*_diagnostics(report, style)]
    if report.findings:
        blocks += [_responses(report, report.findings, style), _latencies(report, style)]
    ending = [*(remark("note", each, style) for each in shortfalls(report)), conclusion(report, style)]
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
    witnesses = 0
    for diagnostic in report.diagnostics:
        if diagnostic.code in ("bounded", "unknown"):
            continue  # the closing notes give these, once for each cause
        witnesses += (has_witness := diagnostic.severity == "error" and diagnostic in report.worded)
        if has_witness and witnesses > _MOST_WITNESSES:
            brief.append(f"{_place(report, diagnostic)}: {_headline(diagnostic, style)}")
        else:
            blocks.append(_diagnostic(report, diagnostic, style))
    if len(brief) > _MOST_ROWS:
        brief[_MOST_ROWS:] = [f"and {len(brief) - _MOST_ROWS:,} more, which `--format json` lists"]
    return [*blocks, brief]


def _headline(diagnostic: Diagnostic, style: Style) -> str:
    kind = style.paint(diagnostic.severity, f"{diagnostic.severity}[{diagnostic.code}]")
    return kind + style.paint("strong", f": {escape.terminal(diagnostic.message)}")


def _place(report: Report, diagnostic: Diagnostic) -> str:
    line, column = report.document.lines.position(diagnostic.span.start)
    return f"{escape.terminal(report.path)}:{line + 1}:{column + 1}"


def _diagnostic(report: Report, diagnostic: Diagnostic, style: Style) -> list[str]:
    lines = report.document.lines
    marks = [Related(diagnostic.span, "")]
    schedules: list[tuple[str | None, Witness]] = []
    match report.finding_of(diagnostic):
        case Conflict(_, instances, witnesses):
            marks = list(diagnostic.related[:2])
            titles = [f"with {report.names.phrase(instance)} first:" for instance in instances]
            schedules += zip(titles, witnesses, strict=True)
        case Verdict(witness=Witness() as witness):
            schedules.append((None, witness))
        case _:
            marks += diagnostic.related

    gutter = max(2, *(len(str(lines.position(mark.span.end)[0] + 1)) for mark in marks))
    rows = [_headline(diagnostic, style)]
    if diagnostic.span.end:
        rows.append(f"{'':{gutter}}{style.paint('frame', '-->')} {_place(report, diagnostic)}")
        rows += excerpt(lines, marks, diagnostic.severity, gutter, style)
    else:
        rows.append(f"{'':{gutter}}{style.paint('frame', '-->')} {escape.terminal(report.path)}")

    details = []
    for title, witness in schedules:
        details += [style.paint("strong", escape.terminal(title))] if title else []
        details += lanes.draw(report.names, witness, style._replace(columns=style.columns - gutter - 1))
    advice = [diagnostic.hint] if diagnostic.hint else [fix.title for fix in diagnostic.fixes]
    details += [remark("help", each, style) for each in advice]
    return rows + [f"{'':{gutter}} {row}" for row in details]


def _responses(report: Report, findings: Findings, style: Style) -> list[str]:
    if not findings.responses:
        return []
    names = report.names
    rows = [["response of", "line", "best", "worst", "deadline", "margin", ""]]
    for thread, statement, best, worst, exact in findings.responses[:_MOST_ROWS]:
        every = names.statement(thread, statement)
        assert isinstance(every, Every)
        margin = None if worst is None or every.deadline is None else every.deadline - worst
        times = ["-" if time is None else names.time(time) for time in (best, worst, every.deadline, margin)]
        quality = "" if exact or worst is None else "not exact"
        rows.append([escape.terminal(names.thread(thread)), str(names.line(statement)), *times, quality])
    lines = table(rows, 1, style)
    if len(findings.responses) > _MOST_ROWS:
        lines.append(f"and {len(findings.responses) - _MOST_ROWS:,} more, which `--format json` lists")
    if findings.utilisation is not None:
        lines.append(f"utilisation: {findings.utilisation:.1%} at most")
    return lines


def _latencies(report: Report, style: Style) -> list[str]:
    names = report.names
    rows = [["range of", "line", "least", "greatest", ""]]
    for verdict in report.verdicts:
        if verdict.extent and len(rows) <= _MOST_ROWS:
            part = names.program.assertions[verdict.check.id].parts[0]
            if isinstance(part, Comparison):
                low, high, exact = verdict.extent
                line = str(names.line_of(names.check_span(verdict.check)))
                total = escape.terminal(spell_sum(names, part))
                rows.append([total, line, names.time(low), names.time(high), "" if exact else "not exact"])
    return table(rows, 1, style) if len(rows) > 1 else []
