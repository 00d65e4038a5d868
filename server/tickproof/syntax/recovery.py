"""Finds the smallest change that takes the parser past a syntax error, and words the error by it."""

from collections.abc import Iterator

from tickproof.syntax.braces import item_in_thread, lacks_brace_before_else
from tickproof.syntax.diagnostic import Diagnostic
from tickproof.syntax.lexer import KINDS
from tickproof.syntax.lines import Lines
from tickproof.syntax.near_misses import near_miss
from tickproof.syntax.reading import Reading, Repair, is_written
from tickproof.syntax.skipping import begins_item, skip
from tickproof.syntax.spelling import error, insertion, listed, replacement
from tickproof.syntax.tables import END
from tickproof.syntax.tree import Token, span_of

_CONVINCING = 3  # tokens that must fit after a repair, unless the statement ends sooner
_CLOSERS = (";", ")", "]", "@//", "MISSING", "NAME", "SKIPPED")
_MOST_CLOSERS = 8
_INSERTED = (";", ")", "]", ":", "=", "{", "(", ",", "in", "conflict", "NAME")
_REPLACING = (";", ")", "]", ":", ",", "..", "in")
_SIGNS = frozenset((*"()[]};:,.=", "..", "@//"))
_WORTH_NAMING = (";", ")", "]", "@//", ":", "=", "{", "(", "..", "in", "conflict")
_STATEMENTS = ("@", "//@", "sleep", "sleep_until", "loop", "every", "if", "skip", "STEP")
_C_STATEMENTS = {
    "for": "a counted loop is written `loop 5 { … }`",
    "while": "a loop is counted, as in `loop 5 { … }`, or endless: `loop { … }`",
    "switch": "use `if` and `else`",
    "return": "a thread ends after its last statement",
    "break": "a loop always runs all its iterations",
    "continue": "a loop always runs all its iterations",
}
_AS_CODE = "only what the code reads and writes matters, so "
_C_CODE = {
    **dict.fromkeys(
        ("for", "while"), _AS_CODE + "write the body once, as in `sum += buf[i];`, with the whole loop's time"
    ),
    "switch": "write its cases as `if (x == 1) { … } else if (x == 2) { … }`",
    **dict.fromkeys(("return", "break", "continue"), "put the code that it passes over under an `if`"),
}


def find_repair(reading: Reading, lines: Lines) -> Repair:
    repair = near_miss(reading)
    foreign = _foreign_statement(reading)
    if foreign and not (repair and reading[repair.start].start == foreign.span.start):
        return skip(reading, foreign)
    if repair := repair or item_in_thread(reading, lines):
        return repair
    if stray := _stray_statement(reading):
        return skip(reading, stray)
    farthest = -1
    for candidate in _candidates(reading):
        reach = reading.reach(candidate.start, candidate.stop, candidate.tokens)
        if reach > farthest and _convinces(reading, candidate, reach):
            repair, farthest = candidate, reach
    return repair or skip(reading, _unexpected(reading))


def _convinces(reading: Reading, repair: Repair, reach: int) -> bool:
    first = max(repair.stop, reading.position)
    if reach >= first + _CONVINCING or any(reading[each].kind in (";", "}") for each in range(first, reach)):
        return True
    # A finished statement needs nothing after it to fit, if the thread around it is not closed either.
    finished = bool(repair.tokens) and repair.tokens[-1].kind in (";", "SKIPPED") and reach >= repair.stop
    return finished and (reading[repair.stop].kind == END or begins_item(reading, repair.stop))


def _candidates(reading: Reading) -> Iterator[Repair]:
    """The likeliest come first."""
    here = reading.position
    if reading[here].kind == "else" and lacks_brace_before_else(reading):
        yield _inserted(reading, here, ["}"])
    for place in (here, here - 1):
        if (
            place > 0
            and (place == here or reading.starts_line(place))
            and (kinds := _completion(reading, place))
        ):
            yield _inserted(reading, place, kinds)
    if reading[here - 2].kind == "@" and reading[here - 1].kind == "NAME":
        yield _inserted(reading, here - 1, ["NAME"])
    if reading.accepts(here, "MISSING"):
        yield _inserted(reading, here, ["MISSING"])
    token = reading[here]
    is_sign = token.kind in _SIGNS and is_written(token)
    if is_sign:
        yield _deleted(reading, here)
    for kind in _INSERTED if here and not reading.accepts(here, "SKIPPED") else ():
        if reading.accepts(here, kind) and (kind != "(" or reading[here - 1].kind != "NAME"):
            yield _inserted(reading, here, [kind])
    if here > 1 and reading.starts_line(here - 1) and reading[here - 2].kind == "loop":
        yield _inserted(reading, here - 1, ["{"])
    for kind in _REPLACING if is_sign else ():
        if reading.accepts(here, kind):
            yield _replaced(reading, here, kind)


def _completion(reading: Reading, position: int) -> list[str]:
    """What would finish the statement, if a few tokens can."""
    stack, kinds = reading.stacks[position], list[str]()
    if reading.accepts(position, "}") or reading.accepts(position, "thread"):
        return []
    while len(kinds) < _MOST_CLOSERS:
        for kind in ("SKIPPED", *_CLOSERS) if not kinds else _CLOSERS:
            if following := reading.automaton.step(stack, kind):
                stack = following
                kinds.append(kind)
                break
        else:
            break
        if kinds[-1] in (";", "SKIPPED"):
            return kinds
    return []


