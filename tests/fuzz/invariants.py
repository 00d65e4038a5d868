"""What must hold for any input at all."""

from itertools import pairwise

from tickproof.model.compile import compile_tree
from tickproof.syntax.decoding import DecodeError, decode
from tickproof.syntax.formatter import format_text
from tickproof.syntax.lines import LINE_END
from tickproof.syntax.parser import parse


def check_bytes(data):
    try:
        decoded = decode(data)
    except DecodeError:
        return
    assert decoded.encode(decoded.text) == data
    check_text(decoded.text)


def check_text(text):
    parsed = parse(text)
    document = compile_tree(text, parsed)
    assert (document.program is None) == any(each.severity == "error" for each in document.diagnostics)
    _assert_apart(text, [(token.start, token.end) for token in parsed.tokens])
    for diagnostic in document.diagnostics:
        assert diagnostic.message and not LINE_END.search(diagnostic.message)
        for placed in (diagnostic, *diagnostic.related):
            _assert_apart(text, [placed.span])
        for fix in diagnostic.fixes:
            _assert_apart(text, sorted(edit.span for edit in fix.edits))
    _assert_apart(text, sorted(each.span for symbol in document.symbols for each in symbol.occurrences))

    if not parsed.errors:
        formatted = format_text(text)
        again = parse(formatted)
        assert _spellings(formatted, again) == _spellings(text, parsed)
        assert format_text(formatted) == formatted
        assert compile_tree(formatted, again).program == document.program
    return document


def _spellings(text, parsed):
    """Each token and comment as it is written, in order."""
    pieces = sorted(parsed.tokens + parsed.comments, key=lambda token: token.start)
    return [LINE_END.sub("\n", text[piece.start : piece.end]) for piece in pieces]


def _assert_apart(text, spans):
    offsets = [0, *(offset for span in spans for offset in span), len(text)]
    assert all(earlier <= later for earlier, later in pairwise(offsets)), spans
