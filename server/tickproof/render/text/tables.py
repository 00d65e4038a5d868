"""The figures of a Report: response times, and the ranges of what assertions compare."""

from tickproof.engine.findings import Findings
from tickproof.model.properties import Comparison, DataPath
from tickproof.render import escape
from tickproof.render.text.style import Style, table
from tickproof.report.caveats import spell_utilisation
from tickproof.report.figures import Figure, extremes
from tickproof.report.meaning import spell_sum
from tickproof.report.reach import reach_of_figures, spell_reach
from tickproof.report.report import Report

_MOST_ROWS = 100


def responses(report: Report, findings: Findings, style: Style) -> list[str]:
    names = report.names
    rows = [["response of", "line", "best", "worst", "deadline", "margin"]]
    for thread, statement, best, worst, deadline, margin in report.responses:
        times = [each.spell(names) for each in (best, worst, Figure(deadline, deadline), margin)]
        rows.append([escape.terminal(names.thread(thread)), str(names.line(statement)), *times])
    lines = _table(report, findings, rows, style)
    if lines and (utilisation := spell_utilisation(names, findings)):
        lines.append(escape.terminal(utilisation))
    return lines


def ranges(report: Report, findings: Findings, style: Style) -> list[str]:
    names = report.names
    rows = [["range of", "line", "least", "greatest"]]
    for verdict in report.verdicts:
        if verdict.extent and verdict.check.kind == "assert":
            part = names.program.assertions[verdict.check.id].parts[0]
            if isinstance(part, Comparison | DataPath):
                line = str(names.line_of(names.check_span(verdict.check)))
                total = escape.terminal(spell_sum(names, part))
                rows.append([total, line, *(each.spell(names) for each in extremes(verdict.extent))])
    return _table(report, findings, rows, style)


def counts(report: Report, findings: Findings, style: Style) -> list[str]:
    names = report.names
    rows = [["count of", "line", "highest", "capacity"]]
    for verdict in report.verdicts:
        if verdict.extent and verdict.check.kind == "overflow":
            event, line = (
                names.program.events[verdict.check.id],
                names.line_of(names.check_span(verdict.check)),
            )
            highest = extremes(verdict.extent)[1].spell(names, is_time=False)
            rows.append([escape.terminal(event.name), str(line), highest, f"{event.capacity:,}"])
    return _table(report, findings, rows, style)


def shortened(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_ROWS
    return [*lines[:_MOST_ROWS], f"and {hidden:,} more, which `--format json` lists"] if hidden > 1 else lines


def _table(report: Report, findings: Findings, rows: list[list[str]], style: Style) -> list[str]:
    heading, *lines = table(rows, 1, style)
    if not lines:
        return []
    reach = reach_of_figures(findings)
    caveat = [f"these are the figures {spell_reach(report.names, reach)} only"] if reach else []
    return [heading, *shortened(lines), *caveat]
