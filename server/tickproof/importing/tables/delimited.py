"""CSV, TSV and their kin."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from tickproof.importing.problems import Problem, Refused
from tickproof.importing.tables.grid import MOST_BYTES, Grid, Row, check_size, text_cell
from tickproof.importing.tables.headers import HEADER_ROWS, Overrides, count_fields

_SEPARATORS = "\t;,|"


def read_delimited(text: str, overrides: Overrides) -> Grid:
    """The separator is the one that shows most of a header. Counting commas would find decimal ones."""
    csv.field_size_limit(MOST_BYTES)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.IGNORECASE)

    def merit(separator: str) -> tuple[int, int]:
        start = islice(_rows(text[:100_000], separator), HEADER_ROWS)
        return max(((count_fields(row, overrides), len(row.texts)) for row in start), default=(0, 0))

    separator = declared[1] if declared else max(_SEPARATORS, key=merit)
    rows, cells = list[Row](), 0
    for row in islice(_rows(text, separator), bool(declared), None):
        rows.append(row)
        cells += len(row.cells)
        check_size(len(rows), cells)
        _check_quotes(row, separator, len(rows[max(len(rows) - 2, 0)].cells))
    return Grid("", rows, separator)


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline="")
    for number, cells in enumerate(csv.reader(lines, delimiter=separator, skipinitialspace=True), 1):
        if (
            any(cells)
            and not cells[0].startswith("```")
            and (row := Row(number, list(map(text_cell, cells)))).texts
        ):
            yield row


def _check_quotes(row: Row, separator: str, width: int) -> None:
    """A stray quotation mark would make one cell of all the rows up to the next."""
    for cell in row.cells:
        later = re.split("[\r\n]", cell.text)[1:] if separator in cell.text else ()
        if any(line.count(separator) >= max(width - 2, 2) and re.search(r"\d", line) for line in later):
            message = 'a quoted cell seems to take in the rows after it; close its `"`, or remove it'
            raise Refused(Problem(message, row.number))
