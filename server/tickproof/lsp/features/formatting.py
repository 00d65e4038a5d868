"""The formatter's result as small edits, so that the cursor and the editor's marks stay where they are."""

from lsprotocol import types

from tickproof.lsp.shift import Shift
from tickproof.lsp.snapshot import Snapshot
from tickproof.syntax.formatter import format_text
from tickproof.syntax.lines import Lines


def formatting(snapshot: Snapshot) -> list[types.TextEdit]:
    formatted = format_text(snapshot.revision.text) if snapshot.document.program else None
    if formatted is None:
        return []
    return snapshot.positions.edits(Shift(snapshot.document.lines, Lines(formatted)).edits())
