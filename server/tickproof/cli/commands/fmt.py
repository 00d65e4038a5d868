"""`tickproof fmt`."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import NamedTuple

from tickproof.cli import batch, console, exits, files
from tickproof.cli.batch import Watch
from tickproof.cli.files import Source
from tickproof.cli.outcome import Outcome, Product, failed
from tickproof.engine.options import Options
from tickproof.render import escape
from tickproof.render.text.page import problems
from tickproof.render.text.style import Style
from tickproof.report.report import Report
from tickproof.syntax.formatter import format_text


class _Format(NamedTuple):
    style: Style

    def run(self, source: Source, watch: Watch) -> Iterator[Outcome]:
        report = source.compile({}, None)
        text = format_text(report.document.text) if report.document.program else None
        if text is None:
            ending = failed(source, exits.INVALID, "it was left as it is, since it has errors")
            yield ending._replace(remarks=problems(report, self.style) + ending.remarks)
        else:
            yield Outcome(source, exits.OK, product=Product.like(source, text))

    def salvage(self, source: Source, state: Report | None, cause: str, is_bug: bool) -> Outcome:
        return failed(source, exits.UNKNOWN, f"it was left as it is: {cause}")


def run(given: Namespace) -> int:
    codes = []

    def take(outcome: Outcome) -> None:
        source = outcome.source
        differs = outcome.product is not None and outcome.product.content != source.content
        name = escape.terminal(source.name)
        if given.check and differs:
            console.write(f"{name} is not formatted\n")
            codes.append(exits.VIOLATED)
        elif source.path == files.STANDARD_INPUT and not given.check:
            codes.append(outcome.print())
        else:
            remarks = f"formatted {name}\n" if differs else outcome.remarks
            codes.append(outcome._replace(remarks=remarks).save(source.path, source.content))

    batch.run(_Format(console.style_of(sys.stderr)), files.find(given.paths), Options.timeout, take)
    return exits.worst(codes)
