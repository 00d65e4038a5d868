"""Reads and checks firmware for the editor, in a worker that keeps the parsed files."""

from collections.abc import Iterator
from dataclasses import dataclass

from tickproof.engine.checker import Checker, unsettled
from tickproof.engine.options import Options
from tickproof.firmware.origins import Request
from tickproof.report.firmware import FirmwareReport
from tickproof.workers.link import Link


@dataclass(frozen=True)
class FirmwareJob:
    """Each draft is a Report. The answer also has the number of files that were parsed."""

    request: Request
    options: Options
    key: str = "firmware"

    def run(self, link: Link) -> Iterator[tuple[FirmwareReport, int]]:
        from tickproof.firmware.reader import Cache, read_firmware  # it loads tree-sitter

        cache, checker = link.kept.setdefault(self.key, (Cache(), Checker()))
        before = cache.parses
        document, origins, _ = read_firmware(self.request, cache)
        report = FirmwareReport(document, origins=origins)
        if program := document.program:
            link.draft(report.with_findings(unsettled(program, "it is being checked")), hold_back=0.5)
            report = report.with_findings(
                checker.check(
                    program, self.options, lambda partial: link.draft(report.with_findings(partial))
                )
            )
        yield report, cache.parses - before
