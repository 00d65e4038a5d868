"""Which task is the most urgent. Kernels count both ways, so a table must show which it means."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from tickproof.importing.problems import Choice, Problem, Question, quote
from tickproof.importing.tables.figures import is_blank, plain
from tickproof.importing.tables.options import Notes, Options
from tickproof.importing.tables.table import Table
from tickproof.importing.tables.tasks import Task

_LEVELS = (
    "idle",
    "lowest|least urgent|min|background",
    "very low",
    "low",
    "below normal",
    "normal|medium|med|middle|mid",
    "above normal",
    "high",
    "very high",
    "highest|most urgent|top|max|realtime|real time|critical",
)
_MIDDLE = 5
_TOP = "highest|most urgent|most important|top|first|high|max"
_BOTTOM = "lowest|least urgent|least important|last|low|min"
_IS = r"\s*(?:=+>?|:|-+>?|→|\b(?:is|are|means?|ha(?:s|ve)|indicates?|gets?|being|runs?)\b)?\s*(?:the |an? )?"
_ANCHOR = re.compile(rf"(?<![\w.])(\d+){_IS}(?:({_TOP})|{_BOTTOM})\b")
_RULE = re.compile(
    r"\b(?:(high|larg|bigg|great)|low|small)(?:er|est)(?: priority)?"
    rf"(?: numer\w+)?(?: (?:number|value)s?)?{_IS}"
    r"(?:(higher|highest|more|most|first|wins)|lower|lowest|less|least|last)\b"
)
_QUESTION = Question(
    "Which priority is the most urgent?",
    "--urgent",
    (Choice("high", "the highest number, as in FreeRTOS"), Choice("low", "the lowest number, as in Zephyr")),
)


class _Written(NamedTuple):
    task: Task
    number: int | None
    level: int | None  # into _LEVELS


def set_priorities(table: Table, tasks: Sequence[Task], options: Options, notes: Notes) -> None:
    if options.scheduler == "any":
        if "priority" in table.columns:
            notes.leave_out("The priorities of ordinary threads, which `scheduler any` does not heed.")
        tasks = [task for task in tasks if task.is_handler]
    if all(is_blank(table.cell(task.row, "priority")) for task in tasks):
        _by_deadline(tasks, notes)
        return
    written = [each for task in tasks if (each := _read(table, task, notes))]
    handlers = [each.task for each in written if each.number is None and each.level is None]
    written = [each for each in written if each.number is not None or each.level is not None]
    if handlers and any(each.task.is_handler for each in written):
        notes.refuse(
            handlers[0].refusal(table, "priority", "it has no priority, while other handlers have; give it")
        )
    _by_deadline(handlers, notes)
    if all(each.number is None for each in written):
        _rank([(each.task, each.level) for each in written])
        notes.assume("Priorities in words are numbered in their order; equal words take turns")
        return
    for each in written:
        if each.number is None:
            notes.refuse(each.task.refusal(table, "priority", "it is a word among numbers; write its number"))
    _by_number(table, [(each, each.number) for each in written if each.number is not None], options, notes)


def _read(table: Table, task: Task, notes: Notes) -> _Written | None:
    cell = table.cell(task.row, "priority")
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", plain(cell.text[:200])).casefold()
    numbers = re.findall(r"(?:(?<!\S)-)?\d+(?:[.,]\d+)?", text)
    words = " ".join(
        w for w in re.findall(r"[^\W\d]+", text) if w not in ("os", "priority", "prio", "p", "tsk")
    )
    level = next((n for n, names in enumerate(_LEVELS) if re.fullmatch(names, words)), None)
    if re.fullmatch(r"tsk idle priority( ?\+ ?\d{1,9})?", text):  # FreeRTOS counts up from there
        return _Written(task, int(numbers[0]) if numbers else 0, len(_LEVELS) + int((numbers or [0])[0]))
    is_plain = (
        level is not None or words in ("", "isr", "irq", "interrupt") or re.fullmatch(r"-?\d+ ?\(\D*\)", text)
    )
    if is_plain and not cell.fault and not re.search(r"[a-z] ?[-+] ?\d", text):
        if len(numbers) == 1 and re.fullmatch(r"-?\d{1,9}([.,]0{1,2})?", numbers[0]):
            return _Written(task, int(re.split("[.,]", numbers[0])[0]), level)
        if not numbers and (level is not None or task.is_handler):
            return _Written(task, None, level)
    what = (
        "it is empty, while other tasks have a priority"
        if is_blank(cell)
        else f"{quote(cell.text)} is no priority"
    )
    notes.refuse(task.refusal(table, "priority", cell.fault or f"{what}; write a whole number"))
    return None


def _by_number(table: Table, written: Sequence[tuple[_Written, int]], options: Options, notes: Notes) -> None:
    numbers = [number for _, number in written]
    rivals: dict[object, list[tuple[Fraction, int]]] = defaultdict(list)
    for (task, _, _), number in written:
        rivals[task.core, task.is_handler].append(
            (task.period.length if task.period else Fraction(0), number)
        )
    said = {*_from_labels(written), *_from_prose(table, numbers)}
    followed = _from_periods(rivals.values())
    urgent: str
    if options.urgent:
        urgent, why = options.urgent, "`--urgent`"
    elif len(said) == 1:
        urgent, why = said.pop(), "as the table says"
    elif all(len({number for _, number in group}) == 1 for group in rivals.values()):
        urgent, why = "high", "it makes no difference"
    elif not said and len(followed) == 1:
        urgent, why = followed.pop(), "as shorter periods then go first"
    else:
        cause = "the table says both" if said else "they follow the periods in neither direction alone"
        message = (
            f"the direction of the priorities is unknown, since {cause}; "
            "give `--urgent high` if the highest number is the most urgent, or else `--urgent low`"
        )
        notes.refuse(Problem(message, column=table.columns["priority"].header, question=_QUESTION))
        return
    least, greatest = min(numbers), max(numbers)
    shift = max(-least, 0)
    for (task, _, _), number in written:
        task.priority = (number if urgent == "high" else greatest + least - number) + shift
    turned = f". Here the highest is, so {least} has become {greatest + shift}" if urgent == "low" else ""
    raised = f". Each is raised by {shift}" if shift and not turned else ""
    notes.assume(f"The table's {urgent}est priority number is the most urgent ({why}){turned}{raised}")


def _from_labels(written: Sequence[tuple[_Written, int]]) -> Iterator[str]:
    """As in `1 (highest)`."""
    numbers = [number for each, number in written if not each.task.is_handler] or [n for _, n in written]
    labels = sorted({(each.level, number) for each, number in written if each.level is not None})
    for (level, number), (higher, other) in pairwise(labels):
        if level != higher and number != other:
            yield "high" if other > number else "low"
    if len({level for level, _ in labels}) == 1 and labels[0][0] != _MIDDLE:
        yield from _from_anchor(labels[0][1], labels[0][0] > _MIDDLE, numbers)


def _from_anchor(number: int, is_top: bool, numbers: Sequence[int]) -> Iterator[str]:
    if min(numbers) < max(numbers) and not min(numbers) < number < max(numbers):
        yield "high" if (number >= max(numbers)) == is_top else "low"


def _from_prose(table: Table, numbers: Sequence[int]) -> Iterator[str]:
    """As in `Priority (0 = highest)`, or a line such as "a larger priority number is more urgent"."""
    remarks = [" ".join(row.texts) for row in (*table.above, *table.rows) if len(row.texts) <= 2]
    lines = [line for line in (*remarks, *table.grid.prose) if re.search("(?i)prio|urgen", line)]
    for line in (table.columns["priority"].header, *lines):
        text = re.sub(r"[*`]", "", plain(line[:500])).casefold()
        for match in _RULE.finditer(text):
            if not re.search(r"(rate|frequency|period|deadline)s? $", text[: match.start()]):
                yield "high" if bool(match[1]) == bool(match[2]) else "low"
        for match in _ANCHOR.finditer(text):
            if not re.search(r"(core|cpu|task|thread) $", text[: match.start()]):
                yield from _from_anchor(int(match[1]), bool(match[2]), numbers)


def _from_periods(groups: Iterable[list[tuple[Fraction, int]]]) -> set[str]:
    """The directions in which no task is less urgent than a rival with a longer period."""
    possible = {"low", "high"}
    for group in groups:
        by_period: dict[Fraction, list[int]] = defaultdict(list)
        for period, number in group:
            by_period[period] += [number] * bool(period)
        for shorter, longer in pairwise(numbers for _, numbers in sorted(by_period.items()) if numbers):
            possible -= {"low"} if max(shorter) > min(longer) else set()
            possible -= {"high"} if min(shorter) < max(longer) else set()
    return possible


def _by_deadline(tasks: Sequence[Task], notes: Notes) -> None:
    def urgency(task: Task) -> tuple[bool, Fraction]:
        due = task.deadline or task.period
        return task.has_deadline, -due.length if due else Fraction(0)

    _rank([(task, urgency(task)) for task in tasks])
    if len(tasks) > 1:
        notes.assume("With no priorities given, shorter deadlines go first, and equal ones in any order")


def _rank(urgencies: Sequence[tuple[Task, Any]]) -> None:
    ranks = {key: rank for rank, key in enumerate(sorted({key for _, key in urgencies}), 1)}
    for task, key in urgencies:
        task.priority = ranks[key]
