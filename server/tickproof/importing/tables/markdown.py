"""The tables of a Markdown text. A renderer would drop the cells that a row has too many of; we keep them."""

import html
import re
from itertools import groupby

from tickproof.importing.tables.grid import LONGEST_CELL, Cell, Grid, Row, check_size, text_cell
from tickproof.syntax.lines import LINE_END

_RULE = re.compile(r"[\s>]*+(?=.*\|)(?=.*-)[-:|+\s]++")
_BAR = re.compile(r"(?<!\\)\|")
_MARKUP = (
    (r"<sup>", "^"),
    (r"<br\s*/?>", " "),
    (r"</?(?:b|i|em|strong|code|su[bp]|span|small|u|tt|img|a)\b[^<>]*>|\[\^\w+\]", ""),
    (r"\[([^\[\]]*)\]\([^()]*\)", r"\1"),
    (r"^(_{1,2})([^_].*?)\1$", r"\2"),
    (r"\\mu\s?", "µ"),
    (r"\\tau", "τ"),
    (r"\$([^$]*)\$", r"\1"),
    (r"\\([^\w\s]|_)", r"\1"),
)


def read_markdown(text: str) -> list[Grid]:
    """Each is named by the heading above it. There are none if the text is not Markdown."""
    if "|" not in text:
        return []
    text = re.sub(r"(?s)<!--.*?(?:-->|\Z)", lambda match: "\n" * len(LINE_END.findall(match[0])), text)
    grids: list[Grid] = []
    heading, prose, size, cells = "", list[str](), 0, 0
    table: list[Row] = []  # the rows of the last one
    for has_bars, group in groupby(enumerate(LINE_END.split(text), 1), lambda line: "|" in line[1]):
        lines = list(group)
        if not has_bars:
            for _, line in lines:
                if title := re.match(r"#{1,6}\s+(.*)", line):
                    heading, prose = _cell(title[1]).text, []
                prose.append(line)
            continue
        size, cells = size + len(lines), cells + sum(line.count("|") for _, line in lines)
        check_size(size - 1, cells)
        rows = [row for each in lines if not _RULE.fullmatch(each[1]) and (row := _row(*each)).texts]
        if any(_RULE.fullmatch(line) for _, line in lines):
            grids.append(Grid(heading, table := rows, "|", prose))
        elif table and grids[-1].prose is prose:  # a gap or a remark has parted these rows from their table
            table += [
                row
                for row in rows
                if 2 * len(row.cells) > len(table[0].cells) and re.search(r"\d", str(row.texts))
            ]
    return grids


def _row(number: int, line: str) -> Row:
    line = line.lstrip("> \t").rstrip().removeprefix("|")
    cells = _BAR.split(line)
    return Row(number, [_cell(text) for text in (cells if cells[-1] else cells[:-1])])


def _cell(text: str) -> Cell:
    text = text.strip()
    if len(text) <= LONGEST_CELL and re.search(r"[<\[\\$&]|^_", text):
        for pattern, plain in _MARKUP:
            text = re.sub(pattern, plain, text)
        text = html.unescape(text)
    return text_cell(text)
