"""The values of a claim's index names for which all its instances exist."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from math import inf
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.claims.formula import AtMost, Claim
from tickproof.engine.unrolled.threads import LoopSite, Node, UnrolledThread
from tickproof.model.properties import Index, Reference

# The last iteration of a loop that the prefixes in question reach.
Reach = Callable[[LoopSite], int]


class Binding(NamedTuple):
    values: tuple[tuple[str, int], ...]
    nodes: tuple[Node, ...]  # one for each of the claim's references


def least_duration(node: Node) -> int:
    return node.time.low if node.timed else 0


def order_of(atom: AtMost, nodes: Sequence[Node]) -> tuple[Node, Node] | None:
    """The timed statements that run first and second, if that is all it says. They may be the same."""
    if len(atom.terms) != 2:
        return None
    (low_factor, low), (high_factor, high) = sorted(atom.terms)
    first, second = nodes[high.slot], nodes[low.slot]
    is_order = (high.edge, low.edge, atom.limit) in (("end", "start", 0), ("start", "end", -1))
    return (
        (first, second)
        if is_order and (low_factor, high_factor) == (-1, 1) and first.timed and second.timed
        else None
    )


def named_threads(reference: Reference, threads: Sequence[UnrolledThread]) -> list[UnrolledThread]:
    among = threads if reference.thread.name else [threads[reference.thread.offset]]
    return [thread for thread in among if reference.statement in thread.sites]


def bindings(
    claim: Claim, threads: Sequence[UnrolledThread], reach: Reach | None, budget: Budget
) -> Iterator[Binding]:
    """The earliest first. Instances out of reach are alike to a prefix, so one stands for the rest.

    With no `reach` it gives them all, but only the first value of a name that has infinitely many.
    """
    ranges = _ranges(claim, threads, reach)
    if ranges is None:
        return
    for count, values in enumerate(product(*ranges.values())):
        if not count & 255:
            budget.check()
        value_of: dict[str | None, int] = dict(zip(ranges, values, strict=True))
        value_of[None] = 0
        nodes = []
        for reference in claim.references:
            index = reference.thread
            node = threads[index.scale * value_of[index.name] + index.offset].find(
                reference.statement,
                tuple([index.scale * value_of[index.name] + index.offset for index in reference.iteration]),
            )
            if node is None:
                break
            nodes.append(node)
        else:
            yield Binding(tuple(zip(ranges, values, strict=True)), tuple(nodes))


def _ranges(claim: Claim, threads: Sequence[UnrolledThread], reach: Reach | None) -> dict[str, range] | None:
    existing: dict[str, list[tuple[float, float]]] = {}
    reached: dict[str, list[tuple[float, float]]] = {}

    rising: set[str] = set()

    def limit(index: Index, first: int, last: float, last_reached: int) -> None:
        if index.name is not None:
            rising.update([index.name] if index.scale > 0 else [])
            existing.setdefault(index.name, []).append(_solve(index, first, last))
            reached.setdefault(index.name, []).append(_solve(index, first, last_reached))

    for reference in claim.references:
        named = named_threads(reference, threads)
        if not named:
            return None
        limit(reference.thread, named[0].index, named[-1].index, named[-1].index)
        for depth, index in enumerate(reference.iteration):
            loops = [thread.sites[reference.statement].loops[depth] for thread in named]
            limit(index, 1, max(loop.count or inf for loop in loops), max(map(reach, loops)) if reach else 1)

    ranges = {}
    for name, intervals in existing.items():
        low, high = max(low for low, _ in intervals), min(high for _, high in intervals)
        if low > high:
            return None
        wanted = min(low for low, _ in reached[name]) - 1, max(high for _, high in reached[name]) + 1
        if reach is None and high - low != inf:
            wanted = low, high
        first, last = (int(min(max(value, low), high)) for value in wanted)
        ranges[name] = range(first, last + 1)[:: 1 if name in rising else -1]
    return ranges


def _solve(index: Index, first: int, last: float) -> tuple[float, float]:
    """The values of the name for which the index is from `first` to `last`."""
    step = abs(index.scale)
    low = -((index.offset - first) // step)
    high = inf if last == inf else (last - index.offset) // step
    return (low, high) if index.scale > 0 else (-high, -low)
