"""The figures of a Report: response times, and the ranges of what assertions compare."""

from tickproof.engine.findings import Findings
from tickproof.model.program import Every
from tickproof.model.properties import Comparison
from tickproof.render import escape
from tickproof.render.text.style import Style, table
from tickproof.report.caveats import first_statements
from tickproof.report.meaning import spell_sum
from tickproof.report.report import Report

_MOST_ROWS = 100


def responses(report: Report, findings: Findings, style: Style) -> list[str]:
    names = report.names
    rows = [["response of", "line", "best", "worst", "deadline", "margin", ""]]
    for thread, statement, best, worst, exact, *_ in findings.responses:
        every = names.statement(thread, statement)
        assert isinstance(every, Every)
        margin = None if worst is None or every.deadline is None else every.deadline - worst
        times = ["-" if time is None else names.time(time) for time in (best, worst, every.deadline, margin)]
        mark = "" if exact or worst is None else "*"
        rows.append([escape.terminal(names.thread(thread)), str(names.line(statement)), *times, mark])
    lines = _marked_table(rows, findings, style)
    if lines and findings.utilisation is not None:
        lines.append(f"utilisation: {findings.utilisation:.1%} at most")
    return lines


def ranges(report: Report, findings: Findings, style: Style) -> list[str]:
    names = report.names
    rows = [["range of", "line", "least", "greatest", ""]]
    for verdict in report.verdicts:
        if verdict.extent:
            part = names.program.assertions[verdict.check.id].parts[0]
            if isinstance(part, Comparison):
                low, high, exact, _ = verdict.extent
                line = str(names.line_of(names.check_span(verdict.check)))
                total = escape.terminal(spell_sum(names, part))
                rows.append([total, line, names.time(low), names.time(high), "" if exact else "*"])
    return _marked_table(rows, findings, style)


def shortened(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_ROWS
    return [*lines[:_MOST_ROWS], f"and {hidden:,} more, which `--format json` lists"] if hidden > 1 else lines


def _marked_table(rows: list[list[str]], findings: Findings, style: Style) -> list[str]:
    """The last column holds a star where a row is not exact."""
    heading, *lines = table(rows, 1, style)
    if not lines:
        return []
    lines = [heading, *shortened(lines)]
    if not any(row[-1] for row in rows):
        return lines
    if findings.bound is None:
        return [*lines, "* not exact: these are safe outer limits"]
    return [*lines, f"* not exact: these cover only {first_statements(findings.bound)}"]
