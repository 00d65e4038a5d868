"""Finds the task table among a file's grids, its header, and the column of each field."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from tickproof.importing.problems import Choice, Problem, Question, Refused, listed, quote
from tickproof.importing.tables.grid import EMPTY, Cell, Grid, Row
from tickproof.importing.tables.headers import (
    FIELDS,
    HEADER_ROWS,
    Overrides,
    fields_in,
    is_complete,
    is_named,
    read_heading,
    same_words,
)
from tickproof.importing.tables.options import Notes, Options

MEANINGS = {"longest": "longest execution time", "shortest": "shortest execution time", "gap": "least gap"}
# Leaving such a column out may make the tasks look better than they are.
_WEIGHTY = re.compile(
    r"(?i)deadline|prio|jitter|offset|phase|core\b|affinity"
    r"|block|critical sec|mutex|lock|resource|preempt|^b(_?i)?\b"
)
_LOAD = re.compile(r"%|\d[.,]\d|\d\d|[89]")  # a column `CPU` may hold that


class Column(NamedTuple):
    place: int
    header: str


class Table(NamedTuple):
    grid: Grid
    above: Sequence[Row]
    header: Row
    rows: Sequence[Row]
    columns: Mapping[str, Column]

    def cell(self, row: Row, field: str) -> Cell:
        return row.at(self.columns[field].place) if field in self.columns else EMPTY


def find_table(grids: Sequence[Grid], options: Options, notes: Notes) -> Table:
    grid = _choose(grids, options, notes)
    place, fields = _best_row(grid, options.columns)
    if not grid.rows:
        raise Refused("there is no table in it")
    header, rows = grid.rows[place], grid.rows[place + 1 :]
    if len(fields) == 0 and all(re.search(r"\d", text) for text in header.texts[1:] or ["0"]):
        raise Refused("no header was found; put one above the tasks, such as `Task, Period (ms), WCET (us)`")
    if rows and _continues(header, rows[0]):
        header, rows = _joined(header, rows[0]), rows[1:]
    columns = _columns(header, rows, options.columns)
    used = {column.place for column in columns.values()}
    unused = [cell.text for n, cell in enumerate(header.cells) if cell.text and n not in used]
    weighty = [text for text in unused if _WEIGHTY.search(text)]
    for texts in filter(None, (weighty, [text for text in unused if text not in weighty])):
        notes.leave_out(
            f"Column{'s' * (len(texts) > 1)} {listed(list(map(quote, texts)), 30)}.", texts is weighty
        )
    return Table(grid, grid.rows[:place], header, rows, columns)


def _best_row(grid: Grid, overrides: Overrides) -> tuple[int, set[str]]:
    """The first that is a whole header, or else the most like one."""
    best = (-1, 0), 0, set[str]()
    for place, row in enumerate(grid.rows[:HEADER_ROWS]):
        fields = fields_in(row, overrides)
        if fields and grid.rows[place + 1 :] and _continues(row, grid.rows[place + 1]):
            fields |= fields_in(_joined(row, grid.rows[place + 1]), overrides) if len(fields) > 1 else set()
        if is_complete(fields):
            return place, fields
        if (merit := (len(fields), len(row.texts))) > best[0]:
            best = merit, place, fields
    return best[1:]


def _choose(grids: Sequence[Grid], options: Options, notes: Notes) -> Grid:
    names = [grid.name for grid in grids]
    # A table is chosen by its number where its name does not tell it from the others.
    keys = [name if name and names.count(name) == 1 else str(n) for n, name in enumerate(names, 1)]
    fields = [_best_row(grid, options.columns)[1] for grid in grids]
    whole = [n for n, found in enumerate(fields) if is_complete(found)]
    if options.sheet is not None:
        wanted = [n for n, key in enumerate(keys) if key.casefold() == options.sheet.casefold()]
        wanted += [n for n in range(len(grids)) if str(n + 1) == options.sheet]
        if not wanted:
            raise Refused(f"there is no sheet {quote(options.sheet)}, only {listed(list(map(quote, keys)))}")
        chosen = wanted[0]
    elif len(whole) > 1:
        choices = tuple(Choice(keys[n], ", ".join(grids[n].rows[0].texts)[:100]) for n in whole)
        message = (
            f"it has several task tables, {listed([quote(keys[n]) for n in whole])}; give `--sheet NAME`"
        )
        raise Refused(Problem(message, question=Question("Which table holds the tasks?", "--sheet", choices)))
    else:
        chosen = max(whole or range(len(grids)), key=lambda n: (len(fields[n]), bool(grids[n].rows)))
    if others := [quote(key) for n, key in enumerate(keys) if n != chosen and grids[n].rows]:
        notes.leave_out(f"The file's other table{'s' * (len(others) > 1)}: {listed(others)}.")
    return grids[chosen]


def _continues(header: Row, row: Row) -> bool:
    """Whether it is a second line of the header: units, or `Min` and `Max` under one title."""
    own = [cell.text for n, cell in enumerate(row.cells) if cell.text and cell != header.at(n)]
    if any(re.search(r"\d", text) for text in own):
        return False
    is_unit = [bool(read_heading(f"x ({text.strip('()[]')})").unit) for text in own]
    return any(is_unit) or sum(bool({"longest", "shortest"} & {*read_heading(t).ranks}) for t in own) > 1


def _joined(header: Row, row: Row) -> Row:
    cells, title = [], ""
    for upper, lower in zip_longest(header.cells, row.cells, fillvalue=EMPTY):
        title = upper.text or (title if lower.text else "")
        below = "" if lower == upper else lower.text
        if read_heading(f"x ({below.strip('()[]')})").unit:
            below = f"({below.strip('()[]')})"
        both = f"{title} {below}".strip()
        if below and not read_heading(both).ranks and read_heading(below).ranks:
            unit = read_heading(title).unit
            both = f"{below} ({unit.name})" if unit and not read_heading(below).unit else below
        cells.append(Cell(both))
    return Row(header.number, cells)


def _columns(header: Row, rows: Sequence[Row], overrides: Overrides) -> dict[str, Column]:
    free = [Column(n, cell.text) for n, cell in enumerate(header.cells) if cell.text]
    columns: dict[str, Column] = {}
    problems: list[Problem] = []

    def ask(field: str, message: str, among: Sequence[Column], may_lack: bool = False) -> None:
        choices = [Choice(f"{field}={each.header}") for each in among] + [
            Choice(f"{field}=", "none")
        ] * may_lack
        question = Question(
            f"Which column holds the {MEANINGS.get(field, field)}?", "--column", tuple(choices)
        )
        problems.append(Problem(message, header.number, question=question if choices else None))

    for field, name in overrides.items():
        named = [each for each in free if each.header == name or same_words(each.header, name)]
        named = named or [each for each in free if is_named(each.header, name)]
        if name and len(named) != 1:
            how_many = "several columns are" if named else "no column is"
            raise Refused(f"{how_many} named {quote(name)}; the header has {_headers(free)}")
        if name:
            columns[field] = named[0]
    free = [each for each in free if each not in columns.values()]
    for field in (each for each in FIELDS if each not in overrides):
        ranked = [(read_heading(each.header).ranks.get(field), each) for each in free]
        best = min((rank for rank, _ in ranked if rank is not None), default=None)
        found = [each for rank, each in ranked if rank == best and best is not None]
        if field == "period" and best == 2 and {"rate", "gap"} & fields_in(header, {}):
            continue  # `P` is then the priority
        if field == "core" and best == 1 and len(found) == 1:
            texts = [row.at(found[0].place).text for row in rows]
            if any("%" in text for text in texts):
                continue
            if any(_LOAD.search(text) for text in texts):
                cure = (
                    f"give `--column core={found[0].header}` if they are cores, and `--column core=` if not"
                )
                ask(field, f"the figures under {quote(found[0].header)} may be loads; {cure}", found, True)
        if len(found) > 1 and field != "name":
            cure = (
                f"choose one with `--column {field}=HEADER`"
                if len({each.header for each in found}) > 1
                else "rename one"
            )
            ask(field, f"{_headers(found)} may each be the {MEANINGS.get(field, field)}; {cure}", found)
        if found:
            columns[field] = found[0]
            free.remove(found[0])
    for field, others in (("period", {"rate", "gap"}), ("longest", set())):
        if not ({field} | others) & set(columns):
            known = _headers([Column(0, text) for text in header.texts])
            cure = f"add one, or name it with `--column {field}=HEADER`"
            ask(field, f"no column holds the {MEANINGS.get(field, field)}, among {known}; {cure}", free)
    if problems:
        raise Refused(*problems)
    if "name" not in {*columns, *overrides} and free and free[0].place == 0 and _holds_names(rows):
        columns["name"] = free[0]
    return columns


def _holds_names(rows: Sequence[Row]) -> bool:
    """Whether the first column does, whatever its header says."""
    texts = [row.at(0).text for row in rows if row.at(0).text]
    return len(set(texts)) == len(texts) and all(text[0].isalpha() for text in texts)


def _headers(columns: Sequence[Column]) -> str:
    return listed([quote(column.header) for column in columns], 20)
