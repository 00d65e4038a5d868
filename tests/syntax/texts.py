"""Small programs around a fragment, and what the user sees of them."""

from tickproof.model.compile import compile_text
from tickproof.syntax.lines import apply_edits

TWO_LABELS = "thread t {\n  a: @1 x = 1;\n  b: @1 y = x;\n}\n"


def in_thread(statements):
    return f"thread t {{\n  {statements}\n}}\n"


def after_thread(items):
    return f"{TWO_LABELS}{items}\n"


def program_of(text, **defines):
    document = compile_text(text, {name: str(value) for name, value in defines.items()})
    assert document.program, (text, document.diagnostics)
    return document.program


def marked(text, severity="error"):
    """Each diagnostic's code, with the text that it underlines."""
    found = compile_text(text).diagnostics
    return [(each.code, text[slice(*each.span)]) for each in found if each.severity == severity]


def only_diagnostic(text, **defines):
    (diagnostic,) = compile_text(text, defines).diagnostics
    return diagnostic


def fixed(text):
    """With the first quick fix of every diagnostic applied."""
    return apply_edits(
        text, [edit for each in compile_text(text).diagnostics for edit in each.fixes[0].edits]
    )
