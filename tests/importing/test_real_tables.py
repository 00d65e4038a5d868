"""Tables as people have saved them, through the command."""

import json

import pytest

import tickproof
from tests.cli import support
from tests.examples.support import check, example, responses
from tests.importing.support import TABLES, code, draft, header, problems, tasks


def table(name):
    return (TABLES / name).read_bytes()


def test_a_european_spreadsheet():
    assert tasks(table("excel-european.csv")) == {
        "Motor_control": (2500, 120, 400, 3),
        "IMU_read": (5000, 80, 250, 2),
        "Télémétrie": (303030, 1, 12500, 1),
    }
    text = draft(table("excel-european.csv"))
    assert "every 3.3Hz" in text and "Row 8, a total" in header(text)


def test_a_readme():
    text = draft(table("readme-style.md"))
    assert "`~310` of `control`" in header(text)
    for piece in (
        "tick 100ns;",
        "interrupt adc_isr priority 9 core 0 { sporadic 100us { adc_isr: @0..12us",
        "thread control priority 5 core 0 { every 1kHz deadline 800us { control: @0..310us",
        "thread comms priority 3 core 1 { sporadic 20ms deadline 20ms { comms: @0..2400us",
        "thread logger priority 1 core 1 { every 1s { logger: @0..15000.5us",
    ):
        assert piece in code(text)
    assert tickproof.check(text).status == "proved"


def test_all_that_is_open_is_named_at_once():
    done = support.tickproof("import", TABLES / "must-ask.csv")
    assert (done.returncode, done.out) == (2, "")
    assert "row 3 (`b`), column `wcet_ms`: `TBD`" in done.err and "`--urgent high`" in done.err
    found = json.loads(support.tickproof("import", TABLES / "must-ask.csv", "--format", "json").out)
    cell, direction = found["problems"]
    assert (found["draft"], cell["row"], cell["column"], cell["question"]) == (None, 3, "wcet_ms", None)
    assert [choice["value"] for choice in direction["question"]["choices"]] == ["high", "low"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pathfinder", {"scheduler": "priority"}),
        ("papabench_autopilot", {"scheduler": "priority"}),
        ("rosace", {"scheduler": "any"}),
    ],
)
def test_response_times_are_those_of_the_example(name, options):
    filled = table(f"{name}.csv").replace(b"1500,,,,", b"1500,,100,,")  # as the example assumes
    assert responses(check(draft(filled, **options))) == responses(check(example(name.partition("_")[0])))


def test_the_largest_table_is_the_program_of_its_example():
    threads = tickproof.check(
        example("arducopter").replace("3Hz", "332.5ms"), timeout=0.001
    ).document.program.threads
    expected = {t.name: (t.body[0].period, *t.body[0].body[0].duration, t.priority) for t in threads}
    assert tasks(table("arducopter.csv"), scheduler="priority", urgent="low") == expected
    assert "direction" in problems(table("arducopter.csv"))


def test_a_missing_figure_is_named():
    assert problems(table("rosace.csv")).startswith("row 13 (`ROSACE_Log`), column `wcet_us`: it is empty")


def test_a_draft_is_piped_on_or_saved_and_no_file_is_lost(tmp_path):
    printed = support.tickproof("import", "-", "--scheduler", "priority", stdin=table("pathfinder.csv"))
    assert support.tickproof("check", "--strict", "-", stdin=printed.stdout).returncode == 0
    source, mine = (
        support.save(tmp_path, "a.csv", table("pathfinder.csv")),
        support.save(tmp_path, "a.tp", "mine"),
    )
    assert "--force" in support.tickproof("import", source, "-o", mine).err and mine.read_text() == "mine"
    assert support.tickproof("import", source, "-o", source, "--force").returncode == 2
    assert support.tickproof("import", source, "-o", mine, "--force", "--column", "wcet=bcet_us").out == ""
    assert "thread meteo_task" in mine.read_text() and source.read_bytes() == table("pathfinder.csv")


def test_the_libraries_are_loaded_only_for_a_file_that_needs_them():
    done = support.tickproof("import", TABLES / "pathfinder.csv", PYTHONPROFILEIMPORTTIME="1")
    assert (
        "tickproof.importing.draft" in done.err and "openpyxl" not in done.err and "chardet" not in done.err
    )


def test_the_example_of_the_manual():
    page = (support.ROOT / "docs" / "import.md").read_text(encoding="utf-8")
    shown, expected = (page.split(f"```{kind}\n")[1].partition("```")[0] for kind in ("csv", "tp"))
    assert draft(shown).endswith("\n\n" + expected)
