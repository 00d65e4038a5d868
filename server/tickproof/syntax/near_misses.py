"""Syntax errors whose cause can be named: habits from other languages, and slips of the hand."""

from collections.abc import Callable, Iterator

from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.lexer import CONTEXTUAL, KINDS, RESERVED, THREADS
from tickproof.syntax.numbers import read_number, unit_meant
from tickproof.syntax.reading import Reading, Repair, is_written
from tickproof.syntax.spelling import closest, error, quote, replacement
from tickproof.syntax.tables import END
from tickproof.syntax.tree import Token, span_of

_KEYWORDS = RESERVED | CONTEXTUAL
_TYPES = ("int", "long", "short", "char", "unsigned", "bool", "float", "double", "auto", "static", "volatile")
_OTHER_WORDS = {
    word: meant
    for meant, words in {
        "&&": "and",
        "||": "or",
        "!": "not",
        "=>": "implies",
        "%": "mod",
        "..": "to",
        "before": "precedes",
        "thread": "task process",
        "const": "define constant final",
        "var": " ".join((*_TYPES, "let", "shared", "global")),
        "assert": "check require property",
        "loop": "repeat forever do",
        "every": "periodic period",
        "offset": "phase",
        "priority": "prio",
        "sleep": "delay wait",
        "interrupt": "isr irq handler",
        "core": "cpu processor",
        "event": "semaphore queue",
        "capacity": "size length depth",
        "critical": "atomic",
        "signal": "post give notify",
        "wait": "pend await",
    }.items()
    for word in words.split()
}
_OTHER_SIGNS = {
    ("==", ">"): "=>",
    ("=", "<"): "<=",
    ("<", ">"): "!=",
    (":", "="): "=",
    ("<", "-"): "=",
    ("==", "="): "==",
    ("!=", "="): "!=",
    (":", ":"): ".",
    ("/", "@"): "//@",
    ("@", "/"): "@//",
}
_FOREVER = [words.split() for words in ("while ( 1 )", "while ( true )", "while true", "for ( ; ; )")]


def near_miss(reading: Reading) -> Repair | None:
    """The first repair with a name that takes the parser past its error."""
    here = reading.position
    places = dict.fromkeys((here, here - 1, here - 2, reading.beginning(here)))
    for rule, beyond in _RULES:
        for place in places:
            if place >= 0 and is_written(reading[place]):
                for repair in rule(reading, place):
                    if (
                        reading.reach(repair.start, repair.stop, repair.tokens)
                        >= max(here, repair.stop) + beyond
                    ):
                        return repair
    return None


def _respelled(reading: Reading, start: int, stop: int, meant: str, message: str, *others: Fix) -> Repair:
    span = reading.span(start, stop)
    kind = KINDS.get(meant) or (meant if meant in CONTEXTUAL else "NUMBER")
    diagnostic = error("near-miss", message, span, replacement(span, meant), *others)
    return Repair(start, stop, [Token(kind, meant, *span)], diagnostic)


def _is_plain_number(token: Token) -> bool:
    return token.kind == "NUMBER" and token.text.replace(".", "").isdigit()


def _spaced_unit(reading: Reading, place: int) -> Iterator[Repair]:
    number, word = reading[place - 1], reading[place]
    # In `@2 s = …`, `s` is a variable.
    assigned = reading[place + 1].kind in ("=", "UPDATE", "STEP", "[", "(", ".", "->")
    if _is_plain_number(number) and not assigned and (unit := unit_meant(word.text)):
        meant = number.text + unit
        message = f"a unit follows its number with no space: write {quote(meant)}"
        yield _respelled(reading, place - 1, place + 1, meant, message)


def _split_number(reading: Reading, place: int) -> Iterator[Repair]:
    comma = reading[place].kind == ","
    first, second = reading[place - 1], reading[place + comma]
    if not (first.kind == second.kind == "NUMBER" and first.text.isdigit()) or reading.starts_line(place):
        return
    digits = second.text.removesuffix(read_number(second.text).unit)
    if not digits.isdigit() or len(first.text + digits) > 40 or (comma and first.end + 1 != second.start):
        return
    start, stop = place - 1, place + comma + 1
    joined, decimal = first.text + second.text, f"{first.text}.{second.text}"
    if len(digits) == 3 and first.text != "0":
        others = [replacement(reading.span(start, stop), decimal)] if comma else []
        message = f"a number has no {'comma' if comma else 'space'} between its thousands"
        message += ", and its decimal mark is `.`" if comma else ""
        yield _respelled(reading, start, stop, joined, message, *others)
    elif comma:
        yield _respelled(
            reading, start, stop, decimal, f"the decimal mark is a point: write {quote(decimal)}"
        )


