import pytest

from tests.lsp.programs import MISTYPED_TOY, TOY


@pytest.mark.parametrize("text", [TOY, MISTYPED_TOY], ids=["valid", "mistyped"])
@pytest.mark.parametrize(
    ("use", "definition"),
    [("before ‸l22", "l22:"), ("l12‸ before", "l12:"), ("@FI‸RST", "FIRST ="), ("j = ‸i", "i = 2")],
)
def test_a_name_leads_to_its_definition(edit, text, use, definition):
    file = edit(text)
    assert file.ask("definition", use)["range"]["start"] == file.at(definition)


def test_a_label_is_found_in_the_thread_that_is_named(edit):
    file = edit("thread s { a: @1 skip; }\nthread t { a: @2 skip; }\nassert end(t.a) > 0;")
    assert file.ask("definition", "t.‸a")["range"]["start"] == file.at("a: @2")
    assert file.ask("definition", "‸t.a")["range"]["start"] == file.at("t { a: @2")


def test_a_keyword_has_none(edit):
    assert edit(TOY).ask("definition", "th‸read") is None
