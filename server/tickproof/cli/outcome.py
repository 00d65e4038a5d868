"""What the commands that make something of a file have in common."""

from typing import NamedTuple

from tickproof.cli import console, exits
from tickproof.cli.files import Source, reason, replace_content
from tickproof.render.text.page import page
from tickproof.render.text.style import Style
from tickproof.report.report import Report
from tickproof.syntax.decoding import decode


class Product(NamedTuple):
    text: str
    content: bytes

    @classmethod
    def in_utf8(cls, text: str) -> "Product":
        return cls(text, text.encode(errors="replace"))

    @classmethod
    def like(cls, source: Source, text: str) -> "Product":
        """In the source's own encoding."""
        return cls(text, decode(source.content).encode(text))


class Outcome(NamedTuple):
    source: Source
    code: int
    remarks: str = ""  # for standard error
    product: Product | None = None

    def print(self) -> int:
        if self.product:
            console.write_file(self.product.content, self.product.text)
        console.tell(self.remarks)
        return self.code

    def save(self, path: str, expected: bytes | None = None) -> int:
        """The remarks may speak of the new file, so they are left out if it cannot be written."""
        try:
            if self.product and self.product.content != expected:
                replace_content(path, self.product.content, expected)
        except OSError as problem:
            console.complain(f"{path} was not written: {reason(problem)}")
            return exits.INVALID
        console.tell(self.remarks)
        return self.code


def reported(source: Source, report: Report, style: Style, product: Product | None = None) -> Outcome:
    """Ends as `check` would."""
    return Outcome(source, exits.OF_STATUS[report.status], page(report, style), product)


def failed(source: Source, code: int, why: str) -> Outcome:
    return Outcome(source, code, console.complaint(f"{source.name}: {why}"))
