"""Edits of the text, as the client takes them."""

from collections.abc import Iterable

from lsprotocol import types

from tickproof.lsp.abilities import Abilities
from tickproof.lsp.snapshot import Snapshot
from tickproof.syntax.diagnostic import Edit


def workspace_edit(snapshot: Snapshot, edits: Iterable[Edit], abilities: Abilities) -> types.WorkspaceEdit:
    """With the version, a client refuses to apply it to a text that has changed since."""
    changes = snapshot.positions.edits(edits)
    if not abilities.versioned_edits:
        return types.WorkspaceEdit(changes={snapshot.uri: changes})
    document = types.OptionalVersionedTextDocumentIdentifier(snapshot.uri, snapshot.revision.version)
    return types.WorkspaceEdit(document_changes=[types.TextDocumentEdit(document, changes)])
