import pytest

# Form feed, U+2028 and U+0085 end no line; a lone CR does. The last line has no line end.
TEXT = (
    "\ufeff/* \f \u2028 \x85 */\r"
    "thread 甲 { /* 😀é */ größe: @2µs 𝑥 = 1; }\r\n"
    "thread 乙 { /* 😀 */ 𝒃: @1µs y = 𝑥; }\n"
    "/* 😀 */ assert größe before 𝒃;"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-32"])
def test_positions_count_the_units_that_the_client_chose(start, encoding):
    client = start({"general": {"positionEncodings": [encoding, "utf-16"]}})
    assert client.capabilities["positionEncoding"] == encoding
    file = client.open(TEXT).settle()
    (violation,) = file.diagnostics("order-violated")
    assert violation["range"]["start"] == {
        "line": 3,
        "character": {"utf-8": 11, "utf-16": 9, "utf-32": 8}[encoding],
    }
    assert file.under(violation) == "assert größe before 𝒃;"
    assert "Earliest end 2us, latest end 3us" in file.hover("größe")
    assert file.hints()[0][0].endswith("𝑥 = 1;")
    assert file.apply(file.ask("rename", "𝒃‸;", newName="é")).text == TEXT.replace("𝒃", "é")

    start_, end = file.at("𝑥 = 1"), file.at("𝑥‸ = 1")
    ranged = [{"range": {"start": start_, "end": end}, "text": "😀"}]
    client.notify(
        "textDocument/didChange", {"textDocument": {"uri": file.uri, "version": 9}, "contentChanges": ranged}
    )
    file.text = file.text.replace("𝑥 = 1", "😀 = 1")
    assert [file.under(each) for each in file.sync().diagnostics("bad-character")] == ["😀"]


def test_a_position_past_the_end_is_the_end(edit):
    file = edit("thread t { a: @1 skip; }\nassert end(a) == 1;")
    for position in ({"line": 1, "character": 999}, {"line": 99, "character": 0}):
        assert "is proved" in file.ask("hover", position=position)["contents"]["value"]
