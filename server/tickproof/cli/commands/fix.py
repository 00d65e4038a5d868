"""`tickproof fix`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tickproof.cli import batch, console, exits
from tickproof.cli.batch import Watch
from tickproof.cli.checking import checked
from tickproof.cli.files import STANDARD_INPUT, Source
from tickproof.cli.outcome import Outcome, Product, failed, reported
from tickproof.engine.findings import Findings, Holes
from tickproof.engine.options import InternalError, Options
from tickproof.engine.synthesis.repair import NoRepair, spell_verdict
from tickproof.model.compile import compile_text
from tickproof.model.program import Program, has_holes
from tickproof.model.rewrite import fill_holes
from tickproof.render import escape
from tickproof.render.text.page import conclusion, problems, remark
from tickproof.render.text.style import Style
from tickproof.report.report import Report
from tickproof.syntax.diagnostic import Fix
from tickproof.syntax.lines import apply_edits
from tickproof.workers.searches import Searches

_CHECK_SHARE = 0.25  # of the time, for the full check that a repair is compared with


class _Fix(NamedTuple):
    defines: dict[str, str]
    bound: int | None
    style: Style

    def run(self, source: Source, watch: Watch) -> Iterator[Outcome]:
        report = source.compile(self.defines, self.bound)
        program = report.document.program
        if program is None:
            yield reported(source, report, self.style)
        elif has_holes(program):
            yield self._filled(source, checked(report, Options(self.bound, watch.remaining), watch))
        else:
            yield self._repaired(source, report, program, watch)

    def salvage(self, source: Source, state: object, cause: str, is_bug: bool) -> Outcome:
        return failed(source, exits.UNKNOWN, f"nothing was fixed: {cause}")

    def _filled(self, source: Source, report: Report) -> Outcome:
        match report.findings:
            case Findings(holes=Holes("found") as holes, status="proved" | "bounded" as status, bound=bound):
                fix = fill_holes(report.document, holes.values)
                quality = spell_verdict(status, bound)
                quality += "" if holes.least else "; a smaller total was not ruled out"
                return self._applied(source, report, replace(fix, title=f"{fix.title} ({quality})"))
        return reported(source, report, self.style)

    def _repaired(self, source: Source, report: Report, program: Program, watch: Watch) -> Outcome:
        searches = Searches(program, self.bound, watch.budget())
        report = replace(report, findings=(findings := searches.first_fault()))
        if findings.status == "unknown":
            return reported(source, report, self.style)
        if findings.status != "violated":
            remarks = (
                f"{conclusion(report, self.style)}\n{remark('note', 'nothing needs fixing', self.style)}\n"
            )
            return Outcome(source, exits.OK, remarks, Product(report.document.text, source.content))

        full = checked(report, Options(self.bound, watch.remaining * _CHECK_SHARE), watch)
        if full.findings and full.status == "violated":
            report, findings = full, full.findings
        repair = searches.cure(report.document, self.defines, findings)
        if isinstance(repair, NoRepair):
            ending = failed(source, exits.VIOLATED, repair.reason)
            return ending._replace(remarks=problems(report, self.style) + ending.remarks)
        return self._applied(source, report, repair.fix(report.document))

    def _applied(self, source: Source, report: Report, fix: Fix) -> Outcome:
        text = apply_edits(report.document.text, fix.edits)
        if compile_text(text, self.defines, self.bound).program is None:
            raise InternalError("the fixed text is not a valid program")
        remarks = escape.terminal(f"{source.name}: {fix.title[0].lower()}{fix.title[1:]}") + "\n"
        return Outcome(source, exits.OK, remarks, Product.like(source, text))


def run(given: Namespace) -> int:
    if given.write and given.file == STANDARD_INPUT:
        console.complain("--write needs a file: standard input cannot be written to")
        return exits.INVALID
    job = _Fix(dict(given.defines), given.bound, console.style_of(sys.stderr))
    outcome = batch.run_one(job, Source(given.file), given.timeout)
    return outcome.save(given.file, outcome.source.content) if given.write else outcome.print()
