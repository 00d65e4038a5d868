import pytest

from tests.lsp.client import Refused
from tests.lsp.programs import MISTYPED_TOY, TOY


@pytest.mark.parametrize("text", [TOY, MISTYPED_TOY], ids=["valid", "mistyped"])
@pytest.mark.parametrize("name", ["l22", "FIRST", "t1"])
def test_every_occurrence_is_renamed(edit, text, name):
    file = edit(text)
    assert file.between(**file.ask("prepareRename", name)) == name
    assert file.apply(file.ask("rename", name, newName="größe")).text == text.replace(name, "größe")


def test_comments_and_labels_of_other_threads_are_left(edit):
    text = "thread s { %s: @1 skip; } // a\nthread t { a: @1 skip; }\nassert end(s.%s) < end(t.a);"
    file = edit(text % ("a", "a"))
    assert file.apply(file.ask("rename", "a:", newName="b")).text == text % ("b", "b")


@pytest.mark.parametrize(
    ("place", "name", "why"),
    [
        ("j = i", "i", "in use"),
        ("j = i", "FIRST", "in use"),
        ("l11", "l12", "in use"),
        ("l11", "l22", "in use"),  # the assertion's `l22` would be ambiguous
        ("l11", "loop", "reserved"),
        ("l11", "1st", "not a name"),
        ("l11", "a; b", "not a name"),
        ("l11", "", "not a name"),
        ("thr‸ead", "x", "no name here"),
    ],
)
def test_a_rename_that_would_change_the_meaning_is_refused(edit, place, name, why):
    with pytest.raises(Refused, match=why):
        edit(TOY).ask("rename", place, newName=name)


def test_a_constant_may_not_capture_an_index(edit):
    file = edit("const N = 2;\nthread t { loop N { a: @1 skip; } }\nassert end(a[k]) > 0;")
    with pytest.raises(Refused, match="in use"):
        file.ask("rename", "N", newName="k")
