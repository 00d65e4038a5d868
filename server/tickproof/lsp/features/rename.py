"""Renaming, which must leave every name meaning what it meant."""

from collections import Counter

from lsprotocol import types

from tickproof.lsp.features.navigation import symbol_at
from tickproof.lsp.snapshot import Snapshot
from tickproof.model.compile import compile_text
from tickproof.model.document import Document
from tickproof.syntax.diagnostic import Edit
from tickproof.syntax.lexer import RESERVED
from tickproof.syntax.lines import apply_edits
from tickproof.syntax.parser import parse
from tickproof.syntax.spelling import quote


class RenameRefused(Exception):
    """Its text is for the user."""


def prepare_rename(snapshot: Snapshot, offset: int) -> types.Range | None:
    found = symbol_at(snapshot.document, offset)
    return snapshot.positions.range(found[1].span) if found else None


def rename(snapshot: Snapshot, offset: int, new_name: str) -> list[Edit]:
    document = snapshot.document
    found = symbol_at(document, offset)
    if found is None:
        raise RenameRefused("There is no name here.")
    if new_name in RESERVED:
        raise RenameRefused(f"`{new_name}` is a reserved word.")
    tokens = [(token.kind, token.start, token.end) for token in parse(f"var {new_name};").tokens]
    if tokens[1:2] != [("NAME", len("var "), len(f"var {new_name}"))]:
        raise RenameRefused(
            f"{quote(new_name)} is not a name: use letters, digits and `_`, and no digit first."
        )

    edits = [Edit(occurrence.span, new_name) for occurrence in found[0].occurrences]
    renamed = compile_text(apply_edits(document.text, edits), bound=snapshot.revision.bound)
    merged = len(renamed.symbols) < len(document.symbols)
    # In a text with errors, the new name may be just what an unknown name was waiting for.
    captured = document.program is not None and _grouping(renamed) != _grouping(document)
    if merged or captured or _errors(renamed) - _errors(document):
        raise RenameRefused(f"`{new_name}` is already in use.")
    return edits


def _errors(document: Document) -> Counter[str]:
    return Counter(each.code for each in document.diagnostics if each.severity == "error")


def _grouping(document: Document) -> list[int]:
    """For each name in the text, in order, the number of its symbol."""
    occurrences = (
        (occurrence.span, number)
        for number, symbol in enumerate(document.symbols)
        for occurrence in symbol.occurrences
    )
    return [number for _, number in sorted(occurrences)]
