"""The times of a table: their units, and how they are written in the draft."""

import math
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from tickproof.importing.problems import Choice, Problem, Question, quote
from tickproof.importing.tables.figures import Amount, Mark, Unreadable, decimal_mark, is_blank, read_figure
from tickproof.importing.tables.grid import Cell, Row
from tickproof.importing.tables.headers import read_heading
from tickproof.importing.tables.options import Notes, Options
from tickproof.importing.tables.table import Table
from tickproof.importing.tables.units import HZ, MS, NS, SIZES, TICKS, US, S, Unit, unit_named

TIME_FIELDS = ("period", "rate", "gap", "longest", "shortest", "deadline", "offset", "jitter")
_UNIT_CHOICES = tuple(Choice(unit.name) for unit in (NS, US, MS, S))


class Time(NamedTuple):
    length: Fraction  # in nanoseconds, or in ticks where the table has no units
    unit: Unit

    def __str__(self) -> str:
        if self.length == 0:
            return "0"
        size = SIZES[self.unit.name]
        value = S.size / self.length / size if self.unit.kind == "rate" else self.length / size
        digits = _decimal(value)
        return (
            digits + self.unit.name if digits else str(Time(self.length, S if self.length >= S.size else US))
        )

    def whole(self, upwards: bool) -> "Time":
        """As a time of whole nanoseconds, which is the finest tick."""
        if self.length.denominator == 1 and self.unit.kind != "rate":
            return self
        if self.unit.kind != "rate":
            return Time(Fraction((math.ceil if upwards else math.floor)(self.length)), self.unit)
        step = US.size if self.length >= MS.size else 1  # a rate alone should not make the tick finer
        steps = (math.ceil if upwards else math.floor)(self.length / step)
        return Time(Fraction(steps * step), MS if self.length >= MS.size else US)


def _decimal(value: Fraction) -> str | None:
    if value.denominator == 1:
        return str(value.numerator)
    places = next((n for n in range(1, 60) if 10**n % value.denominator == 0), None)
    if places is None:
        return None
    whole, rest = divmod(int(value * 10**places), 10**places)
    return f"{whole}.{rest:0{places}}"


def tick_for(times: Iterable[Time]) -> Time | None:
    """None if the usual tick will do."""
    tick = 1000
    for time in times:
        if time.unit.kind == "time":
            while time.length.numerator % tick:
                tick //= 10
        elif time.unit.kind == "rate":
            while tick > 1 and time.length < 10 * tick:
                tick //= 10
    return Time(Fraction(tick), NS) if tick < 1000 else None


class Clock:
    """What the table as a whole settles about its numbers."""

    def __init__(self, table: Table, rows: Sequence[Row], options: Options, notes: Notes) -> None:
        self._table, self._notes = table, notes
        self._given = unit_named(options.unit) if options.unit else None
        fields = [field for field in TIME_FIELDS if field in table.columns]
        self._headings = {field: read_heading(table.columns[field].header) for field in fields}
        cells = [table.cell(row, field) for row in rows for field in fields]
        self.mark = self._mark(cells, options)
        units = {heading.unit for heading in self._headings.values()} | {HZ if "rate" in fields else None}
        units |= {unit_named(word) for text in {cell.text for cell in cells} for word in _units_in(text)}
        self._kinds = {unit.kind for unit in units if unit}
        self._settled: dict[tuple[str, Unit | None], Unit | None] = {}

    def time(self, amount: Amount, field: str) -> Time | None:
        """None if its column's unit is open, which has been noted. Raises Unreadable."""
        if amount.value == 0:
            return Time(amount.value, TICKS)
        if (field, amount.unit) not in self._settled:
            self._settled[field, amount.unit] = self._unit(field, amount.unit)
        unit = self._settled[field, amount.unit]
        if unit is None:
            return None
        if unit.kind == "rate":
            if field not in ("period", "rate", "gap", "deadline") or amount.value * unit.size > S.size:
                raise Unreadable("a time is needed here, not this rate")
            return Time(S.size / (amount.value * unit.size), unit)
        if unit.kind != "time" and amount.value.denominator != 1:
            self._ask(field, "it has a fraction, but with no unit anywhere the numbers are whole ticks")
            return None
        return Time(amount.value * unit.size, unit)

    def unit_of(self, field: str) -> Unit | None:
        return self._headings[field].unit or (HZ if field == "rate" else None)

    def _unit(self, field: str, own: Unit | None) -> Unit | None:
        heading, header = self._headings[field], self._table.columns[field].header
        if own is None and re.search(r"\d", heading.remark):
            message = (
                f"{quote(heading.remark)} in its header may scale the numbers; write them in a plain unit"
            )
            self._notes.refuse(Problem(message, column=header))
            return None
        unit = own or self.unit_of(field)
        if unit and unit.kind in ("time", "rate"):
            return unit
        if unit and unit.kind == "cycles" and (len(self._kinds) > 1 or self._given):
            message = "cycles cannot be compared with times; divide them by the clock's rate"
            self._notes.refuse(Problem(message, column=header))
            return None
        if self._given:
            self._notes.assume(f"Numbers with no unit are in {self._given.name} (`--unit`)")
            return self._given
        if self._kinds - {"ticks", unit and unit.kind}:
            self._ask(
                field, f"its numbers have {'no unit' if unit is None else 'ticks'}, while others have a unit"
            )
        elif len({each.remark for each in self._headings.values()}) > 1 and heading.remark:
            self._ask(field, f"{quote(heading.remark)} in its header is no unit that is known")
        else:
            self._notes.assume("The table has no unit of time, so its numbers are ticks")
            return TICKS
        return None

    def _ask(self, field: str, why: str) -> None:
        header = self._table.columns[field].header
        question = Question(f"What is the unit of {quote(header)}?", "--unit", _UNIT_CHOICES)
        cure = "put the unit in the header, or give `--unit ns|us|ms|s`"
        self._notes.refuse(Problem(f"{why}; {cure}", column=header, question=question))

    def _mark(self, cells: list[Cell], options: Options) -> Mark | None:
        if options.decimal:
            return "." if options.decimal == "point" else ","
        # A utilisation such as 0,25 settles it too. Other numbers may be lists or versions.
        shares = (
            cell for row in self._table.rows for cell in row.cells if re.match(r"0[.,]\d+ ?%?$", cell.text)
        )
        return decimal_mark([*cells, *shares])

    def mark_for(self, cell: Cell) -> Mark | None:
        """Where commas part the cells, no spreadsheet has saved a point that parts thousands."""
        if self.mark is None and self._table.grid.separator == "," and "," not in cell.text:
            return "."
        return self.mark

    def is_figure(self, cell: Cell) -> bool:
        try:
            return not is_blank(cell) and read_figure(cell, self.mark or ".") is not None
        except Unreadable:
            return False


def _units_in(text: str) -> list[str]:
    return [] if text.isdigit() else re.findall(r"\d\s*([^\W\d_]+)", text[:200])
