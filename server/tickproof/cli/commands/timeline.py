"""`tickproof timeline`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import NamedTuple

from tickproof.cli import batch, console, exits, files
from tickproof.cli.batch import Watch
from tickproof.cli.checking import checked, salvaged
from tickproof.cli.files import Source
from tickproof.cli.outcome import Outcome, Product, reported
from tickproof.engine.options import Options
from tickproof.render import escape, timeline
from tickproof.render.text.page import conclusion
from tickproof.render.text.style import Style
from tickproof.report.report import Report


class _Draw(NamedTuple):
    defines: dict[str, str]
    options: Options
    output: str
    style: Style

    def run(self, source: Source, watch: Watch) -> Iterator[Outcome]:
        report = checked(source.compile(self.defines, self.options.bound), self.options, watch)
        watch.settle()
        yield self._outcome(source, report)

    def salvage(self, source: Source, state: Report | None, cause: str, is_bug: bool) -> Outcome:
        return self._outcome(source, salvaged(source, state, cause, is_bug))

    def _outcome(self, source: Source, report: Report) -> Outcome:
        if report.findings is None:
            return reported(source, report, self.style)
        draw = timeline.to_svg if self.output.lower().endswith(".svg") else timeline.to_html
        remarks = f"{conclusion(report, self.style)}\nwrote {escape.terminal(self.output)}\n"
        return Outcome(source, exits.OF_STATUS[report.status], remarks, Product.in_utf8(draw(report)))


def run(given: Namespace) -> int:
    options = Options(given.bound, given.timeout, given.engine)
    job = _Draw(dict(given.defines), options, given.output, console.style_of(sys.stderr))
    source = files.as_firmware(given, [given.file, *given.more]) if given.firmware else Source(given.file)
    return batch.run_one(job, source, given.timeout).save(given.output)
