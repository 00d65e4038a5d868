import pytest

from tests.lsp.programs import MISTYPED_TOY, TOY


@pytest.mark.parametrize("text", [TOY, MISTYPED_TOY], ids=["valid", "mistyped"])
def test_every_use_is_found(edit, text):
    file = edit(text)

    def found(place, declaration):
        locations = file.ask("references", place, context={"includeDeclaration": declaration})
        return [location["range"]["start"] for location in locations]

    assert found("l22", True) == [file.at("l22:"), file.at("l22;")]
    assert found("l22", False) == [file.at("l22;")]
    assert found("j = ‸i", True) == [file.at("i = 2"), file.at("i += 2"), file.at("j = ‸i")]
