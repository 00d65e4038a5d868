"""What the words at the top of a column mean."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from tickproof.importing.tables.grid import Row
from tickproof.importing.tables.units import Unit, unit_named

Overrides = Mapping[str, str]  # by field: its header, or "" for none

HEADER_ROWS = 50  # the header is among the first so many rows

_RUN = "(execution|exec|computation|comp|compute|run|running|processing|cpu|service)"
# For each field, its names from the surest down. They leave out the words of _FILLER.
_NAMES = {
    "name": ("name|taskname", "", "function|process|job|runnable|activity|isr|τ|τi", "id|tid|taskid"),
    "period": ("period|periodicity|period (rate|trigger|frequency)", "t|ti|cycle|interval|every", "p|pi"),
    "rate": ("(update |loop |sample |sampling )?(rate|frequency|freq)( period)?", "f"),
    "gap": (
        "mit|miat|((min|minimum) )?(inter ?arrival|initiation( interval)?)",
        "(min|minimum|least) (gap|interval|separation)",
    ),
    "longest": (
        f"wcet|(max|maximum|worst|worst case|wc) {_RUN}|{_RUN} (max|maximum|worst|worst case)|wcet max",
        f"c|ci|c ?max|max|maximum|longest|worst|worst case|{_RUN}|runtime|duration|takes|wcet budget",
        "(cpu )?budget|cost|burst|e|ei|et",
    ),
    "shortest": (
        f"bcet|(min|minimum|best|best case|bc) {_RUN}|{_RUN} (min|minimum|best|best case)|wcet min",
        "c ?min|min|minimum|shortest|best|best case",
    ),
    "deadline": ("deadline", "d|di|dl"),
    "offset": ("offset|phase|phasing|start offset", "start|(first )?(release|arrival)|o|oi|φ|φi"),
    "jitter": ("(max |release )?jitter", "j|ji"),
    "priority": ("priority", "prio|pri|prior", "p|pi"),
    "core": ("core|cpu core|core id|pinned core", "cpu|cpu id|(core |cpu )?affinity|processor|pe"),
    "type": ("type|dispatch( protocol)?", "kind|activation|implementation( type)?"),
    "reads": ("reads?|reads from|inputs?",),
    "writes": ("writes?|writes to|outputs?",),
}
FIELDS = tuple(_NAMES)
_FILLER = frozenset(
    {"task", "tasks", "thread", "time", "in", "of", "the", "relative", "rel", "level", "number", "no"}
    | {"est", "estimate", "estimated", "measured", "approx", "nominal", "assigned", "static", "base"}
    | {"rtos", "freertos", "os", "rm", "rms", "dm", "variables", "vars"}
)
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_EXTREMES = {"min", "minimum", "max", "maximum", "best", "worst"}
_SYMBOL = re.compile(r"[tcdjpoeτ]i?|tau|i")
# What may follow a name and leave its meaning alone: its symbol, or that the period is also the deadline.
_AFTERWORD = re.compile(
    r"(?<=\w{4}) ([tcdjpoeτ]|tau)( ?i)?$|(?:(?<=period)|(?<=interval)) (aka |or |and )?deadline$"
)


class Heading(NamedTuple):
    ranks: Mapping[str, int]  # of each field that it may name; 0 is the surest
    unit: Unit | None = None
    remark: str = ""  # what stands in its brackets and is not understood: it may be a unit


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    if not text or len(text) > 200:
        return Heading({})
    text = re.sub(r"\bμ s\b", "μs", unicodedata.normalize("NFKC", text))
    brackets = [_words(each) for each in _BRACKETED.findall(text)]
    words = _words(_BRACKETED.sub(" ", text))
    unit, remarks = None, []
    if len(words) > 1 and words[-1] != "min" and (unit := unit_named(words[-1])):
        words.pop()
    extremes = [word for inner in brackets for word in inner if word in _EXTREMES]
    for inner in brackets:
        if any(word[0].isdigit() for word in inner):  # as in `x 10 ms`
            remarks += inner
            continue
        for word in inner:
            if word != "min" and (named := unit_named(word)):
                unit = named
            elif word not in _FILLER and not _SYMBOL.fullmatch(word):
                remarks.append(word)
    if "%" in text or not words:
        return Heading({}, unit)
    ranks = _ranks(words + extremes) if extremes else {}
    if ranks:
        remarks = [word for word in remarks if word not in _EXTREMES]
    return Heading(ranks or _ranks(words), unit, " ".join(remarks))


def _words(text: str) -> list[str]:
    text = re.sub(r"(?i)(?<![a-z])([km]?hz|[mnuμ]s(?:ec)?|freertos)(?![a-z])", lambda m: m[0].lower(), text)
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold())


def _ranks(words: list[str]) -> dict[str, int]:
    key = " ".join(word for word in words if word not in _FILLER)
    if not key and not {"task", "tasks", "thread"} & set(words):
        return {}
    keys = {key, _AFTERWORD.sub("", key), re.sub(r"^(\w) i$", r"\1i", key)}
    keys |= {"isr"} if key in ("isr name", "function name", "process name") else set()
    return {
        field: rank
        for field, names in _NAMES.items()
        for rank, pattern in reversed(list(enumerate(names)))
        if any(re.fullmatch(pattern, each) for each in keys)
    }


def same_words(one: str, other: str) -> bool:
    return _words(unicodedata.normalize("NFKC", one)) == _words(unicodedata.normalize("NFKC", other))


def fields_in(row: Row, overrides: Overrides) -> set[str]:
    texts = row.texts[:200]
    found = {field for text in texts for field in read_heading(text).ranks}
    return found | {field for field, name in overrides.items() if any(is_named(t, name) for t in texts)}


def is_named(text: str, name: str) -> bool:
    """A user need not type a header's brackets."""
    return (
        bool(name) and len(text) <= 200 and any(same_words(t, name) for t in (text, _BRACKETED.sub("", text)))
    )


def count_fields(row: Row, overrides: Overrides) -> int:
    return len(fields_in(row, overrides))


def is_complete(fields: set[str]) -> bool:
    return "longest" in fields and bool(fields & {"period", "rate", "gap"})


def has_header(rows: Sequence[Row], overrides: Overrides) -> bool:
    return len({field for row in rows[:HEADER_ROWS] for field in fields_in(row, overrides)}) > 1
