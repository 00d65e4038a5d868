"""Macro expansion."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from tickproof.firmware import limits

_QUOTED = r""""(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n]){1,8}'"""
WORD = re.compile(rf"{_QUOTED}|\d[\w.]*|([^\W\d]\w*)")
_BRACKET = re.compile(rf"{_QUOTED}|[(),]")
_OPENING = re.compile(r"\s*\(")
_HEAD = re.compile(r"([^\W\d]\w*)(?:\(([^)]*)\))?(.*)", re.S)
_PIECE = re.compile(rf"{_QUOTED}|\s*##\s*|#\s*\w+|\w+|\s+|.", re.S)
_OPTIONAL = re.compile(r"__VA_OPT__\s*\(((?:[^()]|\([^()]*\))*)\)")
_LAST_WORD = re.compile(r"(?<!\w)\w+(?=\s*$)")


class Macro(NamedTuple):
    name: str
    parameters: tuple[str, ...] | None
    is_variadic: bool
    body: str


class Runaway(Exception):
    """An expansion is too deep or too long, or its arguments do not end."""


def read_macro(definition: str) -> Macro | None:
    match = _HEAD.match(definition)
    if not match:
        return None
    name, listed, body = match.groups()
    if listed is None:
        return Macro(name, None, False, body.strip())
    names = [each.strip() for each in listed.split(",") if each.strip()]
    parameters = tuple([each.removesuffix("...").strip() or "__VA_ARGS__" for each in names])
    return Macro(name, parameters, "..." in listed, body.strip())


class Expander:
    def __init__(self, macros: dict[str, Macro]) -> None:
        self.macros = macros
        self.seen: set[str] = set()  # the names in what macros have made
        self._left = 0

    def uses(self, text: str, start: int, end: int) -> Iterator[tuple[int, int, str | None]]:
        """Each use of a macro, with what it becomes, or None if that passes a limit."""
        for match in WORD.finditer(text, start, end):
            if match[1] in self.macros and match.start() >= start:
                self._left = limits.EXPANSION
                try:
                    if found := self._use(match[1], text, match.end(), end, frozenset(), 0):
                        start = found[0]
                        yield match.start(), *found
                except Runaway:
                    yield match.start(), match.end(), None

    def expand(self, text: str) -> str:
        """Raises Runaway."""
        self._left = limits.EXPANSION
        return self._expand(text, frozenset(), 0)

    def _expand(self, text: str, active: frozenset[str], depth: int) -> str:
        self._left -= len(text) + 1
        if depth > limits.MACRO_DEPTH or self._left < 0:
            raise Runaway
        pieces, done = [], 0
        for match in WORD.finditer(text):
            self.seen.add(match[1])
            is_due = match[1] in self.macros and match.start() >= done and match[1] not in active
            if is_due and (found := self._use(match[1], text, match.end(), len(text), active, depth)):
                pieces += [text[done : match.start()], found[1]]
                done = found[0]
        return "".join(pieces) + text[done:]

    def _use(
        self, name: str, text: str, after: int, end: int, active: frozenset[str], depth: int
    ) -> tuple[int, str] | None:
        macro = self.macros[name]
        body = macro.body
        if macro.parameters is not None:
            call = _arguments(text, after, end)
            if call is None and depth == 0 and _OPENING.match(text, after, end):
                raise Runaway  # a directive stands among its arguments
            if call is None:
                return None
            after, body = call[0], self._substitute(macro, call[1], active, depth)
        elif "##" in body:
            body = self._substitute(macro, [], active, depth)
        result = self._expand(body, active | {name}, depth + 1)
        # What it ends with may be a macro whose arguments follow in the text.
        last = _LAST_WORD.search(result[-256:]) if _OPENING.match(text, after, end) else None
        is_due = last and last.group() in self.macros and last.group() not in (name, *active)
        if last and is_due and (more := self._use(last.group(), text, after, end, active, depth + 1)):
            return more[0], result.rstrip().removesuffix(last.group()) + more[1]
        return after, result

    def _substitute(self, macro: Macro, arguments: list[str], active: frozenset[str], depth: int) -> str:
        names = macro.parameters or ()
        if macro.is_variadic:
            arguments = [*arguments[: len(names) - 1], ",".join(arguments[len(names) - 1 :])]
        given = {name: arguments[n].strip() if n < len(arguments) else "" for n, name in enumerate(names)}
        expanded: dict[str, str] = {}
        has_extra = macro.is_variadic and bool(given[names[-1]])
        pieces = ["", *_PIECE.findall(_OPTIONAL.sub(r"\1" * has_extra, macro.body)), ""]
        result: list[str] = []
        for before, piece, after in zip(pieces, pieces[1:], pieces[2:], strict=False):
            if piece.strip() == "##":
                if macro.is_variadic and after == names[-1] and not given[after] and result[-1:] == [","]:
                    result.pop()
            elif piece[0] == "#":
                result.append('"' + re.sub(r'["\\\n]', " ", given.get(piece[1:].strip(), "")) + '"')
            elif piece not in given:
                result.append(piece)
            elif "##" in (before.strip(), after.strip()):
                result.append(given[piece])
            else:
                if piece not in expanded:
                    expanded[piece] = self._expand(given[piece], active, depth + 1)
                result.append(expanded[piece])
        if sum(map(len, result)) > self._left:
            raise Runaway
        return "".join(result)


def _arguments(text: str, after: int, end: int) -> tuple[int, list[str]] | None:
    opening = _OPENING.match(text, after, end)
    if not opening:
        return None
    arguments, start, depth = [], opening.end(), 0
    for match in _BRACKET.finditer(text, start, end):
        sign = match.group()
        if depth == 0 and sign in (",", ")"):
            arguments.append(text[start : match.start()])
            start = match.end()
            if sign == ")":
                return start, arguments
        depth += (sign == "(") - (sign == ")")
    return None
