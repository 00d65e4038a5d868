"""`fmt`, `fix`, `slack`, `timeline` and `export`, as a user runs them."""

import codecs
import json
from xml.etree import ElementTree

import pytest
import z3

from tests.cli.support import BROKEN, EXAMPLES, INVALID, SAFE, save, tickproof

UNTIDY = "// café\nthread t{\na:@1 x=1;\n}\n"
TIDY = "// café\nthread t {\n  a: @1 x = 1;\n}\n"
SAVINGS = {
    "utf-8": str.encode,
    "bom, crlf": lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
    "utf-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "cp1252, cr": lambda text: text.replace("\n", "\r").encode("cp1252"),
}


def test_fmt_keeps_each_files_encoding_and_line_ends(tmp_path):
    paths = [save(tmp_path, f"{name}.tp", saving(UNTIDY)) for name, saving in SAVINGS.items()]
    done = tickproof("fmt", tmp_path)
    assert (done.returncode, done.err.count("formatted ")) == (0, 4)
    assert [path.read_bytes() for path in paths] == [saving(TIDY) for saving in SAVINGS.values()]


def test_fmt_check_names_the_files_and_changes_nothing(tmp_path):
    untidy, tidy = save(tmp_path, "a.tp", UNTIDY), save(tmp_path, "b.tp", TIDY)
    done = tickproof("fmt", "--check", tmp_path)
    assert (done.returncode, done.out) == (1, f"{untidy} is not formatted\n")
    assert untidy.read_bytes() == UNTIDY.encode()
    assert tickproof("fmt", "--check", tidy).returncode == 0


def test_fmt_leaves_tidy_and_invalid_files_alone_and_does_the_rest(tmp_path):
    contents = [INVALID, UNTIDY + "assert a before b;", TIDY]
    alone = [save(tmp_path, f"{n}.tp", content) for n, content in enumerate(contents)]
    before = [(path.read_bytes(), path.stat().st_ino) for path in alone]
    untidy = save(tmp_path, "z.tp", UNTIDY)
    done = tickproof("fmt", tmp_path)
    assert (done.returncode, done.err.count("left as it is")) == (2, 2)
    assert "0.tp:2:" in done.err
    assert [(path.read_bytes(), path.stat().st_ino) for path in alone] == before
    assert untidy.read_bytes() == TIDY.encode()


@pytest.mark.parametrize("source", [UNTIDY, TIDY])
def test_fmt_filters_standard_input(source):
    done = tickproof("fmt", "-", stdin=source)
    assert (done.returncode, done.out, done.err) == (0, TIDY, "")


@pytest.mark.parametrize("words", ["fix", "fix --write", "slack", "export", "timeline -o a.svg"])
def test_an_invalid_file_is_explained_and_nothing_is_made(words, tmp_path):
    path = save(tmp_path, "a.tp", INVALID)
    done = tickproof(*words.split(), "a.tp", cwd=tmp_path)
    assert (done.returncode, done.out, list(tmp_path.iterdir())) == (2, "", [path])
    assert "a.tp:2:" in done.err
    assert path.read_text() == INVALID


def test_a_folder_is_not_a_file(tmp_path):
    done = tickproof("export", tmp_path)
    assert done.returncode == 2
    assert "this is a folder" in done.err


def test_timeline_writes_svg_and_html(tmp_path):
    assert tickproof("timeline", "-", "-o", tmp_path / "a.svg", stdin=BROKEN).returncode == 1
    picture = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert picture.tag.endswith("svg")
    assert "l22" in "".join(picture.itertext())
    assert tickproof("timeline", "-", "-o", tmp_path / "a.HTML", stdin=SAFE).returncode == 0
    assert (tmp_path / "a.HTML").read_bytes().lower().startswith(b"<!doctype html>")


def test_an_output_that_cannot_be_written_is_an_error(tmp_path):
    done = tickproof("timeline", "-", "-o", "gone/a.svg", stdin=SAFE, cwd=tmp_path)
    assert (done.returncode, done.err) == (
        2,
        "tickproof: error: gone/a.svg was not written: no such file or directory\n",
    )


@pytest.mark.parametrize("encoding", ["events", "rounds"])
@pytest.mark.parametrize(("first", "answer"), [(1, "unsat"), (2, "sat")])
def test_export_gives_a_script_in_which_sat_means_violated(encoding, first, answer):
    done = tickproof("export", EXAMPLES / "toy.tp", "--encoding", encoding, "-D", f"FIRST={first}")
    assert (done.returncode, done.err) == (0, "")
    context = z3.Context()
    assert z3.Z3_eval_smtlib2_string(context.ref(), done.out).split()[-1] == answer


def test_export_refuses_what_the_encoding_does_not_cover():
    source = "thread t { if (*) { a: @1 x++; } b: @1 x++; } assert a before b;"
    done = tickproof("export", "-", "--encoding", "rounds", stdin=source)
    assert (done.returncode, done.out) == (2, "")
    assert done.err.startswith("tickproof: error: <stdin>: ")


@pytest.mark.parametrize("source", [BROKEN, BROKEN.replace("sleep(2)", "sleep(?)"), SAFE])
def test_fix_prints_the_repaired_program(source, tmp_path):
    path = save(tmp_path, "a.tp", source)
    done = tickproof("fix", path)
    assert (done.returncode, done.out, path.read_text()) == (0, SAFE, source)
    assert "proved" in done.err


@pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)
def test_fix_write_changes_nothing_else(saving, tmp_path):
    path = save(tmp_path, "a.tp", saving("//  café\t \n" + BROKEN))
    done = tickproof("fix", "--write", path)
    assert (done.returncode, done.out, path.read_bytes()) == (0, "", saving("//  café\t \n" + SAFE))


@pytest.mark.parametrize(
    "source",
    [
        "thread t { a: @1 x++; b: @1 x++; } assert b before a;",
        BROKEN.replace("sleep(2)", "sleep(? in 0..2)"),
    ],
)
def test_fix_says_when_there_is_no_repair(source, tmp_path):
    path = save(tmp_path, "a.tp", source)
    done = tickproof("fix", "--write", path)
    assert (done.returncode, done.out, path.read_text()) == (1, "", source)
    assert done.err


def test_fix_cannot_write_to_standard_input():
    done = tickproof("fix", "--write", "-", stdin=BROKEN)
    assert (done.returncode, done.out) == (2, "")
    assert "standard input" in done.err


def test_slack():
    # `l11` must end before `t2` wakes at 5. Once `l12` has started, nothing can overtake it.
    source = BROKEN.replace("sleep(2)", "sleep(5)")
    done = tickproof("slack", "-", "--format", "json", stdin=source)
    data = json.loads(done.stdout)
    rows = [(row["thread"], row["label"], row["line"], row["slack"]) for row in data["statements"]]
    assert (done.returncode, data["version"]) == (0, 1)
    assert rows == [("t1", "l11", 2, 2), ("t1", "l12", 3, None), ("t2", "l22", 7, None)]


def test_a_broken_program_has_no_slack():
    done = tickproof("slack", "-", "--format", "json", stdin=BROKEN)
    assert (done.returncode, json.loads(done.stdout)["statements"]) == (1, [])
    assert "--> <stdin>:" in done.err
    assert done.err.endswith("there is no slack, since the program has a fault as it stands\n")


def test_slack_is_measured_with_the_holes_filled():
    done = tickproof("slack", "-", "--format", "json", stdin=BROKEN.replace("sleep(2)", "sleep(?)"))
    assert [row["slack"] for row in json.loads(done.stdout)["statements"]] == [0, None, None]
    assert "this hole can be 3" in done.err
