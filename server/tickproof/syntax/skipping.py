"""The last resort after a syntax error: give up one statement or item, and read on after it."""

from tickproof.syntax.diagnostic import Diagnostic
from tickproof.syntax.lexer import RESERVED, THREADS
from tickproof.syntax.reading import Reading, Repair
from tickproof.syntax.tables import END
from tickproof.syntax.tree import Token

_ITEMS = ("thread", "const", "var", "assert", "ensure")
_SETTINGS = ("allow", "scheduler", "bound", "tick", "mutex", "event", "interrupt")
_BEFORE_A_VALUE = ("=", "UPDATE", "OPERATOR", "(", ",")


def begins_item(reading: Reading, position: int) -> bool:
    token = reading[position]
    if token.kind in _ITEMS:
        return True
    return (
        token.text in _SETTINGS
        and reading[position + 1].kind in ("NAME", "NUMBER")
        and (reading[position - 1].kind in (";", "{", "}") or reading.starts_line(position))
    )


def skip(reading: Reading, diagnostic: Diagnostic) -> Repair:
    start = reading.beginning(reading.position)
    if reading.accepts(start, "thread"):
        return _skip_item(reading, diagnostic, start)
    return skip_statement(reading, diagnostic, start)


def skip_statement(reading: Reading, diagnostic: Diagnostic, start: int) -> Repair:
    """A block that follows is kept, under a made-up head, since it may hold labels and errors of its own."""
    stop, parentheses = start, 0
    while True:
        kind = reading[stop].kind
        if stop >= reading.position:
            if kind == "{" and reading[stop - 1].kind in _BEFORE_A_VALUE:
                stop = _past_braces(reading, stop)
                continue
            if kind == "{":
                return _keep_block(reading, diagnostic, start, stop)
            if kind in ("}", "thread", END) or (stop > start and _begins_statement(reading, stop)):
                break
        parentheses += (kind in ("(", "CAST")) - (kind == ")")
        stop += 1
        ended = kind == ";" and (parentheses <= 0 or reading.starts_line(stop))
        if ended and stop > reading.position and reading[stop].kind != "else":
            break
    return _skipped(reading, diagnostic, start, stop)


def _keep_block(reading: Reading, diagnostic: Diagnostic, start: int, stop: int) -> Repair:
    head: tuple[str, ...] = ("loop", "MISSING")
    if (
        "else" in (reading[start].kind, reading[_past_braces(reading, stop)].kind)
        or reading[start].kind == "if"
    ):
        head = ("if", "(", "MISSING", ")")
    elif reading[start - 1].kind not in (";", "{", "}", ":"):
        head = ()
    return Repair(start, stop, reading.made_up(stop, *head), diagnostic, sure=False)


def _begins_statement(reading: Reading, position: int) -> bool:
    token = reading[position]
    return reading.starts_line(position) and (
        token.kind in ("@", "//@")
        or token.kind in RESERVED - {"before", "else"}
        or reading[position + 1].kind == ":"
    )


def _past_braces(reading: Reading, position: int) -> int:
    depth = 0
    while (kind := reading[position].kind) not in ("thread", END):
        depth += (kind == "{") - (kind == "}")
        position += 1
        if depth == 0:
            break
    return position


def _skip_item(reading: Reading, diagnostic: Diagnostic, start: int) -> Repair:
    stop = max(reading.position, start + 1)
    is_thread = reading[start].kind in THREADS
    while reading[stop].kind != END and not begins_item(reading, stop):
        if is_thread and reading[stop].kind == "{":
            # With an unknown range, nothing is said of how a property indexes the thread.
            head = reading.made_up(stop, "thread", "NAME", "[", "NAME", "in", "MISSING", "..", "MISSING", "]")
            kept = 2 if reading[start + 1].kind == "NAME" else 1
            return Repair(start + kept, stop, head[kept:], diagnostic, sure=False)
        stop += 1
        if reading[stop - 1].kind == ";" and (reading[start].kind in _ITEMS + _SETTINGS and not is_thread):
            break
    return _skipped(reading, diagnostic, start, stop)


def skip_whole_item(reading: Reading, diagnostic: Diagnostic) -> Repair:
    start, stop = reading.item_beginning(), reading.position
    ends = ("thread", END) if reading[start].kind in THREADS else (*_ITEMS, END)
    while reading[stop].kind not in ends or (stop == start and reading[stop].kind != END):
        stop += 1
    return _skipped(reading, diagnostic, start, stop)


def skip_rest(reading: Reading, diagnostic: Diagnostic) -> Repair:
    return _skipped(reading, diagnostic, reading.item_beginning(), len(reading.tokens) - 1)


def _skipped(reading: Reading, diagnostic: Diagnostic, start: int, stop: int) -> Repair:
    tokens = (
        [Token("SKIPPED", "", *reading.span(start, stop))]
        if stop > start
        else reading.made_up(start, "SKIPPED")
    )
    return Repair(start, stop, tokens, diagnostic, sure=False)
