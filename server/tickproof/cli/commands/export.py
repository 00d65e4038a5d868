"""`tickproof export`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Literal, NamedTuple

from tickproof.cli import batch, console, exits
from tickproof.cli.batch import Watch
from tickproof.cli.files import Source
from tickproof.cli.outcome import Outcome, Product, failed, reported
from tickproof.engine.smt.export import ExportError, export
from tickproof.render.text.style import Style


class _Export(NamedTuple):
    defines: dict[str, str]
    encoding: Literal["events", "rounds"]
    bound: int | None
    everything: bool
    style: Style

    def run(self, source: Source, watch: Watch) -> Iterator[Outcome]:
        report = source.compile(self.defines, self.bound)
        if report.document.program is None:
            yield reported(source, report, self.style)
            return
        try:
            script = export(report.document.program, self.encoding, self.bound, self.everything)
        except ExportError as problem:
            yield failed(source, exits.INVALID, str(problem))
            return
        watch.settle()
        yield Outcome(source, exits.OK, product=Product.in_utf8(script))

    def salvage(self, source: Source, state: None, cause: str, is_bug: bool) -> Outcome:
        return failed(source, exits.UNKNOWN, f"nothing was exported: {cause}")


def run(given: Namespace) -> int:
    job = _Export(dict(given.defines), given.encoding, given.bound, given.all, console.style_of(sys.stderr))
    return batch.run_one(job, Source(given.file), given.timeout).print()
