"""Text from a file stays text. A CommonMark parser is the judge of Markdown."""

import random

import pytest
from markdown_it import MarkdownIt

from tickproof.model.compile import compile_text
from tickproof.render import escape

PIECES = [
    *"\\`*_[]<>()#+-=!|~&$:@./ a1é",
    "://",
    "<b>",
    "&amp;",
    "](x)",
    "```",
    "**",
    "1. ",
    "//@",
    "*/",
    "/*",
]
PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def texts():
    generator = random.Random(1)
    made = ("".join(generator.choices(PIECES, k=generator.randint(1, 7))).strip() for _ in range(1500))
    return [text for text in made if text]


def inline(source, block="paragraph"):
    opening, content, _ = PARSER.parse(source)
    assert opening.type == f"{block}_open", source
    return [(token.type, token.content) for token in content.children]


def test_markdown_shows_any_text_as_it_is():
    for text in texts():
        assert inline(escape.markdown(text)) == [("text", text)]
        assert inline(f"## a {escape.markdown(text)}", "heading") == [("text", f"a {text}")]


def test_ordinary_words_get_no_backslashes():
    text = "line 4 of read_sensor (iteration 3): x = -1 + 2.5, y != 0"
    assert escape.markdown(text) == text


def test_no_text_closes_a_code_span_or_block():
    for text in texts():
        assert inline(escape.markdown_code(text)) == [("code_inline", text)]
        [block] = PARSER.parse(escape.markdown_block([text, "```"]))
        assert block.content == f"{text}\n```\n"


def test_a_message_is_only_text_and_code():
    assert inline(escape.markdown_message("`a[k]` *is* <late>")) == [
        ("code_inline", "a[k]"),
        ("text", " *is* <late>"),
    ]
    for text in texts():
        assert {kind for kind, _ in inline(escape.markdown_message(text))} <= {"text", "code_inline"}


def test_no_text_breaks_out_of_a_comment():
    thread = "thread t { @1 x = 1; }"
    program = compile_text(thread).program
    for text in [*texts()[:300], "\nthread u {}", "\rthread u {}"]:
        safe = escape.comment(text)
        assert compile_text(f"// {safe}\n/* {safe} */ {thread}").program == program, text


@pytest.mark.parametrize(
    ("text", "shown"),
    [("\x1b[2J", r"\x1b[2J"), ("a\r\tb", "a  b"), ("\x9b\u202e\udce9", r"\x9b\u202e\udce9"), ("é時", "é時")],
)
def test_terminal(text, shown):
    assert escape.terminal(text) == shown
