"""What `tickproof slack` prints."""

from collections.abc import Sequence

from tickproof.engine.synthesis.slack import Slack
from tickproof.render import escape
from tickproof.render.data import Row, statement_row
from tickproof.render.text.page import remark
from tickproof.render.text.style import Style, table
from tickproof.report.names import Names
from tickproof.report.report import Report

_EXACT = "each is the most that can be added to that one annotation with no violation and no conflict"
_INEXACT = "for `at least`, no fault was found up to there, but time ran out or the answer was only bounded"


def slack_data(report: Report | None, found: Sequence[Slack]) -> Row:
    program = report.document.program if report else None
    rows = [
        statement_row(report.names, thread, statement) | {"slack": ticks, "exact": exact}
        for thread, statement, ticks, exact in found
        if report
    ]
    return {"version": 1, "tick_ns": program.tick_ns if program else None, "statements": rows}


def slack_table(names: Names, found: Sequence[Slack], style: Style) -> str:
    rows = [["thread", "label", "line", "takes", "slack"]]
    for thread, number, ticks, exact in found:
        slack = "no limit" if ticks is None else "at least " * (not exact) + names.time(ticks)
        place = [escape.terminal(name) for name in (names.thread(thread), names.label(number) or "-")]
        rows.append(
            [*place, str(names.line(number)), names.times(*names.timed(thread, number).duration), slack]
        )
    notes = [_EXACT] if all(slack.exact for slack in found) else [_EXACT, _INEXACT]
    return "\n".join([*table(rows, 2, style), "", *(remark("note", note, style) for note in notes), ""])
