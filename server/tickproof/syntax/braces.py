"""The start of a top-level item within a thread: either it is misplaced, or a `}` is missing."""

from tickproof.syntax.diagnostic import Diagnostic, Edit, Fix, Span
from tickproof.syntax.lexer import THREADS
from tickproof.syntax.lines import Lines
from tickproof.syntax.reading import Reading, Repair, is_written
from tickproof.syntax.skipping import begins_item, skip_statement
from tickproof.syntax.spelling import error, insertion
from tickproof.syntax.tables import END
from tickproof.syntax.tree import span_of

_FARTHEST_SEARCH = 2000  # tokens
_HINTS = {
    "assert": "within a thread, `ensure` checks values",
    "var": "all variables are global",
    "const": "all constants are global",
    "mutex": "within a thread, `lock m { … }` takes one",
    "event": "within a thread, `signal e;` and `wait e;` use one",
}


def item_in_thread(reading: Reading, lines: Lines) -> Repair | None:
    here = reading.position
    # A word such as `bound` is first read as a name, so that the error comes one token later.
    place = next((each for each in (here, here - 1) if _is_item_in_block(reading, each)), None)
    if place is None:
        return None
    word = reading[place]
    if word.text in THREADS or not _closes_later(reading, place):
        return _close_brace(reading, lines, place)
    message = f"`{word.text}` belongs at the top level, outside every thread"
    return skip_statement(
        reading, error("misplaced", message, span_of(word), hint=_HINTS.get(word.text)), place
    )


def lacks_brace_before_else(reading: Reading) -> bool:
    here = reading.position
    fits = reading.reach(here, here, reading.made_up(here, "}")) > here
    return fits and not _closes_later(reading, here)


def _is_item_in_block(reading: Reading, position: int) -> bool:
    if position < 0 or (reading[position].kind != END and not begins_item(reading, position)):
        return False
    return reading[position].kind != "ensure" and reading.accepts(position, "}")


def _closes_later(reading: Reading, position: int) -> bool:
    depth = len(reading.open_braces(position))
    for token in reading.tokens[position : position + _FARTHEST_SEARCH]:
        depth += (token.kind == "{") - (token.kind == "}")
        if depth == 0 or token.kind in ("thread", END):
            return depth == 0
    return True


def _close_brace(reading: Reading, lines: Lines, position: int) -> Repair:
    opening = _unclosed(reading, lines, position)
    margin = _margin(reading, lines, opening)
    place = _end_by_indent(reading, lines, opening, position) or position
    diagnostic: Diagnostic | None = None
    if is_written(reading[opening]):
        message = "this `{` is never closed"
        offset = reading[place - 1].end
        fix = insertion(offset, " }", "Insert `}`")
        if (
            reading.starts_line(place)
            and lines.position(offset)[0] != lines.position(reading[opening].start)[0]
        ):
            offset = lines.starts[lines.position(offset)[0] + 1]
            if "/*" not in reading.text[reading[place - 1].end : offset]:
                fix = Fix(fix.title, (Edit(Span(offset, offset), f"{margin}}}{lines.line_end}"),))
        diagnostic = error("unclosed-brace", message, span_of(reading[opening]), fix)
    return Repair(place, place, reading.made_up(place, "}"), diagnostic)


def _unclosed(reading: Reading, lines: Lines, position: int) -> int:
    """The innermost open `{`, unless one within it has taken a `}` that is not indented like it."""
    innermost = reading.find(reading.open_braces(position)[0])
    openers = []
    for place in range(max(innermost + 1, position - _FARTHEST_SEARCH), position):
        if reading[place].kind == "{":
            openers.append(place)
        elif reading[place].kind == "}" and openers:
            opener = openers.pop()
            if is_written(reading[place]) and _end_by_indent(reading, lines, opener, place + 1):
                return opener
    return innermost


def _end_by_indent(reading: Reading, lines: Lines, opening: int, stop: int) -> int | None:
    """Where a block ends if it goes by the indentation, and no `}` of its own stands there."""
    margin = len(_margin(reading, lines, opening))
    depth = 0
    indented = False
    for place in range(opening + 1, min(stop, opening + _FARTHEST_SEARCH)):
        kind = reading[place].kind
        if depth == 0 and reading.starts_line(place):
            indent = len(_margin(reading, lines, place))
            outside = indent < margin or (
                indent == margin and kind != "}" and (indented or place > opening + 1)
            )
            if outside and (indented or not reading.starts_line(opening + 1)) and reading.accepts(place, "}"):
                return place
            indented = indented or indent > margin
        depth += (kind == "{") - (kind == "}")
    return None


def _margin(reading: Reading, lines: Lines, position: int) -> str:
    """The white space that begins the token's line."""
    offset = reading[position].start
    start = offset - lines.position(offset)[1]
    head = reading.text[start : min(offset, start + 400)]
    return head[: len(head) - len(head.lstrip())]
