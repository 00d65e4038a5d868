"""Where each name is defined and used."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from tickproof.syntax.diagnostic import Span
from tickproof.syntax.tree import Token, span_of

Kind = Literal["constant", "thread", "label", "variable", "function", "index", "check", "mutex", "event"]
Role = Literal["definition", "read", "write"]
Use = tuple[Kind | None, Token, Role, Span | None]  # no kind in skipped text; the last is the scope
_Key = tuple[Kind, str, Span | None]
_MOST_NAMESAKES = 100


class Occurrence(NamedTuple):
    span: Span  # the bare name
    role: Role


class Symbol(NamedTuple):
    """One thing with a name. All of `j[…]` are the one symbol `j`."""

    kind: Kind
    name: str
    scope: Span | None  # the thread around a label or a family's index; the assertion around its index
    occurrences: tuple[Occurrence, ...]
    value: int | None = None  # of a constant


def symbols_of(uses: Sequence[Use], constants: Mapping[str, int | None]) -> tuple[Symbol, ...]:
    found: dict[_Key, dict[Span, Role]] = defaultdict(dict)
    for kind, name, role, scope in uses:
        if kind:
            found[kind, name.text, scope][span_of(name)] = role
    _adopt([name for kind, name, _, _ in uses if kind is None], found)
    symbols = [
        Symbol(
            kind,
            name,
            scope,
            tuple([Occurrence(span, roles[span]) for span in sorted(roles)]),
            constants.get(name) if kind == "constant" else None,
        )
        for (kind, name, scope), roles in found.items()
    ]
    return tuple(sorted(symbols, key=lambda symbol: symbol.occurrences[0].span))


def _adopt(skipped: Sequence[Token], found: dict[_Key, dict[Span, Role]]) -> None:
    """A name in text that could not be read goes to the likeliest symbol, so that a rename finds it."""
    namesakes: dict[str, list[_Key]] = defaultdict(list)
    for key in found if skipped else ():
        namesakes[key[1]].append(key)
    for token in skipped:
        if choices := namesakes[token.text][:_MOST_NAMESAKES]:
            key = min(choices, key=lambda choice: _distance(choice[2], token))
            found[key][span_of(token)] = "read"


def _distance(scope: Span | None, token: Token) -> int:
    return 1 if scope is None else 0 if scope.start <= token.start < scope.end else 2
