"""`tickproof slack`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tickproof.cli import batch, console, exits
from tickproof.cli.batch import Watch
from tickproof.cli.checking import checked
from tickproof.cli.files import Source
from tickproof.cli.outcome import Outcome, failed, reported
from tickproof.engine.options import Options
from tickproof.engine.synthesis.holes import fill
from tickproof.engine.synthesis.slack import Slack
from tickproof.model.program import has_holes
from tickproof.render.slack import slack_data, slack_table
from tickproof.render.text.page import conclusion, problems
from tickproof.render.text.style import Style
from tickproof.report.report import Report
from tickproof.workers.searches import Searches

_HOLES_SHARE = 0.5  # of the time
_NO_SLACK = "there is no slack, since the program has a fault as it stands"


class _Measure(NamedTuple):
    """A result is how the command ends, and what it prints."""

    defines: dict[str, str]
    bound: int | None
    format: str
    style: Style
    error_style: Style

    def run(self, source: Source, watch: Watch) -> Iterator[tuple[Outcome, str]]:
        report = source.compile(self.defines, self.bound)
        program = report.document.program
        if program and has_holes(program):
            report = checked(report, Options(self.bound, watch.remaining * _HOLES_SHARE), watch)
            holes = report.findings.holes if report.findings else None
            program = fill(program, holes.values) if holes and holes.outcome == "found" else None

        if program is None:
            yield reported(source, report, self.error_style), self._render(report, [])
            return
        searches = Searches(program, self.bound, watch.budget())
        found: list[Slack] = []
        for slack in searches.slack():
            found.append(slack)
            watch.keep((report, found), f"{len(found):,} measured")
        outcome = Outcome(source, exits.OK if all(slack.exact for slack in found) else exits.UNKNOWN)
        if not found:
            report = replace(report, findings=searches.first_fault())
            outcome = failed(source, exits.OF_STATUS[report.status], _NO_SLACK)
            if report.status != "violated":
                outcome = Outcome(source, outcome.code, conclusion(report, self.error_style) + "\n")
        watch.settle()
        remarks = problems(report, self.error_style) + outcome.remarks
        yield outcome._replace(remarks=remarks), self._render(report, found)

    def salvage(self, source: Source, state: object, cause: str, is_bug: bool) -> tuple[Outcome, str]:
        report, found = state if isinstance(state, tuple) and not is_bug else (None, [])
        outcome = failed(source, exits.UNKNOWN, f"not all statements were measured: {cause}")
        return outcome, self._render(report, found)

    def _render(self, report: Report | None, found: Sequence[Slack]) -> str:
        if self.format == "json":
            return json.dumps(slack_data(report, found)) + "\n"
        return slack_table(report.names, found, self.style) if report and found else ""


def run(given: Namespace) -> int:
    styles = console.style_of(sys.stdout), console.style_of(sys.stderr)
    job = _Measure(dict(given.defines), given.bound, given.format, *styles)
    outcome, text = batch.run_one(job, Source(given.file), given.timeout)
    console.tell(outcome.remarks)
    console.write(text)
    return outcome.code
