"""Changes to how a program guards what it shares, as edits of its text."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from tickproof.model.document import Document
from tickproof.model.program import statements_of
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.layout import INDENT
from tickproof.syntax.parser import parse

_MOST_NAMED = 3


class Sections(NamedTuple):
    """Puts each statement, by its id, within the blocks with those heads, outermost first."""

    heads: tuple[tuple[int, tuple[str, ...]], ...]
    new_mutex: str | None = None


class Protocol(NamedTuple):
    mutexes: tuple[int, ...]
    protocol: str


Guard = Sections | Protocol


def guard_fix(document: Document, guard: Guard, mark: Callable[[str], str] = str) -> Fix:
    """`mark` sets off the program's own words in the title."""
    assert document.program
    if isinstance(guard, Protocol):
        items = parse(document.text).items
        mutexes = [each for each in items if isinstance(each, tree.Resource) and each.keyword.text == "mutex"]
        chosen = [mutexes[number] for number in guard.mutexes]
        edits = [
            Edit(Span(each.word.start, (each.value or each.word).end), guard.protocol)
            for each in chosen
            if each.word
        ]
        return Fix(
            f"Use {mark(guard.protocol)} for {_listed([mark(each.name.text) for each in chosen], 'mutexes')}",
            tuple(edits),
        )
    labels = {statement.id: statement.label for statement in statements_of(document.program)}
    places = {number: document.places.statements[number].whole for number, _ in guard.heads}
    names = [
        mark(label) if (label := labels[number]) else f"line {document.lines.position(span.start)[0] + 1}"
        for number, span in places.items()
    ]
    edits = [edit for number, heads in guard.heads for edit in _wrapped(document, places[number], heads)]
    if guard.new_mutex:
        edits.append(_declaration(document, guard.new_mutex))
    heads = max((heads for _, heads in guard.heads), key=len)
    return Fix(
        f"Put {_listed(names, 'statements')} in {' and '.join(map(mark, heads))}", tuple(sorted(edits))
    )


def _listed(names: list[str], plural: str) -> str:
    if len(names) > _MOST_NAMED:
        return f"{len(names)} {plural}"
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def _wrapped(document: Document, whole: Span, heads: tuple[str, ...]) -> Iterator[Edit]:
    lines = document.lines
    (first, column), (last, _) = map(lines.position, whole)
    margin = lines.content(first)[:column]
    opening, closing = "".join(f"{head} {{ " for head in heads), " }" * len(heads)
    if first < last and not margin.strip():
        breaks = [lines.line_end + margin + " " * (INDENT * depth) for depth in range(len(heads) + 1)]
        opening = "".join(f"{head} {{{gap}" for head, gap in zip(heads, breaks[1:], strict=True))
        closing = "".join(f"{gap}}}" for gap in reversed(breaks[:-1]))
        starts = (lines.starts[line] for line in range(first + 1, last + 1) if lines.content(line))
        yield from (Edit(Span(start, start), " " * (INDENT * len(heads))) for start in starts)
    # Each edit takes in a character, so that those of two statements with nothing between keep their order.
    yield Edit(Span(whole.start, whole.start + 1), opening + document.text[whole.start])
    yield Edit(Span(whole.end - 1, whole.end), document.text[whole.end - 1] + closing)


def _declaration(document: Document, name: str) -> Edit:
    """After the settings that open the file, or else before its first item."""
    items, lines = parse(document.text).items, document.lines
    count = next(at for at, item in enumerate(items) if not isinstance(item, tree.Setting | tree.Resource))
    text = f"mutex {name} inherit;"
    if count == 0:
        return Edit(Span(items[0].start, items[0].start), text + lines.line_end * 2)
    end = items[count - 1].end
    line, column = lines.position(end)
    rest = lines.content(line)[column:]
    end += len(rest) if rest.lstrip().startswith("//") else 0
    return Edit(Span(end, end), lines.line_end + text)
