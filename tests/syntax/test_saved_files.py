"""Files as people save them mean the same as a clean one."""

import codecs
import unicodedata

import pytest

from tests.syntax.texts import in_thread, marked, program_of
from tickproof.syntax.decoding import MOST_BYTES, DecodeError, decode
from tickproof.syntax.lines import Lines

CLEAN = """\
// Régulateur
thread tâche {
  début: //@40µs@// vitesse = 2;  // à voir
  sleep(1.5ms);
  fin: @2 été = vitesse;
}
assert début before fin;
"""
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["bare", "marked"])
@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_encodings_are_read_and_written_back(encoding, mark):
    data = (mark + CLEAN).encode(encoding)
    decoded = decode(data)
    assert (decoded.text, decoded.note) == (CLEAN, None)
    assert decoded.encode(CLEAN) == data


def test_windows_1252_is_read_with_a_note():
    data = ("\n" + CLEAN + "// 5 €").encode("cp1252")
    decoded = decode(data)
    assert decoded.text.endswith(CLEAN + "// 5 €")
    assert decoded.note == "line 2 is not UTF-8, so the file was read as Windows-1252"
    assert decoded.encode(decoded.text) == data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\n\n\x81", "line 3 is not valid UTF-8 or Windows-1252"),
        (codecs.BOM_UTF8 + b"\xff", "line 1 is not valid UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "not valid UTF-16"),
        (b"\x7fELF\0\0\0\0" * 9, "not a text file"),
        (b" " * (MOST_BYTES + 1), "too large"),
    ],
    ids=["undefined byte", "marked", "cut short", "binary", "huge"],
)
def test_what_cannot_be_read_is_refused_with_the_cause(data, words):
    with pytest.raises(DecodeError, match=words):
        decode(data)


VARIANTS = {
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "form feeds": CLEAN.replace("\n", "\n\f"),
    "no final newline": CLEAN + "// end",
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "narrow spaces": CLEAN.replace(" ", "\u202f"),
    "zero-width spaces": CLEAN.replace(" ", "\u200b "),
    "soft hyphens": CLEAN.replace("vitesse =", "vi\u00adtesse ="),
    "Greek mu": CLEAN.replace("\u00b5", "\u03bc"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN[:60]) + CLEAN[60:],
    "two files joined": CLEAN.replace("assert", "\ufeffassert"),
    "DOS end of file": CLEAN + "\x1a",
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_program_is_the_same(variant):
    assert program_of(VARIANTS[variant]) == program_of(CLEAN)


@pytest.mark.parametrize("name", ["скорость", "速度", "गति", "سرعة", "ความเร็ว", "Δt", "𝑥", "x_é1"])
def test_names_in_any_script(name):
    statement = program_of(in_thread(f"{name}: @1 {name} = 1;")).threads[0].body[0]
    assert (statement.label, statement.writes) == (name, {name})


def test_only_editors_line_ends_count():
    lines = Lines("a\r\nb\rc\fd\u2028e\nf")
    assert [lines.content(line) for line in range(4)] == ["a", "b", "c\fd\u2028e", "f"]
    assert lines.position(9) == (2, 4)


@pytest.mark.parametrize("text", ["", " \n", "// nothing\n", "const N = 1;", "thread c[k in 1..0] {}"])
def test_a_file_with_no_thread_is_invalid(text):
    assert [code for code, _ in marked(text)] == ["no-threads"]
