import pytest

from tests.lsp.programs import MISTYPED_TOY, TOY


def tokens(file):
    legend = file.client.capabilities["semanticTokensProvider"]["legend"]
    data = file.ask("semanticTokens/full")["data"]
    line = column = 0
    for index in range(0, len(data), 5):
        down, right, length, kind, bits = data[index : index + 5]
        line, column = line + down, right + (0 if down else column)
        text = file.between({"line": line, "character": column}, {"line": line, "character": column + length})
        modifiers = [name for bit, name in enumerate(legend["tokenModifiers"]) if bits >> bit & 1]
        yield (text, legend["tokenTypes"][kind], *modifiers)


@pytest.mark.parametrize("text", [TOY, MISTYPED_TOY], ids=["valid", "mistyped"])
def test_an_annotation_is_no_comment_and_a_write_is_no_read(edit, text):
    assert list(tokens(edit(text)))[-11:] == [
        ("l22", "property", "declaration"),
        ("//@", "decorator"),
        ("2", "number"),
        ("@//", "decorator"),
        ("j", "variable", "modification"),
        ("i", "variable"),
        ("assert", "keyword"),
        ("fresh", "event", "declaration"),
        ("l12", "property"),
        ("before", "keyword"),
        ("l22", "property"),
    ]


def test_a_word_is_a_keyword_only_where_it_acts_as_one(edit):
    found = [
        each[1]
        for each in tokens(edit("thread t { every 5 offset 1 { @1 offset = 1; } }"))
        if "offset" in each
    ]
    assert found == ["keyword", "variable"]


def test_a_comment_has_one_token_for_each_line(edit):
    assert list(tokens(edit("/* 😀\r\n\r\n b */"))) == [("/* 😀", "comment"), (" b */", "comment")]
