"""The lists of what each task reads and writes."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from tickproof.importing.names import Names
from tickproof.importing.problems import listed, quote
from tickproof.importing.tables.figures import is_blank
from tickproof.importing.tables.options import Notes
from tickproof.importing.tables.table import Table
from tickproof.importing.tables.tasks import Task

_SEPARATOR = re.compile(r"[,;/|+&\r\n、，]|\band\b")
_PATH = re.compile(r"(\w+)(?:\.|->|\[).*")
_OPEN = re.compile(r"tb[dc]|\?+|unknown|all|\*|\.\.\.|…|etc\.?", re.IGNORECASE)


class Uses(NamedTuple):
    reads: list[str]
    writes: list[str]


def read_uses(table: Table, tasks: Sequence[Task], notes: Notes) -> list[Uses]:
    """Where two spellings may be one variable they are, since a missed conflict is the worse mistake."""
    lists = [[_items(table, task, field, notes) for field in Uses._fields] for task in tasks]
    every = [items for both in lists for items in both]
    known = {item.casefold() for items in every for item in items}
    spaces_part = all(len(items) < 2 for items in every)
    names, given = Names("v"), dict[str, str]()

    def named(item: str) -> list[str]:
        words = item.split()
        if len(words) > 1 and (spaces_part or any(word.casefold() in known for word in words)):
            return [name for word in words for name in named(word)]
        path = _PATH.fullmatch(item)
        whole = path[1] if path and (path[1].casefold() in known or re.search(r"\[\D", item)) else item
        key = re.sub(r"[\W_]+", "_", whole.casefold())
        name = given[key] = given.get(key) or names.new(whole)
        if name != "_".join(words):
            notes.assume(f"The variable {quote(item)} is {quote(name)}")
        return [name]

    known |= {
        path[1].casefold() for item in known if (path := _PATH.fullmatch(item)) and re.search(r"\[\D", item)
    }
    uses = [
        Uses(*(list(dict.fromkeys(n for item in items for n in named(item))) for items in both))
        for both in lists
    ]
    if inputs := unwritten(uses):
        notes.assume(f"What no task writes is an input: {listed(list(map(quote, inputs)))}")
    return uses


def unwritten(uses: Sequence[Uses]) -> list[str]:
    written = {name for each in uses for name in each.writes}
    return list(dict.fromkeys(name for each in uses for name in each.reads if name not in written))


def _items(table: Table, task: Task, field: str, notes: Notes) -> list[str]:
    cell = table.cell(task.row, field)
    if is_blank(cell):
        return []
    items = [item.strip(" \t'\"{}") for item in _SEPARATOR.split(re.sub(r"^\[(.*)\]$", r"\1", cell.text))]
    if cell.fault or any(_OPEN.fullmatch(item) for item in items):
        cure = f"{quote(cell.text)} is no list of variables; name them all, or leave it empty"
        notes.refuse(task.refusal(table, field, cell.fault or cure))
    return list(filter(None, items))
