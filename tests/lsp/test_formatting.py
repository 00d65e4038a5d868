import pytest

from tests.lsp.programs import MISTYPED_TOY, TOY


def edits(file):
    return file.ask("formatting", options={"tabSize": 2, "insertSpaces": True})


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_text_is_laid_out_and_keeps_its_line_ends(edit, line_end):
    file = edit("thread t{ // 😀\n\n\n\ta:@1 é=1;sleep( 2 );}".replace("\n", line_end))
    lines = [line for line in file.edited(edits(file)).split(line_end) if line]
    assert lines == ["thread t {  // 😀", "  a: @1 é = 1;", "  sleep(2);", "}"]


def test_only_what_differs_is_touched(edit):
    file = edit(TOY.replace("i += 2", "i +=  2"))
    assert [(file.under(each), each["newText"]) for each in edits(file)] == [(" ", "")]
    assert edits(edit(TOY)) == []


@pytest.mark.parametrize("text", [MISTYPED_TOY, TOY.replace("before l22", "before   l99")])
def test_a_text_with_errors_is_left_untouched(edit, text):
    assert edits(edit(text)) == []
