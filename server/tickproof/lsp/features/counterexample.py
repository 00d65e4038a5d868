"""A witness as a comment above the line that it is about."""

import re
from collections.abc import Iterator

from tickproof.lsp.features.witness import account
from tickproof.lsp.snapshot import Results, Snapshot
from tickproof.model.document import Document
from tickproof.render import escape
from tickproof.report.names import Names
from tickproof.report.report import Fault
from tickproof.syntax.diagnostic import Edit, Fix, Span

# A comment of the user's own is never taken for ours: it would need both marks.
_HEAD, _BODY = "// Counterexample: ", "// | "
_MOST_STEPS = 24


def insertion(snapshot: Snapshot, results: Results, finding: Fault, offset: int) -> Fix:
    """It takes the place of a counterexample that is above that line already."""
    lines = snapshot.document.lines
    line = _line_outside_comments(snapshot, offset)
    old = next((block for block in _blocks(snapshot) if _line_below(snapshot, block) == line), None)
    replaced = old or range(line, line)
    indent = re.split(r"[^ \t]", lines.content(line), maxsplit=1)[0]
    # The comment names unlabelled statements by their lines, which it moves itself.
    growth = len(_comment(results.report.names, results, finding)) - len(replaced)
    comment = _comment(_MovedNames(snapshot, results.document, line, growth), results, finding)
    text = "".join(indent + each + lines.line_end for each in comment)
    title = "Insert the counterexample " + ("again, replacing the old one" if old else "as a comment")
    return Fix(title, (Edit(_span(snapshot, replaced), text),))


def removals(snapshot: Snapshot, first: int, last: int) -> Iterator[Fix]:
    """For each counterexample on these lines, or above one of them."""
    for block in _blocks(snapshot):
        if first <= _line_below(snapshot, block) and block.start <= last:
            yield Fix("Remove the counterexample", (Edit(_span(snapshot, block), ""),))


def _comment(names: Names, results: Results, finding: Fault) -> list[str]:
    message, schedules = account(results.report, finding, names, _MOST_STEPS)
    body = list(schedules[0][1])
    if len(schedules) > 1:
        body = [line for heading, steps in schedules for line in (f"{heading}:", *(f"  {s}" for s in steps))]
    marked = [(_HEAD, message), *((_BODY, line) for line in body or ["before any statement has run"])]
    return [mark + escape.comment(line.replace("`", "")) for mark, line in marked]


class _MovedNames(Names):
    def __init__(self, snapshot: Snapshot, document: Document, first_moved: int, by: int) -> None:
        super().__init__(document)
        self._snapshot, self._first_moved, self._by = snapshot, first_moved, by

    def line_of(self, span: Span) -> int:
        line = super().line_of(span)
        return line + self._by if line > self._first_moved and self._snapshot.moved(span) else line


def _line_outside_comments(snapshot: Snapshot, offset: int) -> int:
    """The offset's line, or an earlier one if that begins within a `/* */` or is continued from above."""
    lines = snapshot.document.lines
    line = lines.position(offset)[0]
    for comment in reversed(snapshot.revision.comments):
        if comment.start < lines.starts[line] < comment.end:
            line = lines.position(comment.start)[0]
    while line and lines.content(line - 1).endswith("\\"):
        line -= 1
    return line


def _blocks(snapshot: Snapshot) -> Iterator[range]:
    """The lines of each counterexample."""
    lines = snapshot.document.lines
    for comment in snapshot.revision.comments:
        first = lines.position(comment.start)[0]
        if lines.text.startswith(_HEAD, comment.start) and _starts_with(snapshot, first, _HEAD):
            stop = first + 1
            while _starts_with(snapshot, stop, _BODY):
                stop += 1
            if stop > first + 1:
                yield range(first, stop)


def _line_below(snapshot: Snapshot, block: range) -> int:
    """Past the user's own `//` comments. `//@` starts an annotation."""
    line = block.stop
    while _starts_with(snapshot, line, "//") and not _starts_with(snapshot, line, "//@"):
        line += 1
    return line


def _starts_with(snapshot: Snapshot, line: int, mark: str) -> bool:
    lines = snapshot.document.lines
    return line < len(lines.starts) and lines.content(line).lstrip(" \t\ufeff").startswith(mark)


def _span(snapshot: Snapshot, block: range) -> Span:
    """A byte-order mark stays the first character."""
    lines = snapshot.document.lines
    start, end = (
        lines.starts[n] if n < len(lines.starts) else len(lines.text) for n in (block.start, block.stop)
    )
    least = int(lines.text.startswith("\ufeff"))
    return Span(max(start, least), max(end, least))
