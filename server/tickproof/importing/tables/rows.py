"""Tells the tasks of a table from its totals and remarks."""

import re
from collections.abc import Sequence
from fractions import Fraction

from tickproof.importing.problems import Problem, quote
from tickproof.importing.tables.figures import Unreadable, is_blank, read_figure
from tickproof.importing.tables.grid import Row
from tickproof.importing.tables.options import Notes
from tickproof.importing.tables.table import Table

_TOTAL = re.compile(
    r"(grand |sub-? ?|cpu |core \d+ )?"
    r"(totals?|totale?s?|sum|summe|gesamt|somme|suma|σ|∑|итого|合计|合計|utili[sz]ation)"
    r"(\W+(cpu|load|utili[sz]ation|u|time|wcet|tasks|all|core|\d+))*\W*",
    re.IGNORECASE,
)
_IDLE = re.compile(r"(os|prv)?[ _]?idle[ _]?(task|thread|loop|time)?", re.IGNORECASE)
_PACES = ("period", "rate", "gap")


def task_rows(table: Table, notes: Notes) -> list[Row]:
    """Whatever might be a task is one, and is refused later if it lacks a figure."""
    tasks: list[Row] = []
    last = max((row.number for row in table.rows if _has_digit(table, row, "longest")), default=0)
    for row in table.above:
        notes.leave_out(
            f"Row {row.number}, above the header: {quote(' '.join(row.texts), 80)}.", len(row.texts) > 2
        )
    widths = {len(row.cells) for row in table.rows if len(row.texts) > 1}
    for row in table.rows:
        if why := _no_task(table, row, tasks, row.number > last):
            is_plain = why in ("a total", "the header again")
            notes.leave_out(f"Row {row.number}, {why}: {quote(' '.join(row.texts), 80)}.", not is_plain)
            continue
        tasks.append(row)
        extra = row.cells[len(table.header.cells) :]
        if (
            table.grid.separator in (",", "|")
            and extra
            and (len(widths) > 1 or any(cell.text for cell in extra))
        ):
            cure = f"a `{table.grid.separator}` within a cell must be quoted, or else the header lacks a name"
            name = table.cell(row, "name").text
            notes.refuse(Problem(f"it has more cells than the header; {cure}", row.number, name))
    return tasks


def _no_task(table: Table, row: Row, tasks: Sequence[Row], is_below: bool) -> str | None:
    name, texts = table.cell(row, "name").text[:200], row.texts
    has_pace, has_time = _has_digit(table, row, *_PACES), _has_digit(table, row, "longest")
    if _TOTAL.fullmatch(name or texts[0][:200]) and (not has_pace or _is_sum(table, row, tasks)):
        return "a total"
    if has_pace and has_time:
        return None
    if not name and has_time and _is_sum(table, row, tasks):
        return "a total"
    if texts == table.header.texts or all(
        table.cell(row, f).text == c.header for f, c in table.columns.items()
    ):
        return "the header again"
    if _IDLE.fullmatch(name) and not has_time:
        return "the idle task"
    if all(is_blank(cell) for cell in row.cells):
        return "which is blank"
    is_bare = all(is_blank(table.cell(row, field)) for field in (*_PACES, "longest"))
    is_sentence = bool(re.search(r"^[#*(]|^//|:|[.!]$|(\S+ ){3}", texts[0][:200]))
    after_gap = bool(tasks) and row.number > tasks[-1].number + 1
    if texts[0].startswith(("#", "//")) and not has_pace:
        return "a remark"
    if is_bare and (not name or (len(texts) == 1 and (is_sentence or (is_below and after_gap)))):
        return "a remark"
    return (
        "a remark" if is_below and not has_pace and (len(texts) == 1 or after_gap) and is_sentence else None
    )


def _has_digit(table: Table, row: Row, *fields: str) -> bool:
    return any(re.match(r"\D{0,10}\d", table.cell(row, field).text) for field in fields)


def _is_sum(table: Table, row: Row, tasks: Sequence[Row]) -> bool:
    def value(each: Row) -> Fraction:
        try:
            figure = read_figure(table.cell(each, "longest"), ".")
        except Unreadable:
            figure = None
        return figure.high.value if figure else Fraction(0)

    if len(tasks) < 2 or (row is not table.rows[-1] and len(tasks) > 500):
        return False
    return abs(sum(map(value, tasks)) - value(row)) <= value(row) / 200
