"""A cell's text as a number, with what stands around it."""

import re
import unicodedata
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple

from tickproof.importing.problems import quote
from tickproof.importing.tables.grid import Cell
from tickproof.importing.tables.units import Unit, unit_named

Mark = Literal[".", ","]

_NUMBER = r"(?:\d{1,3}(?:[ '’_]\d{3})+(?:[.,]\d+)?|\d[\d.,]*\d|[.,]\d+|\d)(?:[eE][-+]?\d{1,2})?"
_UNIT = r"(?:1?/s|[^\W\d_]+\.?)"
_SIGNS = {
    "at most": r"<=?|≤|⩽|max\.?|up to|at most",
    "at least": r">=?|≥|⩾|min\.?|at least",
    "about": r"~|≈|∼|approx\.?|ca\.?|about",
}
_FIGURE = re.compile(
    rf"(?:every )?(?P<sign>{'|'.join(_SIGNS.values())})? ?\+?"
    rf"(?:(?P<low>{_NUMBER}) ?(?P<low_unit>{_UNIT})?? ?(?:\.\.\.?|-|to|~) ?)?"
    rf"(?P<high>{_NUMBER})(?:\.(?!\S))? ?(?P<unit>{_UNIT})?(?: (?P<after>max|min)\.?)?"
    r" ?[*†‡]*(?: ?[(\[](?P<remark>[^()]*)[)\]])?",
    re.IGNORECASE,
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_BLANK = re.compile(r"[-_./ ]*|n/?a|n\.a\.|none|null|nan", re.IGNORECASE)
_LONGEST = 120
_LOOKALIKES = str.maketrans(
    dict.fromkeys("‐‑‒–—―−", "-") | dict.fromkeys("⁰¹²³⁴⁵⁶⁷⁸⁹", "^") | {"٫": ".", "٬": "'"}
)


class Unreadable(Exception):
    """Its text says why, and what to do."""


class Ambiguous(Unreadable):
    """A mark in it may be a decimal one, or part thousands."""


class Amount(NamedTuple):
    value: Fraction
    unit: Unit | None


class Figure(NamedTuple):
    high: Amount
    low: Amount | None = None  # of a range
    sign: str = ""  # a key of _SIGNS
    remark: str = ""


def plain(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text)
    return " ".join(text.split())


def is_blank(cell: Cell) -> bool:
    return not cell.text or bool(_BLANK.fullmatch(plain(cell.text)))


@lru_cache(maxsize=1024)  # a cell is read more than once, and many are alike
def read_figure(cell: Cell, mark: Mark | None) -> Figure | None:
    """None if it is no figure. `mark` is the table's decimal mark, if that is known."""
    if cell.text.isascii() and cell.text.isdigit() and len(cell.text) < 30:
        return Figure(Amount(Fraction(int(cell.text)), None))
    match = _FIGURE.fullmatch(plain(cell.text)) if len(cell.text) <= _LONGEST else None
    if match is None:
        return None
    mark, unit, after = "." if cell.is_number else mark, match["unit"], match["after"]
    if unit and unit.lower().rstrip(".") == "max":
        unit, after = None, "max"
    high = _amount(match["high"], unit, mark)
    low = _amount(match["low"], match["low_unit"] or unit, mark) if match["low"] else None
    written = match["sign"] or after or ""
    sign = written and next(name for name, signs in _SIGNS.items() if re.fullmatch(signs, written, re.I))
    return Figure(high, low, sign, match["remark"] or "")


def decimal_mark(cells: Iterable[Cell]) -> Mark | None:
    """That of the numbers which can be read in only one way, if they agree."""
    marks = {
        mark
        for cell in cells
        if not cell.is_number and len(cell.text) <= _LONGEST and ("." in cell.text or "," in cell.text)
        for number in re.findall(_NUMBER, plain(cell.text).replace("..", " - "))
        if not _EITHER.fullmatch(number) and (mark := _own_mark(number))
    }
    return marks.pop() if len(marks) == 1 else None


def _own_mark(number: str) -> Mark | None:
    marks: list[Mark] = re.findall("[.,]", number)
    if not marks:
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else "." if marks[-1] == "," else ","


def _amount(number: str, word: str | None, mark: Mark | None) -> Amount:
    unit = unit_named(word) if word else None
    if word and unit is None:
        raise Unreadable(f"{quote(word)} is not a unit; write ns, us, ms, s or Hz")
    if not _EITHER.fullmatch(number):
        mark = _own_mark(number) or "."
    elif mark is None:
        whole, decimal = re.sub("[.,]", "", number), number.replace(",", ".")
        cure = (
            "write it with no separator or with another digit, or give `--decimal point` or `--decimal comma`"
        )
        raise Ambiguous(f"{quote(number)} may be {whole} or {decimal.rstrip('0').rstrip('.')}; {cure}")
    whole, _, rest = number.partition(mark)
    if not re.fullmatch(r"\d*(?:[eE].*)?|[1-9]\d{0,2}(?:\D\d{2,3})*\D\d{3}", whole) or re.search(
        "[.,]", rest
    ):
        raise Unreadable(f"{quote(number)} is not a number; write it with no thousands separator")
    value = Fraction(re.sub("[.,'’_ ]", "", whole) + (f".{rest}" if rest else ""))
    if value > 10**24 or len(number) > 40:
        raise Unreadable(f"{quote(number)} has too many digits; round it")
    return Amount(value, unit)
