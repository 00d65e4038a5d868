"""What code reads, writes and computes. `member` is the thread's k, or None outside a family."""

import operator
import re
from collections.abc import Iterator
from typing import NamedTuple

from tests.oracle.case import Assign, Call, Code, Expression, Op, PlainIf

# Stands for every integer, provided that at most two variables hold such a value, and that it is only
# copied, compared with 0 or 1, or tested for equality with another: each side of 0..1 has two values.
ANY_INTEGER = (-2, -1, 0, 1, 2, 3)

COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
UNARY = {"-": operator.neg, "!": operator.not_, "~": operator.invert}
BINARY = COMPARISONS | {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}


class Store(NamedTuple):
    values: tuple[tuple[str, int], ...]
    divisors: frozenset[bool] = frozenset()  # for each division made, whether its divisor was other than 0
    returned: tuple[tuple[str, int], ...] = ()

    def assign(self, name: str, value: int) -> "Store":
        return self._replace(values=tuple(sorted((dict(self.values) | {name: value}).items())))


def resolve(name: str, member: int | None) -> str:
    return re.sub(r"\[k([+-]\d+)?\]", lambda found: f"[{member + int(found[1] or 0)}]", name)


def accesses(item: Code | Expression | tuple, member: int | None) -> set[tuple[str, str]]:
    """Each ("read" or "write", variable) in the text of `item`, whether or not a run gets there."""
    match item:
        case int() | "k":
            return set()
        case str():
            return {("read", resolve(item, member))}
        case Op(_, operands):
            return accesses(operands, member)
        case Call(_, arguments, outputs):
            return accesses(arguments + outputs, member) | {("write", resolve(y, member)) for y in outputs}
        case Assign(variable, sign, value):
            read = value if sign == "=" else (variable, value)
            return accesses(read, member) | {("write", resolve(variable, member))}
        case PlainIf(condition, then, otherwise):
            return accesses((condition, then, otherwise), member)
    return {access for part in item for access in accesses(part, member)}


class Interpreter(NamedTuple):
    """Each method yields one outcome for each way that the opaque calls can go."""

    member: int | None
    domain: tuple[int, ...] = ANY_INTEGER

    def evaluate(self, expression: Expression, store: Store) -> Iterator[tuple[int, Store]]:
        match expression:
            case int():
                yield expression, store
            case "k":
                yield self.member, store
            case str():
                yield dict(store.values)[resolve(expression, self.member)], store
            case Call(function, arguments, outputs):
                stores = [store]
                for argument in arguments:
                    stores = [after for before in stores for _, after in self.evaluate(argument, before)]
                for output in outputs:
                    name = resolve(output, self.member)
                    stores = [before.assign(name, value) for before in stores for value in self.domain]
                for before in stores:
                    for value in self.domain:
                        yield value, before._replace(returned=(*before.returned, (function, value)))
            case Op(sign, (first, *rest)):
                for value, after in self.evaluate(first, store):
                    yield from self._apply(sign, value, rest, after)

    def _apply(self, sign: str, left: int, rest: list, store: Store) -> Iterator[tuple[int, Store]]:
        if not rest:
            yield int(UNARY[sign](left)), store
        elif sign == "?:":
            yield from self.evaluate(rest[0] if left else rest[1], store)
        elif (sign == "&&" and not left) or (sign == "||" and left):
            yield int(bool(left)), store
        else:
            for right, after in self.evaluate(rest[0], store):
                if sign in ("&&", "||"):
                    yield int(bool(right)), after
                elif sign in BINARY:
                    yield int(BINARY[sign](left, right)), after
                elif right == 0:
                    yield 0, after._replace(divisors=after.divisors | {False})
                else:
                    quotient = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
                    after = after._replace(divisors=after.divisors | {True})
                    yield (quotient if sign == "/" else left - quotient * right), after

    def execute(self, code: tuple[Code, ...], store: Store) -> Iterator[Store]:
        match code:
            case ():
                yield store
            case (Assign(variable, sign, value), *rest):
                whole = value if sign == "=" else Op(sign[0], (variable, value))
                for result, after in self.evaluate(whole, store):
                    yield from self.execute(tuple(rest), after.assign(resolve(variable, self.member), result))
            case (PlainIf(condition, then, otherwise), *rest):
                for result, after in self.evaluate(condition, store):
                    yield from self.execute((*(then if result else otherwise), *rest), after)
            case (call, *rest):
                for _, after in self.evaluate(call, store):
                    yield from self.execute(tuple(rest), after)


def counter_tops(code: tuple, names: list[str]) -> dict[str, int]:
    """For each variable that is only set, counted up and compared with constants, a value above them all.

    No run can tell that value from a greater one.
    """
    tops = dict.fromkeys((name for name in names if "[" not in name), 0)

    def visit(item) -> None:
        match item:
            case Op(sign, (str(name), int(constant))) if sign in COMPARISONS:
                if name in tops:
                    tops[name] = max(tops[name], constant + 1)
            case Assign(_, "=", value):
                visit(value)
            case Assign(_, "+=" | "++", int(amount)) if amount >= 0:
                pass
            case str():
                tops.pop(item, None)
            case Op(_, operands):
                visit(operands)
            case Assign(name, _, value):
                visit((name, value))
            case Call(_, arguments, outputs):
                visit(arguments + outputs)
            case PlainIf(condition, then, otherwise):
                visit((condition, then, otherwise))
            case tuple():
                for part in item:
                    visit(part)

    visit(code)
    return tops
