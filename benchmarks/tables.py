"""`tickproof import` on a long task table, in each kind of file."""

import sys
from collections.abc import Callable
from pathlib import Path

import openpyxl

from benchmarks.bench import Bench, Failure
from benchmarks.markdown import Row, cost

_HEADER = ["Task", "Period (ms)", "BCET (us)", "WCET (us)", "Priority", "Core", "Reads", "Writes"]


def long_table(bench: Bench) -> Row:
    size = bench.size(10_000, 20)
    rows: list[list[str | int]] = [[*_HEADER]]
    rows += [
        [f"task {n}", 10 + n, 1 + n % 7, 10 + n % 90, n, n % 4, f"v{n // 2}", f"v{n}"] for n in range(size)
    ]
    lines = [[str(cell) for cell in row] for row in rows]
    marked = ["|".join(line) for line in (lines[0], ["---"] * len(_HEADER), *lines[1:])]
    files = {
        "CSV": bench.file("\n".join(map(",".join, lines)), ".csv"),
        "Markdown": bench.file("\n".join(marked), ".md"),
        "xlsx": _workbook(bench.folder / "tasks.xlsx", rows),
    }
    shown = []
    for kind, path in files.items():
        run = min(bench.runs(sys.executable, "-m", "tickproof", "import", path, limit=120))
        if run.output.count("\nthread ") != size:
            raise Failure(f"the draft of the {kind} file lacks tasks")
        shown.append(f"{kind}: {cost(run)}")
    return Row(f"`import` of {size:,} rows, whole process", "; ".join(shown))


def _workbook(path: Path, rows: list[list[str | int]]) -> str:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)
    return str(path)


ROWS: dict[str, Callable[[Bench], Row]] = {"long-table": long_table}
