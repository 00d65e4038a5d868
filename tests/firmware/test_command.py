"""`--firmware` on the command line."""

import json
import re

import pytest

import tickproof
from tests.cli import support
from tests.firmware.sketches import at, bare, forever, locked, periodic, tasks
from tests.firmware.support import write
from tickproof.syntax.formatter import format_text

RACY, CLEAN = bare("word++;", "word++;"), bare("t = word;", "word++;")
OPEN = bare("unread(&word);", "word++;")
TIMED = tasks(
    (1, periodic(10, at("put: 1ms", "wide = 1;") + locked(at("1ms", "word++;")))),
    (2, "vTaskDelay(5);" + periodic(10, locked(at("get: 1ms", "word += wide;")))),
    top="//@ assert put before get; @//\n//@ assert get before put; @//",
)


@pytest.fixture
def run(tmp_path):
    def run(source, command, *words):
        write(tmp_path / "src", source)
        return support.tickproof(command, "--firmware", *words, cwd=tmp_path)

    return run


@pytest.mark.parametrize(
    ("source", "words", "code", "status"),
    [
        (RACY, [], 1, "violated"),
        (CLEAN, ["--strict"], 0, "proved"),
        (CLEAN, ["--word-size", "2"], 1, "violated"),
        (CLEAN, ["--conflicts"], 1, "violated"),
        (f"#if RACY == 2\n{RACY}#else\n{CLEAN}#endif\n", ["-D", "RACY=2"], 1, "violated"),
        (OPEN, [], 3, "unknown"),
        ("int twice(int x) { return 2 * x; }", [], 2, "invalid"),
    ],
    ids=range(7),
)
def test_exit_codes(run, source, words, code, status):
    done = run(source, "check", "src", "--format", "json", *words)
    (row,) = json.loads(done.out)["files"]
    assert (done.returncode, row["status"], row["path"]) == (code, status, "src")
    assert all("path" in each for each in row["diagnostics"])


def test_strict_passes_only_a_proof(run):
    source = bare(at("1ms", "rand();"), at("1us", "rand();"), rate="//@ sporadic 1ms @//")
    assert [run(source, "check", "src", "--bound", "2", *more).returncode for more in ([], ["--strict"])] == [
        0,
        3,
    ]


def test_several_paths_are_one_program(run):
    sources = {
        "a.c": "int n; int main(void) { for (;;) n++; }",
        "b/b.c": "extern int n; void A_IRQHandler(void) { n++; }",
    }
    done = run(sources, "check", "src/a.c", "--format", "sarif", "src/b")
    (only,) = json.loads(done.out)["runs"]
    assert (done.returncode, [each["ruleId"] for each in only["results"]]) == (1, ["race"])
    assert len(only["properties"]["firmware"]["threads"]) == 2


@pytest.mark.parametrize(
    "words",
    [
        ["check", "x.tp", "--conflicts"],
        ["import", "x.csv", "--word-size", "2"],
        ["import", "--firmware", "x", "--unit", "ms"],
    ],
)
def test_options_that_belong_elsewhere_are_refused(words):
    done = support.tickproof(*words)
    assert (done.returncode, "for --firmware" in done.err) == (2, True)


def test_a_c_file_with_no_flag_gets_a_hint(tmp_path):
    done = support.tickproof("check", support.save(tmp_path, "main.c", RACY))
    assert (done.returncode, "add --firmware" in done.err) == (2, True)


def test_the_draft_is_tidy_and_gets_the_verdicts_of_the_direct_check(run):
    draft = run(TIMED, "import", "src").out
    assert format_text(draft) == draft
    assert draft.startswith("// Drafted by `tickproof import --firmware` from src\n")
    assert "// Assumed: the system's tick is 1ms\n" in draft
    (direct,) = json.loads(run(TIMED, "check", "src", "--format", "json").out)["files"]
    for row in (direct, tickproof.to_dict(tickproof.check(draft))):
        assert (row["races"], row["race_search"]["status"]) == ([], "proved")
        assert sorted((each["kind"], each["status"]) for each in row["assertions"]) == [
            ("assert", "proved"),
            ("assert", "violated"),
            *[("deadline", "proved")] * 2,
            ("deadlock", "proved"),
        ]


def test_the_draft_says_what_it_cannot_show(run):
    done = run(OPEN, "import", "src")
    assert re.search(
        r"// Not followed \(may hide a race\): main.c:\d+: `word` is given to `unread`", done.out
    )
    assert (done.returncode, "may hide a race" in done.err) == (0, True)


def test_names_that_are_not_valid_in_a_draft_are_respelled(run):
    source = tasks((1, forever("before++; every.loop++;")), (2, forever("before++; every.loop++;")))
    done = run({"a\n@b.c": "int before; struct { int loop; } every;\n" + source}, "import", "src")
    assert len(tickproof.to_dict(tickproof.check(done.out))["races"]) == 2


def test_a_file_is_written_over_only_by_force_and_a_source_never(run, tmp_path):
    draft = tmp_path / "draft.tp"
    draft.write_text("mine")
    assert (run(RACY, "import", "src", "-o", draft).returncode, draft.read_text()) == (2, "mine")
    done = run(RACY, "import", "src", "-o", draft, "--force")
    assert (done.returncode, done.out, "word = update(word);" in draft.read_text()) == (0, "", True)
    assert run(RACY, "import", "src", "-o", "src/main.c", "--force").returncode == 2
    assert (tmp_path / "src/main.c").read_text() == RACY


def test_a_wrong_annotation_stops_the_import(run):
    done = run(bare(at("soon", "rand();"), ""), "import", "src")
    assert (done.returncode, done.out, "src/main.c:11: " in done.err) == (2, "", True)


def test_a_timeline_of_firmware(run, tmp_path):
    assert run(RACY, "timeline", "src", "-o", "race.svg").returncode == 1
    assert "TIM2_IRQHandler" in (tmp_path / "race.svg").read_text()
