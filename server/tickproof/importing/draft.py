"""A program as a reader leaves it, and its text. The layout is that of `fmt`, which takes longer to run."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tickproof.render import escape

_WIDTH = 100


class Item(NamedTuple):
    """A line of code, or with a `body` a block. Only `comment` may hold the user's own text."""

    code: str
    body: "Sequence[Item] | None" = None
    comment: str = ""


class Draft(NamedTuple):
    source: str  # a sentence
    assumptions: Sequence[str]
    left_out: Sequence[str]
    settings: Sequence[Item]  # one-line items, which stand together
    threads: Sequence[Item]


def print_draft(draft: Draft) -> str:
    header = _comment(draft.source)
    for title, notes in (("Assumed:", draft.assumptions), ("Left out:", draft.left_out)):
        if notes:
            header += ["//", f"// {title}", *(line for note in notes for line in _comment(note, "- "))]
    settings = [line for item in draft.settings for line in _lines(item, "")]
    paragraphs = [header, settings, *(list(_lines(thread, "")) for thread in draft.threads)]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _lines(item: Item, indent: str) -> Iterator[str]:
    if item.comment:
        yield from (indent + line for line in _comment(item.comment))
    if item.body is None:
        yield indent + item.code
    elif not item.body:
        yield f"{indent}{item.code} {{}}"
    else:
        yield f"{indent}{item.code} {{"
        for inner in item.body:
            yield from _lines(inner, indent + "  ")
        yield indent + "}"


def _comment(text: str, bullet: str = "") -> list[str]:
    # `// @2@//` would be taken for a misspelt annotation.
    text = " ".join(escape.comment(text).replace("@//", "@ //").split())
    lines = textwrap.wrap(text, _WIDTH - 3 - len(bullet), break_on_hyphens=False)
    return [f"// {' ' * len(bullet) if number else bullet}{line}" for number, line in enumerate(lines)]
