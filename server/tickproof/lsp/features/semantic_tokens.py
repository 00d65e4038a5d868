"""What each token is: enough to colour a file in an editor that has no grammar for it."""

from collections.abc import Iterator
from functools import cache

from lsprotocol import types

from tickproof.lsp.snapshot import Snapshot
from tickproof.syntax.lexer import CONTEXTUAL, RESERVED
from tickproof.syntax.lines import LINE_END

_TYPES = (
    "keyword",
    "comment",
    "number",
    "decorator",
    "variable",
    "class",
    "property",
    "function",
    "parameter",
    "event",
    "struct",
    "string",
    "type",
)
_MODIFIERS = ("declaration", "readonly", "modification", "defaultLibrary")
LEGEND = types.SemanticTokensLegend(list(_TYPES), list(_MODIFIERS))

_Style = tuple[str, ...]  # a type, then its modifiers
_OF_SYMBOL: dict[str, _Style] = {
    "constant": ("variable", "readonly"),
    "variable": ("variable",),
    "thread": ("class",),
    "label": ("property",),
    "function": ("function",),
    "index": ("parameter",),
    "check": ("event",),
    "mutex": ("struct",),
    "event": ("event",),
}
_OF_ROLE: dict[str, _Style] = {"definition": ("declaration",), "write": ("modification",), "read": ()}
_OF_KIND: dict[str, _Style] = {
    "NUMBER": ("number",),
    **dict.fromkeys(("@", "//@", "@//"), ("decorator",)),
    **dict.fromkeys(RESERVED | CONTEXTUAL, ("keyword",)),
}
_OF_FREE_WORD: dict[str, _Style] = {
    **dict.fromkeys(("start", "end", "release", "age", "reaction"), ("function", "defaultLibrary")),
    **dict.fromkeys(("any", "priority", "preemptive", "none", "catch_up", "shift"), ("keyword",)),
    **dict.fromkeys(("plain", "inherit", "ceiling"), ("keyword",)),
}


def semantic_tokens(snapshot: Snapshot) -> types.SemanticTokens:
    data: list[int] = []
    last_line = last_column = 0
    locate, text = snapshot.positions.line_and_column, snapshot.revision.text
    for start, end, style in sorted(_styled(snapshot)):
        line, column = locate(start)
        length = end - start if text[start:end].isascii() else locate(end)[1] - column
        if length > 0:
            data += (line - last_line, column - last_column * (line == last_line), length, *_encoded(style))
            last_line, last_column = line, column
    return types.SemanticTokens(data)


@cache
def _encoded(style: _Style) -> tuple[int, int]:
    return _TYPES.index(style[0]), sum(1 << _MODIFIERS.index(modifier) for modifier in style[1:])


def _styled(snapshot: Snapshot) -> Iterator[tuple[int, int, _Style]]:
    tree, text = snapshot.revision.tree, snapshot.revision.text
    named = {
        occurrence.span.start: _OF_SYMBOL[symbol.kind] + _OF_ROLE[occurrence.role]
        for symbol in snapshot.document.symbols
        for occurrence in symbol.occurrences
    }
    in_type = False
    for before, token in zip((None, *tree.tokens), tree.tokens, strict=False):
        in_type = token.kind == "CAST" or (in_type and token.kind != ")")
        if token.kind == "NAME":
            is_field = before and before.kind in (".", "->")
            free = ("type",) if in_type else ("property",) if is_field else _OF_FREE_WORD.get(token.text)
            style = named.get(token.start) or free
        elif token.kind == "LITERAL":
            style = ("string",) if token.text[0] in "\"'" else ("number",)
        else:
            style = _OF_KIND.get(token.kind)
        if style:
            yield token.start, token.end, style
    for comment in tree.comments:
        start = comment.start
        for line_end in LINE_END.finditer(text, comment.start, comment.end):
            yield start, line_end.start(), ("comment",)
            start = line_end.end()
        yield start, comment.end, ("comment",)
