"""The steps from a file to its Report, as a worker takes them."""

from dataclasses import replace

from tickproof.cli.batch import Watch
from tickproof.cli.files import Source
from tickproof.engine.checker import Checker, unsettled
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.engine.verdicts import with_cause
from tickproof.report import reading
from tickproof.report.report import Report


def checked(report: Report, options: Options, watch: Watch) -> Report:
    """Adds the Findings, and keeps each Report on the way for `salvaged`."""
    program = report.document.program
    if program is None:
        return report

    def keep(findings: Findings) -> None:
        settled = sum(verdict.status != "unknown" for verdict in findings.verdicts)
        progress = f"{settled:,} of {len(findings.verdicts):,} checks settled" if findings.verdicts else ""
        watch.keep(report.with_findings(findings), progress)

    watch.keep(report)
    findings = Checker().check(program, replace(options, timeout=min(options.timeout, watch.remaining)), keep)
    return report.with_findings(findings)


def salvaged(source: Source, kept: Report | None, cause: str, is_bug: bool) -> Report:
    """What was settled stands, unless a bug has put it in doubt. The rest is `unknown` for this cause."""
    if kept is None or kept.document.program is None:
        return Report(reading.unread(), path=source.name, stopped=cause)
    findings = kept.findings
    if findings is None or is_bug:
        return replace(kept, findings=unsettled(kept.document.program, cause))
    return replace(kept, findings=with_cause(findings, cause))
