"""Where each task runs."""

import re
from collections.abc import Sequence

from tickproof.importing.problems import quote
from tickproof.importing.tables.figures import is_blank, plain
from tickproof.importing.tables.options import Notes
from tickproof.importing.tables.table import Table
from tickproof.importing.tables.tasks import Task

_NUMBERED = re.compile(r"(?:core|cpu|c|p|pe)?[ _#]?(\d{1,3})(?:[.,]0+)?(?: ?\(\D*\))?")
_MASK = re.compile(r"0x[\da-f]{1,16}|0b[01]{1,64}")
_NAMED = re.compile(r"[^\W\d][\w +-]{0,30}")
_UNPINNED = re.compile(
    r"any|both|all|either|affinity|unpinned|float|auto|smp|\btb[dc]\b|unknown|\bor\b|\band\b"
)
_ESP32 = {"pro_cpu": 0, "pro": 0, "app_cpu": 1, "app": 1}


def set_cores(table: Table, tasks: Sequence[Task], notes: Notes) -> None:
    places: list[tuple[Task, int | str]] = []
    unplaced = []
    for task in tasks:
        cell = table.cell(task.row, "core")
        if is_blank(cell):
            unplaced.append(task)
        elif (place := _place(plain(cell.text[:200]).casefold())) is not None:
            places.append((task, place))
        else:
            message = f"{quote(cell.text)} is not one core, and a thread stays on one; write its number"
            notes.refuse(task.refusal(table, "core", message))
    names = list(dict.fromkeys(place for _, place in places if isinstance(place, str)))
    numbers = {name: number for number, name in enumerate(names)}
    has_numbers = any(isinstance(place, int) for _, place in places)
    for task, place in places:
        task.core = numbers[place] if isinstance(place, str) else place
        if isinstance(place, str) and has_numbers:
            notes.refuse(
                task.refusal(table, "core", f"{quote(place)} is a name among numbers; write its number")
            )
            return
    for name, number in numbers.items():
        notes.assume(f"Core {number} is {quote(name)}")
    if places:
        first = min(task.core or 0 for task, _ in places)
        for task in unplaced:
            task.core = first
            notes.assume(f"A task with no core runs on core {first}", str(task))


def _place(text: str) -> int | str | None:
    if match := _NUMBERED.fullmatch(text):
        return int(match[1])
    if _MASK.fullmatch(text):
        mask = int(text, 0)
        return mask.bit_length() - 1 if mask.bit_count() == 1 else None
    return _ESP32.get(text, text) if _NAMED.fullmatch(text) and not _UNPINNED.search(text) else None
