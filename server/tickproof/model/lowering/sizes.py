"""How much work a program asks for, counted without doing it."""

from collections.abc import Sequence
from typing import NamedTuple

from tickproof.model.lowering.references import Named
from tickproof.model.paths import never_ends
from tickproof.model.program import Block, Branch, Every, Loop, Statement, Timed

_COUNTLESS = 10**15


class Size(NamedTuple):
    instances: int
    least_timed: int  # on any path


def unrolled(body: tuple[Statement, ...], bound: int | None) -> Size:
    """An endless loop counts once. Under a bound, nothing counts that every path reaches only beyond it."""
    instances = least = 0
    for statement in body:
        if isinstance(statement, Loop | Every):
            once = unrolled(statement.body, None if bound is None else bound - least)
            count = 1 if statement.count is None else max(statement.count, 0)
            if bound is not None and once.least_timed:
                count = min(count, (bound - least) // once.least_timed + 1)
            instances += count * max(once.instances, 1)
            least += 0 if isinstance(statement, Loop) and statement.may_stop else count * once.least_timed
        elif isinstance(statement, Block):
            inner = unrolled(statement.body, None if bound is None else bound - least)
            instances += 1 + inner.instances
            least += inner.least_timed
        elif isinstance(statement, Branch):
            left = None if bound is None else bound - least
            then, otherwise = unrolled(statement.then, left), unrolled(statement.otherwise, left)
            test = 1 if statement.test else 0
            instances += test + then.instances + otherwise.instances
            least += test + min(then.least_timed, otherwise.least_timed)
        else:
            instances += 1
            least += isinstance(statement, Timed)
        if (bound is not None and least > bound) or never_ends(statement):
            break
    return Size(instances, least)


def bindings(references: Sequence[Named], left_out: Sequence[str], bound: int | None) -> int:
    """At most how many bindings a part has. An index of an endless loop counts once, as the loop does."""
    ranges: dict[str, int] = {}
    for named in references:
        reference = named.reference(left_out)
        counts = [
            count if count is None or bound is None else min(count, bound + 1) for count in named.counts
        ]
        for index, count in zip(
            (reference.thread, *reference.iteration), (len(named.threads), *counts), strict=False
        ):
            if index.name is not None and count is not None:
                values = -(-count // abs(index.scale))
                ranges[index.name] = min(values, ranges.get(index.name, values))
    total = 1
    for values in ranges.values():
        total = min(total * values, _COUNTLESS)
    return total


def spelled(count: int) -> str:
    return f"{count:,}" if count < _COUNTLESS else "more than 10^15"