def _inserted(reading: Reading, position: int, kinds: list[str]) -> Repair:
    tokens = reading.made_up(position, *kinds)
    wanted = _describe(reading, position, kinds[0])
    writable = all(kind in KINDS or kind in ("in", "conflict") for kind in kinds)
    text = "".join([f" {kind}" if kind in ("=", "{", "in", "conflict") else kind for kind in kinds])
    unmatched = kinds == ["{"] and reading.text.count("{") >= reading.text.count("}")
    fixes = [insertion(tokens[0].start, text)] if writable and not unmatched else []
    message = f"expected {wanted} after {reading.quote(position - 1)}"
    return Repair(
        position,
        position,
        tokens,
        error("syntax", message, reading.written_span(position - 1), *fixes),
        kinds == [";"],
    )


def _deleted(reading: Reading, position: int) -> Repair:
    token = reading[position]
    if token.kind in (")", "]", "}", "@//"):
        message = f"this `{token.kind}` closes nothing"
    elif token.kind == ";" and reading[position - 1].kind == "}":
        message = "a `}` has no `;` after it"
    else:
        message = f"this `{token.kind}` does not belong here"
    fix = replacement(span_of(token), "", f"Remove `{token.kind}`")
    return Repair(
        position, position + 1, (), error("syntax", message, span_of(token), fix), token.kind in (";", "}")
    )


def _replaced(reading: Reading, position: int, kind: str) -> Repair:
    token = reading[position]
    text = " in " if kind == "in" and reading[position - 1].end == token.start else kind
    message = f"expected `{kind}`, not {reading.quote(position)}"
    diagnostic = error("syntax", message, span_of(token), replacement(span_of(token), text))
    tokens = [Token(kind, kind, token.start, token.start)]
    return Repair(position, position + 1, tokens, diagnostic, sure=False)


def _describe(reading: Reading, position: int, kind: str) -> str:
    previous = reading[position - 1].kind
    if kind == "SKIPPED":
        return "a statement" if previous in (":", ")", "else", ";", "{", "}") else "code"
    if kind == "NAME":
        return "a time" if previous == "@" else "a name"
    if kind != "MISSING":
        return f"`{kind}`"
    first = reading[reading.beginning(position)].kind
    if first == "assert":
        return (
            "a label" if previous == "before" else "a property" if previous in ("assert", ":") else "a value"
        )
    return "a time" if first in ("sleep", "sleep_until", "//@", "every", "sporadic", "tick") else "a value"


def _foreign_statement(reading: Reading) -> Diagnostic | None:
    first = reading[reading.beginning(reading.position)]
    if first.text in _C_STATEMENTS and reading.open_braces(reading.position):
        hint = (_C_CODE if reading.is_in_timed_statement() else _C_STATEMENTS)[first.text]
        return error("syntax", f"there is no `{first.text}`", span_of(first), hint=hint)
    if first.text in ("unlock", "release") and reading[reading.find(first) + 1].kind == "NAME":
        hint = "`lock m { … }` gives the mutex back at its `}`"
        return error("syntax", f"there is no `{first.text}`", span_of(first), hint=hint)
    if reading[reading.position].kind == "STEP" and not reading.starts_line(reading.position):
        step = reading[reading.position]
        hint = "for `buf[head++] = c;`, write `{ buf[head] = c; head++; }`"
        return error(
            "syntax", f"`{step.text}` stands only as a statement of its own", span_of(step), hint=hint
        )
    if first.kind == "lock" and reading[reading.position].kind == ";":
        hint = "write `lock m { … }` around the statements that hold the mutex"
        return error("syntax", "a `lock` takes a block", span_of(first), hint=hint)
    if first.kind == "else" and not lacks_brace_before_else(reading):
        return error("syntax", "this `else` follows no `if`", span_of(first))
    return None


def _stray_statement(reading: Reading) -> Diagnostic | None:
    here = reading.position
    token = reading[here]
    labelled = token.kind == "NAME" and reading[here + 1].kind in (":", "=", "UPDATE", "STEP", "(")
    if reading.accepts(here, "thread") and (labelled or token.kind in _STATEMENTS):
        hint = "statements stand within `thread name { … }`"
        if reading[here - 1].kind == "}":
            hint = "the `}` before it ends the thread"
        elif reading[here + 1].kind == "=":
            hint = f"to define it here, write `const {token.text} = …;` or `var {token.text} = …;`"
        return error("misplaced", "this statement is outside every thread", span_of(token), hint=hint)
    return None


def _unexpected(reading: Reading) -> Diagnostic:
    here = reading.position
    accepted = reading.automaton.accepted(reading.stacks[here])
    if "UPDATE" in accepted and ":" in accepted:
        message = f"{reading.quote(here - 1)} does not begin a statement here"
        hint = "a label ends in `:`, and code is an assignment, a call or `skip`"
        return error("syntax", message, reading.written_span(here - 1), hint=hint)
    if "thread" in accepted:
        wanted = ["`thread`", "`assert`", "`const`", "another top-level item"]
    elif "SKIPPED" in accepted:
        wanted = [_describe(reading, here, "SKIPPED")]
    elif "MISSING" in accepted:
        wanted = [_describe(reading, here, "MISSING")]
    elif "NAME" in accepted:
        wanted = ["a time" if "NUMBER" in accepted else "a name"]
    else:
        wanted = ["an operator"] if "OPERATOR" in accepted else []
        wanted += [
            f"`{kind}`" for kind in _WORTH_NAMING if kind in accepted and not (wanted and kind in "(:")
        ]
        if "offset" in accepted:
            wanted = ["`offset`", "`jitter`", "`deadline`", "`times`", "`late`", "`{`"]
        elif "core" in accepted:
            wanted = ["`priority`", "`core`", "`{`"]
        elif "race" in accepted:
            wanted = ["`conflict`", "`race`"]
    span = reading.written_span(here)
    return error(
        "syntax", f"expected {listed(wanted or ['something else'])}, not {reading.quote(here)}", span
    )
