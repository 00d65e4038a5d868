"""A row of the table as a task."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from tickproof.importing.problems import Choice, Problem, Question, quote
from tickproof.importing.tables.figures import Ambiguous, Figure, Unreadable, is_blank, plain, read_figure
from tickproof.importing.tables.grid import Cell, Row
from tickproof.importing.tables.options import Notes
from tickproof.importing.tables.table import MEANINGS, Table
from tickproof.importing.tables.times import Clock, Time

_HANDLER = re.compile(r"ISR|IRQ|(?i:(?<![a-z])(isr|irq|interrupt|handler)s?(?![a-z]))")
_DEFERRED = re.compile(r"driven|trigger|deferred|task|thread|woken", re.IGNORECASE)
_SPORADIC = re.compile(
    r"sporadic|aperiodic|(non|not).?periodic|event|async|demand|driven|\bet\b", re.IGNORECASE
)
_PERIODIC = re.compile(r"periodic|cyclic|time[rd ]|time-|\btt\b|^(task|thread|p)$", re.IGNORECASE)
_IMPLICIT = re.compile(r"(= ?)?(t|p|period)|implicit|d ?= ?t", re.IGNORECASE)
_ENDLESS = re.compile(r"none|no deadline|∞|inf(inite|inity)?|best.effort", re.IGNORECASE)
# Which way a figure may be off, and the model still cover the truth.
_SAFE_SIGNS = {
    "at most": ("longest", "deadline", "jitter"),
    "at least": ("shortest", "period", "rate", "gap"),
}
_DECIMAL = Question(
    "What is the table's decimal mark?",
    "--decimal",
    (Choice("point", "1,500 is 1500 and 1.500 is 1.5"), Choice("comma", "1,500 is 1.5 and 1.500 is 1500")),
)


@dataclass
class Task:
    row: Row
    name: str
    is_handler: bool = False
    is_sporadic: bool = False
    period: Time | None = None  # None only if the table is refused; so too `longest`
    longest: Time | None = None
    shortest: Time | None = None
    deadline: Time | None = None
    has_deadline: bool = True
    offset: Time | None = None
    jitter: Time | None = None
    priority: int | None = None  # the greatest is the most urgent
    core: int | None = None

    @property
    def times(self) -> list[Time]:
        every = (self.period, self.longest, self.shortest, self.deadline, self.offset, self.jitter)
        return [time for time in every if time]

    def refusal(self, table: Table, field: str, message: str, question: Question | None = None) -> Problem:
        return Problem(message, self.row.number, self.name, table.columns[field].header, question)

    def __str__(self) -> str:
        return quote(self.name) if self.name else f"row {self.row.number}"


class _Read(NamedTuple):
    high: Time | None = None
    low: Time | None = None
    sign: str = ""


def read_tasks(table: Table, rows: Sequence[Row], clock: Clock, notes: Notes) -> list[Task]:
    return [_RowReader(table, row, clock, notes).read() for row in rows]


class _RowReader:
    def __init__(self, table: Table, row: Row, clock: Clock, notes: Notes) -> None:
        self._table, self._clock, self._notes = table, clock, notes
        name = table.cell(row, "name")
        self._task = Task(row, "" if is_blank(name) and not name.text.isalpha() else name.text)

    def read(self) -> Task:
        task = self._task
        self._release()
        task.longest, task.shortest, _ = self._time("longest", needed=True)
        task.shortest = self._time("shortest").high or task.shortest
        if task.longest and task.shortest and task.shortest.length > task.longest.length:
            self._refuse(
                "longest", f"{task.longest} is less than the shortest time, {task.shortest}; correct one"
            )
        deadline = self._cell("deadline").text
        if _ENDLESS.fullmatch(deadline):
            task.has_deadline = False
            self._notes.assume("No deadline is checked where the table has none", str(task))
        elif not _IMPLICIT.fullmatch(deadline):
            task.deadline = self._time("deadline").high
        task.offset, task.jitter = self._time("offset").high, self._time("jitter").high
        self._settle_kind()
        return task

    def _release(self) -> None:
        task, kind = self._task, self._cell("type").text[:200]
        present = [field for field in ("period", "rate", "gap") if field in self._table.columns]
        given = [f for f in present if not is_blank(self._cell(f)) and self._cell(f).text != "0"]
        figures = [field for field in given if self._clock.is_figure(self._cell(field))]
        field = (figures or given or present)[0]
        if "gap" in figures and _SPORADIC.search(kind):
            field = "gap"
        task.period, _, sign = self._time(field, needed=True)
        task.is_sporadic |= field == "gap" or sign in _SAFE_SIGNS
        if field == "period" and "rate" in figures:
            other = self._time("rate").high
            if task.period and other and not _agree(task.period, other):
                self._refuse("rate", f"{other} does not fit the period, {task.period}; correct one")

    def _settle_kind(self) -> None:
        task, kind = self._task, self._cell("type").text[:200]
        words = f"{kind} {self._cell('priority').text[:200]}"
        task.is_handler = bool(_HANDLER.search(words)) and not _DEFERRED.search(kind)
        has_jitter = bool(task.jitter and task.jitter.length)
        if _SPORADIC.search(kind):
            task.is_sporadic = True
        elif _HANDLER.search(words) and not (_PERIODIC.search(kind) or has_jitter):
            task.is_sporadic = True
            self._notes.assume(
                "An interrupt may come at any time, with its period as the least gap", str(task)
            )
        elif not (task.is_handler or _PERIODIC.search(kind) or is_blank(self._cell("type"))):
            self._notes.assume(f"The type {quote(kind)} is periodic", str(task))
        if "type" not in self._table.columns and not task.is_handler and _HANDLER.search(task.name[:200]):
            self._notes.assume("With no `ISR` in a column `Type`, these are ordinary threads", str(task))
        if task.is_sporadic and task.period:
            task.period = self._whole(task.period, "period")
            if task.jitter and has_jitter:
                self._fold_jitter(task.period, task.jitter)

    def _fold_jitter(self, gap: Time, jitter: Time) -> None:
        """`sporadic` has no jitter. Releases that much closer, and due that much sooner, cover it."""
        task, deadline = self._task, self._task.deadline or gap
        if jitter.length >= min(gap.length, deadline.length):
            self._refuse(
                "jitter", "a sporadic task's jitter must be less than its least gap and its deadline"
            )
        task.period, task.deadline = (t._replace(length=t.length - jitter.length) for t in (gap, deadline))
        task.jitter = None
        self._notes.assume("A sporadic task's jitter is taken off its least gap and its deadline", str(task))

    def _time(self, field: str, needed: bool = False) -> _Read:
        cell = self._cell(field)
        if is_blank(cell) and not needed:
            return _Read()
        try:
            figure = self._figure(cell, field)
            high = self._clock.time(figure.high, field)
            low = figure.low and self._clock.time(figure.low, field)
            if high and figure.remark:
                self._check_remark(cell, figure.remark, high, field)
            if high and high.length < 1 and field not in ("shortest", "offset", "jitter", "longest"):
                raise Unreadable(f"the {MEANINGS.get(field, field)} must be more than 0; correct it")
            if high and high.length == 0 and field == "longest":
                raise Unreadable("the longest execution time must be more than 0; give it, or remove the row")
        except Unreadable as problem:
            self._refuse(field, str(problem), _DECIMAL if isinstance(problem, Ambiguous) else None)
            return _Read()
        if figure.sign == "about":
            self._notes.assume(
                "An approximate figure is taken as exact", f"{quote(cell.text)} of {self._task}"
            )
        if high and not (high.unit.kind == "rate" and field in ("period", "rate", "gap")):
            high = self._whole(high, field)
        return _Read(high, low and self._whole(low, "shortest"), figure.sign)

    def _figure(self, cell: Cell, field: str) -> Figure:
        is_pace = field in ("period", "rate", "gap")
        meaning = MEANINGS.get(field, field)
        if cell.fault:
            raise Unreadable(cell.fault)
        figure = read_figure(cell, self._clock.mark_for(cell))
        if figure is None:
            what = (
                f"{quote(cell.text)} is not a {'rate' if field == 'rate' else 'time'}"
                if cell.text
                else "it is empty"
            )
            if is_pace and _SPORADIC.search(f"{cell.text[:200]} {self._cell('type').text[:200]}"):
                raise Unreadable(f"{what}; write the least gap between two events, as in `>= 5ms`")
            removal = ", or remove the row" if is_pace or field == "longest" else ", or leave it empty"
            raise Unreadable(f"{what}; write the task's {meaning} as a number{removal}")
        unit = figure.high.unit or self._clock.unit_of(field)
        is_open = figure.sign in _SAFE_SIGNS and field not in _SAFE_SIGNS[figure.sign]
        if unit and unit.kind == "rate":  # at most that rate is at least that gap
            is_open = figure.sign == "at least" or (figure.sign == "at most" and not is_pace)
        if is_open or (figure.low and field != "longest"):
            worst = "the least gap, as in `>= 5ms`" if is_pace else f"one figure for the {meaning}"
            raise Unreadable(f"{quote(cell.text)} leaves the {meaning} open; write {worst}")
        return figure

    def _check_remark(self, cell: Cell, remark: str, time: Time, field: str) -> None:
        """`10 ms (100 Hz)` says one thing twice. In `2 ms (5 ms at start-up)` the remark matters."""
        if not re.search(r"\d", remark):
            if field in ("period", "rate") and (_SPORADIC.search(remark) or remark.lower().startswith("min")):
                self._task.is_sporadic = True
            else:
                self._notes.assume(
                    "A remark in a cell changes nothing", f"{quote(cell.text)} of {self._task}"
                )
            return
        figure = read_figure(Cell(plain(remark)), self._clock.mark_for(cell))
        other = (
            figure
            and figure.high.unit
            and figure.high.unit.kind in ("time", "rate")
            and self._clock.time(figure.high, field)
        )
        if not (other and _agree(time, other)):
            raise Unreadable(f"{quote(cell.text)} has two figures; keep the one that always holds")

    def _whole(self, time: Time, field: str) -> Time:
        whole = time.whole(upwards=field in ("longest", "jitter"))
        if whole.length != time.length:
            self._notes.assume(
                "A time between two ticks is rounded to the safe side", f"{whole} of {self._task}"
            )
        return whole

    def _cell(self, field: str) -> Cell:
        return self._table.cell(self._task.row, field)

    def _refuse(self, field: str, message: str, question: Question | None = None) -> None:
        self._notes.refuse(self._task.refusal(self._table, field, message, question))


def _agree(one: Time, other: Time) -> bool:
    """As far as a rounded figure can: 60 Hz is often given as 16 ms."""
    return abs(one.length - other.length) <= one.length * Fraction(1, 15)
