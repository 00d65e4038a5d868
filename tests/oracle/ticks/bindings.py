"""The parts of an assertion, and the instances that their references name."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

from tests.oracle.case import Before, Chain, Claim, Compare, Index, Logic, Ref
from tests.oracle.layout import Instance, Layout, Node, TooBig


class Target(NamedTuple):
    """An instance. With a `name`, the first of an endless series: each step of that adds `stride` laps."""

    node: Node
    iteration: tuple[int, ...]  # 0 for a folded loop
    sure: bool  # it is in no branch
    lap: int = 0  # the iteration of the folded loop
    name: str | None = None
    stride: int = 0


Binding = dict[Ref, Target]


def parts(claim: Claim) -> list[Claim]:
    if isinstance(claim, Before):
        return [Before(link) for link in pairwise(claim.chain)]
    if isinstance(claim, Logic) and claim.operator == "&&":
        return [part for operand in claim.operands for part in parts(operand)]
    return [claim]


def references(claim: Claim) -> list[Ref]:
    match claim:
        case Before(chain):
            return list(chain)
        case Compare(terms):
            return [term.ref for term in terms]
        case Chain(_, stages):
            return list(stages)
    return [ref for operand in claim.operands for ref in references(operand)]


def labelled(layout: Layout, horizon: int) -> dict[tuple[str, str], dict[Instance, bool]]:
    """By thread name and label: each instance, and whether it is sure to come."""
    found = defaultdict(dict)
    for instance, sure in layout.instances(horizon).items():
        if label := getattr(layout.nodes[instance[:2]].statement, "label", None):
            found[layout.runners[instance.thread].name, label][instance] = sure
    return found


class Binder:
    def __init__(self, layout: Layout):
        self.layout = layout
        self.labelled = labelled(layout, horizon=1)

    def bindings(self, part: Claim, given: dict[str, int] | None = None) -> Iterator[Binding]:
        """All of them, or those in which the index names have the `given` values."""
        refs = list(dict.fromkeys(references(part)))
        found = [(given or {}, [])]
        for ref in refs:
            found = [
                (names | more, [*chosen, site])
                for (names, chosen), (more, site) in product(found, list(self._matches(ref, part)))
                if all(names.get(name, value) == value for name, value in more.items())
            ]
            if len(found) > 20_000:
                raise TooBig
        for names, chosen in found:
            for targets in _with_laps(chosen, names):
                yield dict(zip(refs, targets, strict=True))

    def _matches(self, ref: Ref, part: Claim) -> Iterator[tuple[dict[str, int], tuple[Target, Index | None]]]:
        """What `ref` can name but for a folded loop, with the values that this gives its index names."""
        for instance, sure in self.labelled[ref.thread, ref.label].items():
            node = self.layout.nodes[instance[:2]]
            runner = self.layout.runners[node.thread]
            nested = (each.endless and not each.folded for top in runner.body for each in top.walk())
            if node in self.layout.unnumbered or any(nested):
                raise TooBig
            indexes = ref.indexes or [_left_out(part, n) for n in range(len(instance.iteration))]
            level = self.layout.folds[node].loops if node in self.layout.folds else None
            iteration = tuple(0 if n == level else at for n, at in enumerate(instance.iteration))
            pairs = [(index, at) for index, at in zip(indexes, iteration, strict=True) if at]
            if ref.member:
                pairs.append((ref.member, node.member))
            names = {index.name: (at - index.offset) // index.scale for index, at in pairs if index.name}
            if all(_value(index, names) == at for index, at in pairs):
                yield names, (Target(node, iteration, sure), None if level is None else indexes[level])


def _value(index: Index, names: dict[str, int]) -> int:
    return index.scale * names.get(index.name, 0) + index.offset


def _left_out(part: Claim, level: int) -> Index:
    """The same iteration as the part's other labels, if they use just one name for that loop."""
    names = {index.name for ref in references(part) for index in ref.indexes[level : level + 1]} - {None}
    return Index(names.pop() if len(names) == 1 else f"#{level + 1}")


def _with_laps(chosen: list[tuple[Target, Index | None]], names: dict[str, int]) -> Iterator[list[Target]]:
    """A name that only counts laps takes the first value that fits, and stands for all that follow."""
    free = defaultdict(list)
    for _, index in chosen:
        if index and index.name and index.name not in names:
            free[index.name].append(index)
    options, endless = [], set()
    for name, indexes in free.items():
        least = max((-((i.offset - 1) // i.scale) for i in indexes if i.scale > 0), default=None)
        most = min(((i.offset - 1) // -i.scale for i in indexes if i.scale < 0), default=None)
        if None in (least, most):
            endless.add(name)
        options.append([most] if least is None else [least] if most is None else range(least, most + 1))
    for values in product(*options):
        known = names | dict(zip(free, values, strict=True))
        if all(index is None or _value(index, known) >= 1 for _, index in chosen):
            yield [_placed(target, index, known, endless) for target, index in chosen]


def _placed(target: Target, index: Index | None, names: dict[str, int], endless: set[str]) -> Target:
    if index is None:
        return target
    series = {"name": index.name, "stride": abs(index.scale)} if index.name in endless else {}
    return target._replace(lap=_value(index, names), **series)
