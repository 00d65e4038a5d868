"""A file's content as a Document, whatever is wrong with it."""

from collections.abc import Mapping
from dataclasses import replace

from tickproof.model.compile import compile_text
from tickproof.model.document import Document, Places
from tickproof.syntax.decoding import DecodeError, decode
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.syntax.lines import Lines

WHOLE_FILE = Span(0, 0)


def read(source: str | bytes, defines: Mapping[str, str], bound: int | None) -> Document:
    if isinstance(source, str):
        return compile_text(source.removeprefix("\ufeff"), defines, bound)
    try:
        decoded = decode(source)
    except DecodeError as problem:
        return unreadable(str(problem))
    document = compile_text(decoded.text, defines, bound)
    if decoded.note is None:
        return document
    note = Diagnostic("encoding", "info", decoded.note, WHOLE_FILE)
    return replace(document, diagnostics=(note, *document.diagnostics))


def unreadable(why: str) -> Document:
    return replace(unread(), diagnostics=(Diagnostic("unreadable", "error", why, WHOLE_FILE),))


def unread() -> Document:
    """Stands in for a text whose compiling was cut off."""
    return Document(Lines(""), None, Places(), (), ())
