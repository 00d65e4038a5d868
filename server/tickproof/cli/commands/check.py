"""`tickproof check`."""

import json
import sys
import time
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from tickproof.cli import batch, console, exits, files
from tickproof.cli.batch import Watch
from tickproof.cli.checking import checked, salvaged
from tickproof.cli.files import Source
from tickproof.engine.budget import Budget
from tickproof.engine.options import Options
from tickproof.render.text.style import Style
from tickproof.report.report import FileStatus, Report

ADVICE_SECONDS = 1.0


class _Answer(NamedTuple):
    status: FileStatus | None  # None for a line of help that follows the answer
    output: Any  # text, or SARIF results
    is_proof: bool = True  # all is proved, and nothing is vacuous
    properties: dict[str, Any] | None = None  # of the SARIF run


class _Check(NamedTuple):
    defines: dict[str, str]
    options: Options
    format: str
    style: Style
    is_alone: bool  # among many files, tables would be noise, and a search for a repair would hold them up

    def run(self, source: Source, watch: Watch) -> Iterator[_Answer]:
        began = time.process_time()
        report = checked(source.compile(self.defines, self.options.bound), self.options, watch)
        watch.settle()
        yield self._answer(report)
        was_quick = time.process_time() - began < ADVICE_SECONDS / 3  # a repair takes many checks
        was_quick &= not source.firmware  # a repair changes the text of a .tp file
        if was_quick and self.is_alone and self.format == "text" and (advice := self._advice(report, watch)):
            yield _Answer(None, advice)

    def salvage(self, source: Source, state: Report | None, cause: str, is_bug: bool) -> _Answer:
        return self._answer(salvaged(source, state, cause, is_bug))

    def _advice(self, report: Report, watch: Watch) -> str | None:
        program, findings = report.document.program, report.findings
        if not (program and findings and findings.status == "violated") or findings.holes:
            return None
        seconds = min(ADVICE_SECONDS, watch.remaining)
        watch.allow(seconds + 1)
        from tickproof.engine.synthesis.repair import NoRepair
        from tickproof.render.text.page import remark
        from tickproof.report.advice import advise
        from tickproof.workers.searches import Searches

        searches = Searches(program, self.options.bound, Budget(seconds))
        repair = searches.cure(report.document, self.defines, findings)
        if isinstance(repair, NoRepair):
            return None
        if repair.status == "bounded" and not (self.options.bound or program.bound):
            return None  # its depth would only tell how fast the machine is
        return remark("help", advise(report.names, repair), self.style) + "\n"

    def _answer(self, report: Report) -> _Answer:
        answer = _Answer(report.status, self._output(report), report.is_proof)
        if self.format != "sarif":
            return answer
        from tickproof.render.sarif import properties

        return answer._replace(properties=properties(report))

    def _output(self, report: Report) -> Any:
        if self.format == "json":
            from tickproof.render.data import file_row

            return json.dumps(file_row(report), check_circular=False)
        if self.format == "sarif":
            from tickproof.render.sarif import results

            return results(report)
        from tickproof.render.text.page import page

        return page(report, self.style, tables=self.is_alone)


class _Output:
    """Text and JSON are written file by file, as the answers come."""

    def __init__(self, format: str, style: Style) -> None:
        self.statuses: Counter[str] = Counter()
        self.is_proof = True
        self._format = format
        self._style = style
        self._sarif: list[dict[str, Any]] = []
        self._properties: dict[str, Any] = {}
        self._was_long = False

    def take(self, answer: _Answer) -> None:
        if self._format == "sarif":
            self._sarif += answer.output
            self._properties |= answer.properties or {}
        elif self._format == "json":
            console.write((",\n" if self.statuses else '{"version": 1, "files": [\n') + answer.output)
        elif answer.status:
            is_long = answer.output.count("\n") > 1
            console.write("\n" * (bool(self.statuses) and (is_long or self._was_long)) + answer.output)
            self._was_long = is_long
        else:
            console.write(answer.output)
        if answer.status:
            self.statuses[answer.status] += 1
            self.is_proof &= answer.is_proof

    def close(self) -> None:
        if self._format == "sarif":
            from tickproof.render.sarif import log

            console.write(json.dumps(log(self._sarif, self._properties), indent=1) + "\n")
        elif self._format == "json":
            console.write("\n]}\n")
        elif self.statuses.total() > 1:
            tally = [
                f"{self.statuses[status]:,} {self._style.paint(status, status)}"
                for status in exits.OF_STATUS
                if self.statuses[status]
            ]
            console.write(f"\n{self.statuses.total():,} files: {', '.join(tally)}\n")


def _has_c(paths: list[str]) -> bool:
    from tickproof.firmware.text.sources import is_source

    return any(map(is_source, paths))


def run(given: Namespace) -> int:
    sources = [files.as_firmware(given, given.paths)] if given.firmware else files.find(given.paths)
    style = console.style_of(sys.stdout)
    options = Options(given.bound, given.timeout, given.engine)
    output = _Output(given.format, style)
    batch.run(
        _Check(dict(given.defines), options, given.format, style, len(sources) == 1),
        sources,
        given.timeout,
        output.take,
    )
    output.close()
    code = exits.worst(exits.OF_STATUS[status] for status in output.statuses)
    if code == exits.INVALID and given.format == "text" and not given.firmware and _has_c(given.paths):
        console.complain("to check C and C++ sources, add --firmware")
    if given.strict and code == exits.OK and not output.is_proof:
        if given.format == "text":
            console.complain("--strict: something is only bounded, or is vacuous")
        return exits.UNKNOWN
    return code
