import pytest

from tests.lsp.programs import MISTYPED_TOY, TOY

READ, WRITE = 2, 3


@pytest.mark.parametrize("text", [TOY, MISTYPED_TOY], ids=["valid", "mistyped"])
def test_reads_and_writes_are_told_apart(edit, text):
    file = edit(text)
    highlights = file.ask("documentHighlight", "i = 2")
    assert [(file.under(each), each["kind"]) for each in highlights] == [
        ("i", WRITE),
        ("i", WRITE),
        ("i", READ),
    ]


def test_a_call_writes_what_it_is_given_the_address_of(edit):
    file = edit("thread t { @1 f(x, &x); }")
    assert [each["kind"] for each in file.ask("documentHighlight", "x")] == [READ, WRITE]
