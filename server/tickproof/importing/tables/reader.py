"""From a file's bytes to the Draft of its task table."""

import re
from collections.abc import Sequence

from tickproof.importing.draft import Draft, Item
from tickproof.importing.names import Names
from tickproof.importing.problems import Refused, quote
from tickproof.importing.tables.cores import set_cores
from tickproof.importing.tables.delimited import read_delimited
from tickproof.importing.tables.encodings import read_text
from tickproof.importing.tables.grid import MOST_BYTES, Grid
from tickproof.importing.tables.markdown import read_markdown
from tickproof.importing.tables.options import Notes, Options
from tickproof.importing.tables.priorities import set_priorities
from tickproof.importing.tables.rows import task_rows
from tickproof.importing.tables.table import MEANINGS, Table, find_table
from tickproof.importing.tables.tasks import Task, read_tasks
from tickproof.importing.tables.times import Clock, tick_for
from tickproof.importing.tables.variables import Uses, read_uses, unwritten

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_SCHEDULERS = {
    "preemptive": "A task of higher priority takes over at once; `--scheduler` changes that",
    "priority": "A task runs to its end once it has started, and the highest priority goes next",
    "any": "A task runs to its end once it has started, and any that is ready may go next",
}
_WAITING = re.compile(r"sleep|delay|wait", re.IGNORECASE)  # a call by such a name is warned of


def read_table(content: bytes, name: str, options: Options) -> tuple[Draft, list[str]]:
    """Also gives warnings. Raises Refused, with all the problems that were found."""
    notes = Notes()
    table = find_table(_grids(content, options, notes), options, notes)
    rows = task_rows(table, notes)
    if not rows:
        raise Refused(f"there is no task below the header in row {table.header.number}")
    tasks = read_tasks(table, rows, Clock(table, rows, options, notes), notes)
    set_cores(table, tasks, notes)
    set_priorities(table, tasks, options, notes)
    uses = read_uses(table, tasks, notes)
    if notes.problems:
        raise Refused(*notes.problems)

    scheduler = options.scheduler or "preemptive"
    settings = [Item(f"scheduler {scheduler};")]
    if tick := tick_for(time for task in tasks for time in task.times):
        settings.append(Item(f"tick {tick};"))
    settings += [Item(f"var {variable};") for variable in unwritten(uses)]
    names = Names("task")
    threads = [_thread(task, used, names) for task, used in zip(tasks, uses, strict=True)]
    assumptions = [f"{_SCHEDULERS[scheduler]}.", *notes.assumptions, *_defaults(table, tasks)]
    return Draft(
        _source(table, name, len(tasks)), assumptions, notes.left_out, settings, threads
    ), notes.warnings


def _grids(content: bytes, options: Options, notes: Notes) -> Sequence[Grid]:
    if len(content) > MOST_BYTES:
        raise Refused(f"it is larger than {MOST_BYTES // 10**6} MB, which is the limit")
    if content.startswith(_OLD_WORKBOOK):
        raise Refused("this is an old xls workbook, or one with a password; save it as plain xlsx or CSV")
    if content.startswith(b"PK\3\4"):
        from tickproof.importing.tables.workbook import read_workbook

        return read_workbook(content, options.columns) or [Grid("", [])]
    text, guess = read_text(content, options.encoding)
    if guess:
        notes.assume(f"The file's encoding is {guess}; `--encoding` changes that")
    return read_markdown(text) or [read_delimited(text, options.columns)]


def _source(table: Table, name: str, count: int) -> str:
    sheet = f", {quote(table.grid.name)}" if table.grid.name else ""
    columns = sorted(table.columns.items(), key=lambda each: each[1].place)
    read = ", ".join(
        quote(header) + ("" if field in header.casefold() else f" as the {MEANINGS.get(field, field)}")
        for field, (_, header) in columns
    )
    return f"{count:,} task{'s' * (count > 1)} imported from {quote(name, 200)}{sheet}. Columns: {read}."


def _defaults(table: Table, tasks: Sequence[Task]) -> list[str]:
    lacks = {
        "With no shortest time, a task may take as little as one tick.": any(
            not (task.shortest and task.shortest.length) for task in tasks
        ),
        "With no deadline, a task must end within its period.": any(
            task.has_deadline and not task.deadline for task in tasks
        ),
        "With no offset, a periodic task is first released at 0, exactly in step with the others.": any(
            not (task.offset or task.is_sporadic) for task in tasks
        ),
        "All tasks share one core.": all(task.core is None for task in tasks),
        "No task waits for a lock or for another task, and switching takes no time.": True,
        "Tasks share no variables.": not {"reads", "writes"} & set(table.columns),
    }
    return [sentence for sentence, holds in lacks.items() if holds]


def _thread(task: Task, uses: Uses, names: Names) -> Item:
    name = names.new(task.name or f"row {task.row.number}")
    head = ["interrupt" if task.is_handler else "thread", name]
    head += [f"{word} {n}" for word, n in (("priority", task.priority), ("core", task.core)) if n is not None]
    loop = ["sporadic" if task.is_sporadic else "every", str(task.period)]
    loop += [
        f"{word} {t}" for word, t in (("offset", task.offset), ("jitter", task.jitter)) if t and t.length
    ]
    if not task.has_deadline or task.deadline:
        loop.append(f"deadline {task.deadline or 'none'}")
    is_fixed = task.shortest and task.longest and task.shortest.length == task.longest.length
    time = f"{task.longest}" if is_fixed else f"{task.shortest or 0}..{task.longest}"
    statement = Item(f"{name}: @{time} {_code('run' if _WAITING.search(name) else name, uses)}")
    comment = task.name[:200] if task.name.replace(" ", "_") != name else ""
    return Item(" ".join(head), [Item(" ".join(loop), [statement])], comment)


def _code(function: str, uses: Uses) -> str:
    """`&x` is both read and written, which conflicts with no more than a write does."""
    result, *others = uses.writes or [""]
    arguments = [name for name in uses.reads if name not in others] + [f"&{name}" for name in others]
    return f"{result}{' = ' * bool(result)}{function}({', '.join(arguments)});"
