"""The sheets of an xlsx file."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

from tickproof.importing.problems import Refused
from tickproof.importing.tables.grid import (
    EMPTY,
    MOST_CELLS,
    MOST_UNPACKED_BYTES,
    Cell,
    Grid,
    Row,
    check_size,
    text_cell,
)
from tickproof.importing.tables.headers import HEADER_ROWS, Overrides, has_header
from tickproof.importing.tables.units import unit_named

# Read from a sheet's XML, as openpyxl tells of neither when it streams.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_ROW_END = re.compile(rb"</(?:\w+:)?(?:v|is)></(?:\w+:)?c>(?:<[^<>]*/>)*+</(?:\w+:)?row>")
_UNSAVED = "its formula has no saved value; open the workbook in a spreadsheet program and save it"
_DATE = "the spreadsheet holds a date or a time of day here; format the cell as a number and type it again"


def read_workbook(content: bytes, overrides: Overrides) -> list[Grid]:
    """A sheet with no header near its top is read no further, so a long log beside the tasks is no harm."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise Refused(
                    f"it unpacks to more than {MOST_UNPACKED_BYTES // 10**6} MB, which is the limit"
                )
            if "mimetype" in archive.namelist():
                raise Refused("this is an OpenDocument file; save it as xlsx or CSV")
            # Opening a workbook can cost as much as reading it: is any sheet short enough?
            parts = [name for name in archive.namelist() if re.search(r"worksheets/[^/]*\.xml$", name)]
            check_size(min(filter(None, (_count_rows(archive.read(name)) for name in parts)), default=0), 0)
            return [_grid(sheet, archive, content, overrides) for sheet in _sheets(content, values=True)]
    except (Refused, MemoryError):
        raise
    except Exception as problem:  # a damaged file raises whatever it happens to provoke
        raise Refused(
            f"it is damaged, or no xlsx workbook ({problem}); save it again as xlsx or CSV"
        ) from None


def _count_rows(xml: bytes) -> int:
    return len(_ROW_END.findall(xml))


def _sheets(content: bytes, values: bool) -> list[Any]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)
    sheets: list[Any] = list(book.worksheets)
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs write a wrong size
    return sheets


def _grid(sheet: Any, archive: zipfile.ZipFile, content: bytes, overrides: Overrides) -> Grid:
    xml = archive.read(sheet._worksheet_path)
    rows: dict[int, list[Cell]] = {}
    blanks: set[tuple[int, int]] = set()
    cells = 0
    for number, found in enumerate(sheet.iter_rows(), 1):
        cells += len(found)
        check_size(len(rows), cells)
        if any(each.value is not None for each in found):
            rows[number] = [_cell(each) for each in found]
            blanks.update(
                (number, n) for n, each in enumerate(found) if each.value is None and each.data_type == "n"
            )
            if len(rows) == HEADER_ROWS:
                if not has_header([Row(*each) for each in rows.items()], overrides):
                    break
                check_size(_count_rows(xml), 0)
    if blanks and _FORMULA.search(xml):
        twin = next(each for each in _sheets(content, values=False) if each.title == sheet.title)
        for number, found in enumerate(twin.iter_rows(max_row=max(rows)), 1):
            for column, each in enumerate(found):
                if each.data_type == "f" and (number, column) in blanks:
                    rows[number][column] = Cell(str(each.value), fault=_UNSAVED)
    _spread_merged(rows, xml)
    return Grid(sheet.title, [row for each in rows.items() if (row := Row(*each)).texts])


def _cell(found: Any) -> Cell:
    value = found.value
    if value is None:
        return EMPTY
    if isinstance(value, str | bool):
        return text_cell(str(value))
    if not isinstance(value, int | float):
        return Cell(str(value), fault=_DATE)
    # A spreadsheet shows 15 digits. The rest are noise, as in 0.1 + 0.2.
    number = str(value) if isinstance(value, int) else format(Decimal(f"{value:.15g}"), "f")
    return Cell(" ".join([number, *_suffix(found.number_format or "")]), is_number=True)


def _suffix(number_format: str) -> Iterator[str]:
    """A format such as `0.0 "ms"` is all that gives some cells their unit."""
    if number_format != "General":
        pieces = re.findall(r'"([^"]*)"|\\(.)|([%µμ])', number_format.partition(";")[0])
        words = "".join(map("".join, pieces)).strip()
        if "%" in words or unit_named(words):
            yield words


def _spread_merged(rows: dict[int, list[Cell]], xml: bytes) -> None:
    """A cell that is merged downwards holds for each of its rows."""
    room = MOST_CELLS
    for first, last in _MERGED.findall(xml):
        (top, left), (bottom, _) = coordinate_to_tuple(first.decode()), coordinate_to_tuple(last.decode())
        room -= bottom - top
        check_size(0, MOST_CELLS - room)
        if left <= len(rows.get(top, ())):
            for cells in filter(None, map(rows.get, range(top + 1, bottom + 1))):
                cells += [EMPTY] * (left - len(cells))
                cells[left - 1] = rows[top][left - 1]
