"""One table, saved in many ways."""

import datetime
import io
import zipfile

import pytest

from tests.importing.support import code, draft, header, problems, tasks, workbook
from tickproof.importing.tables import grid

ROWS = [["Task", "Period (ms)", "WCET (µs)"], ["Régulation", 2.5, 400], ["Über", 100, 12500]]
EXPECTED = {"Régulation": (2500, 1, 400, 2), "Über": (100_000, 1, 12500, 1)}
CSV = "Task,Period (ms),WCET (µs)\nRégulation,2.5,400\nÜber,100,12500\n"
EUROPEAN = CSV.replace(",", ";").replace("2.5", "2,5")
MARKDOWN = """\
| Task | Period (ms) | WCET (µs) |
|--|--|--|
| `Régulation` | 2.5 | **400** |
| Über | 100 | 12 500 |
"""


@pytest.mark.parametrize(
    "saved",
    [
        *(
            EUROPEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850", "mac_roman")
        ),
        CSV.replace(",", "\t").replace("\n", "\r"),
        "sep=;\r\n" + EUROPEAN,
        "Budget, draft 3\n,,\n" + CSV.replace("\nÜ", "\n\nÜ") + "Total,,12900\n\nMeasured on the board.\n",
        CSV.replace("Task,Period (ms),WCET (µs)", "TASK,period_ms,wcetUs"),
        CSV.replace(" (ms),WCET (µs)", ",WCET\n,ms,[µs]"),
        CSV.replace("400", '="400"').replace("12500", "1.25E+04"),
        CSV.replace("12500", '"12,500"'),
        EUROPEAN.replace("12500", "12.500"),
        f"```csv\n{CSV}```\n",
        f"# Board\n\n| Pin | Use |\n|--|--|\n| 1 | LED |\n\n<!--\n{MARKDOWN}-->\n## Tasks\n\n{MARKDOWN}",
        MARKDOWN.replace("\n| Über", "\n\n| Über"),
        workbook(Notes=[["Measured in May"]], Tasks=[[], *([None, *row] for row in ROWS)]),
    ],
    ids=lambda saved: repr(saved[:20]),
)
def test_the_same_tasks_come_out(saved):
    assert tasks(saved) == EXPECTED


@pytest.mark.parametrize(("name", "encoding"), [("Управление", "cp1251"), ("モーター制御", "cp932")])
def test_other_scripts(name, encoding):
    table = f"Task;Period;WCET\n{name};10;2\n{name}2;20;2".encode(encoding)
    assert name in tasks(table) and name in tasks(table, encoding=encoding)


def test_a_header_of_two_lines():
    table = "Task,Period (ms),Execution time (us),\n,,Min,Max\na,10,100,400\n"
    assert tasks(table) == {"a": (10_000, 100, 400, 1)}


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        ("", "no table"),
        (CSV.partition("\n")[0], "no task below the header"),
        (CSV.partition("\n")[2], "no header"),
        (CSV.replace("2.5", "2,5"), "row 2 (`Régulation`): it has more cells than the header"),
        ('Task,T,C,Note\na,9,1,"5 inch\nb,9,8,\nc,9,1,7"\n', "row 2: a quoted cell"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old xls"),
        (workbook(Tasks=ROWS)[:-300], "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1", "not a text file"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_what_is_no_whole_table_is_refused(saved, cause):
    assert cause in problems(saved)


def test_one_of_several_tables_must_be_chosen():
    for both in (workbook(A=ROWS[:2], B=ROWS), f"# A\n{MARKDOWN.replace('100', '7')}# B\n{MARKDOWN}"):
        assert "`A` and `B`; give `--sheet" in problems(both)
        assert tasks(both, sheet="b") == tasks(both, sheet="2") == EXPECTED
        assert "other table: `A`" in header(draft(both, sheet="B"))
        assert "no sheet `C`" in problems(both, sheet="C")


def repacked(content, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(out := io.BytesIO(), "w", 8) as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    return out.getvalue()


def test_a_formula_is_read_by_its_saved_value_and_one_with_none_is_not_a_blank():
    unsaved = workbook(Tasks=[[*ROWS[0], "Deadline (ms)"], [*ROWS[1], "=0.1+0.2"]])
    assert "column `Deadline (ms)`: its formula has no saved value" in problems(unsaved)
    saved = repacked(repacked(unsaved, b"<v />", b"<v/>"), b"<v/>", b"<v>0.30000000000000004</v>")
    assert "deadline 0.3ms" in draft(repacked(saved, b"<v></v>", b"<v>0.30000000000000004</v>"))


def test_what_a_workbook_shows_but_its_cells_do_not_hold():
    def change(sheet):
        sheet["B2"].number_format, sheet["B3"].number_format = '0.0 "ms"', r"0\ \s"
        sheet.merge_cells("D2:D3")

    rows = [["Task", "Period", "WCET (us)", "Core"], ["a", 1.125, 1, 1], ["b", 2, 1], ["c", "1ms", 1, 0]]
    text = code(draft(workbook(change, Tasks=rows)))
    assert "core 1 { every 1.125ms" in text and "core 1 { every 2s" in text
    assert "holds a date" in problems(workbook(Tasks=[ROWS[0], ["a", datetime.date(2020, 5, 2), 1]]))


def test_the_limits(monkeypatch):
    assert "larger than 10 MB" in problems(CSV + " " * grid.MOST_BYTES)
    padded = repacked(workbook(Tasks=ROWS), b"<sheetData>", b"<sheetData>" + b" " * grid.MOST_UNPACKED_BYTES)
    assert "unpacks to more than 50 MB" in problems(padded)
    monkeypatch.setattr(grid, "MOST_ROWS", 60)
    rows = ROWS + [["a", 1, 1]] * 60
    for table in (workbook(Tasks=rows), CSV + "a,1,1\n" * 60, MARKDOWN + "|a|1|1|\n" * 60):
        assert "more than 60 rows" in problems(table)
    assert tasks(workbook(Log=[[1, 2]] * 99, Tasks=ROWS)) == EXPECTED