def _other_range(reading: Reading, place: int) -> Iterator[Repair]:
    sign, first = reading[place], reading[reading.beginning(place)]
    short = sign.kind == "-" and reading[place - 2].kind == "@" and reading[place + 1].kind == "NUMBER"
    if short or (
        sign.kind in (",", ":") and first.kind in ("sleep", "sleep_until", "//@", "every", *THREADS)
    ):
        yield _respelled(reading, place, place + 1, "..", "a range is written with two dots, as in `1..3`")


def _bare_short_time(reading: Reading, place: int) -> Iterator[Repair]:
    if place < 2 or reading[place - 2].kind not in ("@", ".."):
        return
    stop = place
    while reading[stop].text in ("+", "-", "*", "/", "%") and reading[stop + 1].kind in ("NAME", "NUMBER"):
        stop += 2
    if stop > place:
        yield _parenthesised(reading, place - 1, stop, "after `@`, a calculation goes in parentheses")


def _bare_argument(reading: Reading, place: int) -> Iterator[Repair]:
    keyword = reading[place - 1]
    if keyword.kind in ("sleep", "sleep_until", "if") and reading[place].kind != "(":
        stop = place
        while reading[stop].kind not in (";", "{", "}", END) and not reading.starts_line(stop):
            stop += 1
        if stop > place:
            what = "condition" if keyword.kind == "if" else "time"
            yield _parenthesised(
                reading, place, stop, f"the {what} after `{keyword.text}` goes in parentheses"
            )


def _parenthesised(reading: Reading, start: int, stop: int, message: str) -> Repair:
    span = reading.span(start, stop)
    fix = Fix(
        "Add the parentheses", (Edit(Span(span.start, span.start), "("), Edit(Span(span.end, span.end), ")"))
    )
    tokens = [
        Token("(", "(", span.start, span.start),
        *reading.tokens[start:stop],
        *reading.made_up(stop, ")"),
    ]
    return Repair(start, stop, tokens, error("near-miss", message, span, fix))


def _other_forever(reading: Reading, place: int) -> Iterator[Repair]:
    for words in _FOREVER:
        if all(reading[place + step].text == word for step, word in enumerate(words)):
            yield _respelled(
                reading, place, place + len(words), "loop", "an endless loop is written `loop { … }`"
            )


def _other_sign(reading: Reading, place: int) -> Iterator[Repair]:
    sign, following = reading[place], reading[place + 1]
    if sign.end == following.start and (meant := _OTHER_SIGNS.get((sign.text, following.text))):
        yield _respelled(
            reading, place, place + 2, meant, f"`{sign.text}{following.text}` is written `{meant}` here"
        )
    elif sign.text == "->" and reading[reading.beginning(place)].kind == "assert":
        yield _respelled(reading, place, place + 1, "=>", "`->` is written `=>` here")
    elif sign.text == "==" and place == reading.position:
        yield _respelled(reading, place, place + 1, "=", "`==` compares; to assign, write `=`")
    elif sign.text == "=" and reading[reading.beginning(place)].kind in ("assert", "ensure", "if"):
        yield _respelled(reading, place, place + 1, "==", "`=` assigns; to compare, write `==`")


def _after(reading: Reading, place: int) -> Iterator[Repair]:
    word = reading[place]
    if word.text == "after" and reading[reading.beginning(place)].kind == "assert":
        start, stop = place, place + 1
        while reading[start - 1].kind not in ("assert", ":", "(", "!", "before") and not _joins(
            reading[start - 1]
        ):
            start -= 1
        while reading[stop].kind not in (";", ")", "before", END) and not _joins(reading[stop]):
            stop += 1
        fixes = []
        if start < place < stop - 1 and "before" not in (reading[start - 1].kind, reading[stop].kind):
            later, earlier = reading.span(start, place), reading.span(place + 1, stop)
            swapped = f"{reading.text[slice(*earlier)]} before {reading.text[slice(*later)]}"
            fixes.append(replacement(reading.span(start, stop), swapped))
        diagnostic = error(
            "near-miss", "there is no `after`: swap the sides and use `before`", span_of(word), *fixes
        )
        yield Repair(place, place + 1, [word._replace(kind="before", text="before")], diagnostic)


def _joins(token: Token) -> bool:
    return token.text in ("&&", "||", "=>", "and", "or", "after")


