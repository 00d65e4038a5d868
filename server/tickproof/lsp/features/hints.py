"""Inlay hints: when each statement ends, how soon each periodic loop responds, and what fits each hole."""

from collections.abc import Iterator, Sequence

from lsprotocol import types

from tickproof.engine.findings import Window
from tickproof.lsp.snapshot import Results, Snapshot
from tickproof.model.rewrite import fill_holes
from tickproof.report.figures import Figure, ResponseFigures
from tickproof.report.names import Names
from tickproof.syntax.diagnostic import Edit, Span

_ROOM = 20  # characters


def inlay_hints(snapshot: Snapshot, wanted: Span) -> list[types.InlayHint]:
    results = snapshot.results
    if results is None:
        return []
    names, current = results.report.names, not snapshot.out_of_date
    hints = []

    def add(moved: Span, label: str, edits: Sequence[Edit] = ()) -> None:
        hints.append(
            types.InlayHint(
                snapshot.positions.position(moved.end),
                label if current else f"{label} (out of date)",
                text_edits=snapshot.positions.edits(edits) if edits and current else None,
                padding_left=True,
            )
        )

    def in_view(span: Span) -> Iterator[Span]:
        moved = snapshot.moved(span)
        if moved and wanted.start <= moved.end <= wanted.end:
            yield moved

    filling = fill_holes(results.document, tuple(results.holes.items())).edits if results.holes else ()
    for statement, value in results.holes.items():
        hole = results.document.places.statements[statement].low or names.span(statement)
        for moved in in_view(hole):
            add(moved, f"= {names.time(value)}", filling)
    for statement, windows in results.windows.items():
        for moved in in_view(names.span(statement)):
            add(moved, _ends(names, windows))
    for statement, responses in _responses(results).items():
        for moved in in_view(names.span(statement)):
            add(moved, _responds(names, responses))
    return sorted(hints, key=lambda hint: (hint.position.line, hint.position.character))


def _ends(names: Names, windows: Sequence[Window]) -> str:
    """As many of the first instances as fit. The hover has the rest."""
    label = "ends " if all(window.exact for window in windows) else "ends within "
    for number, window in enumerate(windows):
        longer = label + ", " * bool(number) + names.times(window.earliest_end, window.latest_end)
        if number and len(longer) > _ROOM:
            return label + ", …"
        label = longer
    return label


def _responses(results: Results) -> dict[int, list[ResponseFigures]]:
    by_statement: dict[int, list[ResponseFigures]] = {}
    for response in results.report.responses:
        if response.worst.is_known:
            by_statement.setdefault(response.statement, []).append(response)
    return by_statement


def _responds(names: Names, responses: Sequence[ResponseFigures]) -> str:
    seen = [each.worst.least for each in responses if each.worst.least is not None]
    limits = [each.worst.most for each in responses if each.worst.most is not None]
    worst = Figure(max(seen, default=None), max(limits) if len(limits) == len(responses) else None)
    bests = [each.best.least or 0 for each in responses if each.best.least == each.best.most]
    if worst.most is not None and worst.least == worst.most and len(bests) == len(responses):
        return f"responds in {names.times(min(bests), worst.most)}"
    return f"worst response {worst.spell(names)}"
