"""Folding ranges, from the tokens alone so that they survive any syntax error."""

from collections.abc import Iterator

from lsprotocol import types

from tickproof.lsp.snapshot import Snapshot


def folding_ranges(snapshot: Snapshot) -> list[types.FoldingRange]:
    blocks = [types.FoldingRange(first, last) for first, last in _blocks(snapshot)]
    comments = [
        types.FoldingRange(first, last, kind=types.FoldingRangeKind.Comment)
        for first, last in _comments(snapshot)
    ]
    folds = [fold for fold in blocks + comments if fold.end_line > fold.start_line]
    return sorted(folds, key=lambda fold: (fold.start_line, -fold.end_line))


def _blocks(snapshot: Snapshot) -> Iterator[tuple[int, int]]:
    """The line of the `}` stays in view, since an `else` may follow on it."""
    lines = snapshot.document.lines
    opened = []
    for token in snapshot.revision.tree.tokens:
        if token.kind == "{":
            opened.append(lines.position(token.start)[0])
        elif token.kind == "}" and opened:
            yield opened.pop(), lines.position(token.start)[0] - 1


def _comments(snapshot: Snapshot) -> list[tuple[int, int]]:
    """Comments that start their lines, joined where they follow one another."""
    lines = snapshot.document.lines
    runs: list[tuple[int, int]] = []
    for comment in snapshot.revision.tree.comments:
        first, last = lines.position(comment.start)[0], lines.position(comment.end)[0]
        if lines.text[lines.starts[first] : comment.start].strip():
            continue
        if runs and runs[-1][1] == first - 1:
            first = runs.pop()[0]
        runs.append((first, last))
    return runs
