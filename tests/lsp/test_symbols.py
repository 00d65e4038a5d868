import pytest

from tests.lsp.programs import LOOPS, MISTYPED_TOY, TOY


def outline(symbols):
    return [
        (each["name"], outline(each["children"])) if "children" in each else each["name"] for each in symbols
    ]


@pytest.mark.parametrize("text", [TOY, MISTYPED_TOY], ids=["valid", "mistyped"])
def test_threads_hold_their_labels(edit, text):
    file = edit(text)
    symbols = file.ask("documentSymbol")
    assert outline(symbols) == ["FIRST", ("t1", ["l11", "l12"]), ("t2", ["l21", "l22"]), "fresh"]
    assert file.between(**symbols[1]["selectionRange"]) == "t1" and file.under(symbols[1]).endswith("2;\n}")


def test_a_client_without_hierarchy_gets_a_list(bare_client):
    symbols = bare_client.open(LOOPS).ask("documentSymbol")
    assert [(each["name"], each.get("containerName")) for each in symbols[:2]] == [
        ("producer", None),
        ("a", "producer"),
    ]
