"""Lines of source, with marks under them."""

from tickproof.render import escape
from tickproof.render.text.style import Style, width
from tickproof.syntax.diagnostic import Related
from tickproof.syntax.lines import Lines

_MOST_LINES = 3
_LEAD = 30


def excerpt(
    lines: Lines, marks: list[Related], severity: str | None, gutter: int, style: Style, continues: bool
) -> list[str]:
    """With a `severity`, the first mark is the diagnostic's own. `gutter` is the room for line numbers.

    An excerpt that `continues` has an empty row to part it from what follows.
    """
    bar = style.paint("frame", f"{'':{gutter}} |")
    rows = [bar]
    previous = None
    for mark in sorted(marks, key=lambda each: each.span):
        role, sign = (severity, "^") if severity and mark is marks[0] else ("frame", "-")
        (first, start), (last, end) = map(lines.position, mark.span)
        if end == 0 and last > first:
            last, end = last - 1, len(lines.content(last - 1))
        shown = range(first, min(last + 1, first + _MOST_LINES))
        for line in shown:
            content = lines.content(line)
            begin = start if line == first else len(content) - len(content.lstrip())
            stop = end if line == last else len(content)
            before, marked, after = _clip(content, begin, stop, style.columns - gutter - 3)
            if previous is not None and line > previous + 1:
                rows.append(style.paint("frame", f"{':':>{gutter + 2}}"))
            source = f"{style.paint('frame', f'{line + 1:>{gutter}} |')} {before}{marked}{after}".rstrip()
            if line != previous or source not in rows:
                rows.append(source)
            note = f" {escape.terminal(mark.message)}" if mark.message and line == shown[-1] else ""
            rows.append(
                f"{bar} {' ' * width(before)}{style.paint(role, sign * max(width(marked), 1) + note)}"
            )
            previous = line
    return [*rows, bar] if continues else rows


def _clip(content: str, begin: int, stop: int, room: int) -> tuple[str, str, str]:
    """A line as it is shown, in three parts around the mark. A long one loses what is far from the mark."""
    room = max(room, 2 * _LEAD)
    before, marked, after = content[:begin], content[begin:stop], content[stop:]
    if len(content) > room:
        if len(before) > _LEAD and stop > room:
            before = "..." + before[3 - _LEAD :]
        room -= len(before)
        if len(marked) + len(after) > room:
            room = max(room - 3, 1)
            marked, after = marked[:room], after[: max(room - len(marked), 0)] + "..."
    return _printable(before), _printable(marked), _printable(after)


def _printable(text: str) -> str:
    return escape.terminal(text.replace("\t", "    ").replace("\f", " "))
