"""From a name to its other occurrences."""

from lsprotocol import types

from tickproof.lsp.snapshot import Snapshot
from tickproof.model.document import Document, Occurrence, Symbol

_HIGHLIGHTS = {
    "definition": types.DocumentHighlightKind.Text,
    "read": types.DocumentHighlightKind.Read,
    "write": types.DocumentHighlightKind.Write,
}


def symbol_at(document: Document, offset: int) -> tuple[Symbol, Occurrence] | None:
    """A cursor just after a name is on it too."""
    for symbol in document.symbols:
        for occurrence in symbol.occurrences:
            if occurrence.span.start <= offset <= occurrence.span.end:
                return symbol, occurrence
    return None


def definition(snapshot: Snapshot, offset: int) -> types.Location | None:
    """A variable with no `var` is defined by its first write, and an assertion's index by its first use."""
    found = symbol_at(snapshot.document, offset)
    if found is None:
        return None
    first = min(found[0].occurrences, key=lambda each: ("definition", "write", "read").index(each.role))
    return types.Location(snapshot.uri, snapshot.positions.range(first.span))


def references(snapshot: Snapshot, offset: int, with_definition: bool) -> list[types.Location]:
    return [
        types.Location(snapshot.uri, snapshot.positions.range(occurrence.span))
        for occurrence in _occurrences(snapshot, offset)
        if with_definition or occurrence.role != "definition"
    ]


def highlights(snapshot: Snapshot, offset: int) -> list[types.DocumentHighlight]:
    return [
        types.DocumentHighlight(snapshot.positions.range(occurrence.span), _HIGHLIGHTS[occurrence.role])
        for occurrence in _occurrences(snapshot, offset)
    ]


def _occurrences(snapshot: Snapshot, offset: int) -> tuple[Occurrence, ...]:
    found = symbol_at(snapshot.document, offset)
    return found[0].occurrences if found else ()