def _other_word(reading: Reading, place: int) -> Iterator[Repair]:
    word = reading[place]
    if word.kind != "NAME":
        return
    folded = word.text.casefold()
    if folded in _KEYWORDS and folded != word.text:
        yield _respelled(reading, place, place + 1, folded, f"keywords are in lower case: write `{folded}`")
    elif meant := _OTHER_WORDS.get(folded):
        yield _respelled(reading, place, place + 1, meant, f"{quote(word.text)} is written `{meant}` here")
    elif folded in ("elif", "elsif", "elseif"):
        span = span_of(word)
        diagnostic = error(
            "near-miss", f"{quote(word.text)} is written `else if`", span, replacement(span, "else if")
        )
        yield Repair(
            place, place + 1, [Token("else", "else", *span), *reading.made_up(place + 1, "if")], diagnostic
        )


def _typed(reading: Reading, place: int) -> Iterator[Repair]:
    word, stop = reading[place], place
    while (reading[stop].text in _TYPES or reading[stop].text.endswith("_t")) and reading[
        stop + 1
    ].kind == "NAME":
        stop += 1
    if stop > place:
        message = "there are no types: every value is an integer"
        if reading.accepts(place, "var"):
            yield _respelled(reading, place, stop, "var", f"{message}, and a variable is declared with `var`")
        fix = replacement(Span(word.start, reading[stop].start), "", "Remove the type")
        yield Repair(place, stop, (), error("near-miss", message, reading.span(place, stop), fix))


def _misspelt_keyword(reading: Reading, place: int) -> Iterator[Repair]:
    word = reading[place]
    if word.kind == "NAME" and len(word.text) > 1 and word.text not in CONTEXTUAL:
        meant = closest(word.text, sorted(each for each in _KEYWORDS if reading.accepts(place, each)))
        if meant:
            message = f"{quote(word.text)} is not a keyword; did you mean `{meant}`?"
            yield _respelled(reading, place, place + 1, meant, message)


def _reserved_name(reading: Reading, place: int) -> Iterator[Repair]:
    word = reading[place]
    if word.kind in RESERVED and (not reading.starts_line(place) or reading[place + 1].kind in (":", "=")):
        message = f"`{word.text}` is a reserved word, so it cannot be a name"
        diagnostic = error(
            "reserved-word", message, span_of(word), hint=f"choose another, such as `{word.text}_`"
        )
        yield Repair(place, place + 1, [word._replace(kind="NAME")], diagnostic)


def _filler(reading: Reading, place: int) -> Iterator[Repair]:
    word = reading[place]
    if (word.text, reading[place + 1].kind) in (("times", "{"), ("then", "{"), ("do", "{")):
        fix = replacement(Span(reading[place - 1].end, word.end), "", f"Remove `{word.text}`")
        yield Repair(
            place, place + 1, (), error("near-miss", f"no `{word.text}` is written here", span_of(word), fix)
        )


def _called_keyword(reading: Reading, place: int) -> Iterator[Repair]:
    word = reading[place]
    if word.text == "lock" and [reading[place + step].kind for step in (1, 2, 3)] == ["(", "NAME", ")"]:
        span, name = reading.span(place, place + 4), reading[place + 2]
        fix = replacement(span, f"lock {name.text}")
        diagnostic = error("near-miss", "the mutex after `lock` has no parentheses", span, fix)
        yield Repair(place, place + 4, [word._replace(kind="lock"), name], diagnostic)


def _parameter_list(reading: Reading, place: int) -> Iterator[Repair]:
    if reading[place - 2].kind in THREADS and (reading[place].kind, reading[place + 1].kind) == ("(", ")"):
        span = reading.span(place, place + 2)
        fix = replacement(span, "", "Remove `()`")
        yield Repair(place, place + 2, (), error("near-miss", "a thread has no parameter list", span, fix))


# Each with how many more tokens must fit after it. A number in pieces may be in more than two.
_RULES: tuple[tuple[Callable[[Reading, int], Iterator[Repair]], int], ...] = (
    (_spaced_unit, 0),
    (_split_number, 0),
    (_other_forever, 1),
    (_other_range, 2),
    (_bare_short_time, 1),
    (_other_sign, 1),
    (_after, 1),
    (_typed, 1),
    (_other_word, 1),
    (_reserved_name, 1),
    (_bare_argument, 1),
    (_parameter_list, 1),
    (_called_keyword, 1),
    (_filler, 1),
    (_misspelt_keyword, 2),
)
