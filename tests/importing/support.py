"""A draft is judged by the program that it compiles to."""

import io
from pathlib import Path

import openpyxl
import pytest

from tickproof.importing.draft import print_draft
from tickproof.importing.problems import Refused
from tickproof.importing.tables.options import Options
from tickproof.importing.tables.reader import read_table
from tickproof.model.compile import compile_text
from tickproof.syntax.formatter import format_text

TABLES = Path(__file__).parent / "tables"


def draft(table, **options):
    """Every draft must be free of warnings, and one that `fmt` leaves alone."""
    content = table.encode() if isinstance(table, str) else table
    text = print_draft(read_table(content, "tasks", Options(**options))[0])
    assert [each.message for each in compile_text(text).diagnostics] == [], text
    assert format_text(text) == text
    return text


def header(text):
    return " ".join(line.lstrip("/ ") for line in text.partition("\n\n")[0].splitlines())


def code(text):
    return " ".join(" ".join(line for line in text.splitlines() if not line.startswith("//")).split())


def tasks(table, **options):
    """By name: the period, the shortest and the longest time in ticks, and the priority."""
    threads = compile_text(draft(table, **options)).program.threads
    return {t.name: (t.body[0].period, *t.body[0].body[0].duration, t.priority) for t in threads}


def problems(table, **options):
    with pytest.raises(Refused) as refusal:
        draft(table, **options)
    return "\n".join(map(str, refusal.value.problems))


def workbook(change=lambda sheet: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(sheet)
    book.save(saved := io.BytesIO())
    return saved.getvalue()
