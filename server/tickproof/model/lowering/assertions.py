"""Lowers assertions."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from tickproof.model import properties
from tickproof.model.lowering import sizes
from tickproof.model.lowering.chains import CHAINS, data_path, is_chain
from tickproof.model.lowering.constants import Constants
from tickproof.model.lowering.linear import Sum, SumLowering, negated
from tickproof.model.lowering.operators import MIRRORED
from tickproof.model.lowering.references import Edge, Named, Resolver
from tickproof.model.lowering.slips.rates import Mention, Rates
from tickproof.model.lowering.variables import Variables
from tickproof.model.properties import Property
from tickproof.syntax import limits, tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.precedence import PRECEDENCE
from tickproof.syntax.spelling import replacement
from tickproof.syntax.tree import Token, span_of

_MOMENTS = ("start", "end", "release")

# A property that waits for the names of its left-out indexes, one for each depth. They depend on all of it.
Draft = Callable[[list[str]], Property]


class _Moment(NamedTuple):
    edge: Edge
    named: Named
    release: tuple[int, int] | None = None  # as `Resolver.release_of` gives it

    def terms(self, factor: int, names: list[str]) -> Iterator[properties.Term]:
        reference = self.named.reference(names)
        if self.release:
            loop, depth = self.release
            iteration = properties.Reference(loop, reference.thread, reference.iteration[:depth])
            yield properties.Term(factor, "release", iteration)
        yield properties.Term(0 if self.release else factor, self.edge, reference)


class PropertyLowering:
    def __init__(
        self, constants: Constants, resolver: Resolver, variables: Variables, rates: Rates, bound: int | None
    ) -> None:
        self._variables = cache(variables.names)
        self._notes = constants.notes
        self._constants = constants
        self._resolver = resolver
        self._bound = bound
        self._rates = rates
        self._named: list[Named] = []
        self._nodes: list[tree.Expression] = []  # where each of those is written
        rule = "a comparison is of sums of `start(…)` and `end(…)`, with constant factors"
        self._sums = SumLowering(constants, self._is_moment, self._moment, rule)

    def assertion(self, node: tree.Claim) -> properties.Assertion:
        self._resolver.scope = span_of(node)
        self._constants.index_names = {
            leaf.text for leaf in _index_leaves(node.condition) if leaf.kind == "NAME"
        }
        parts: list[Property] = []
        links = [] if self._has_single_joiner(node.condition) else list(_links(node.condition))
        for part in links:
            self._named, self._nodes = [], []
            if isinstance(part, tree.Operation) and any(map(is_chain, part.operands)) and _compares(part):
                parts += filter(None, [data_path(self._constants, self._resolver, part)])
            elif draft := self._property(part):
                names = _left_out_names(self._named)
                self._check_size(part, sizes.bindings(self._named, names, self._bound))
                parts.append(draft(names))
                if names:
                    mentions = [
                        Mention(place, named.reference(names), named.threads)
                        for place, named in zip(self._nodes, self._named, strict=True)
                    ]
                    self._rates.check(part, parts[-1], mentions, is_whole=len(links) == 1)
        return properties.Assertion(node.name.text if node.name else None, tuple(parts))

    def _has_single_joiner(self, node: tree.Expression) -> bool:
        """`&`, `|` and `->` bind tighter than `before`, so one meant to join garbles all around it."""
        if isinstance(node, tree.Member) and node.dot.text == "->":
            arrow = span_of(node.dot)
            self._notes.error("near-miss", "`->` is written `=>` here", arrow, replacement(arrow, "=>"))
            return True
        if not isinstance(node, tree.Operation | tree.Group | tree.Prefixed):
            return False
        found = sum(map(self._has_single_joiner, tree.parts_of(node))) > 0
        if (
            isinstance(node, tree.Operation)
            and node.operators[0].text in ("&", "|")
            and self._is_timing(node)
        ):
            for sign in node.operators:
                fix = replacement(span_of(sign), sign.text * 2)
                self._notes.error(
                    "near-miss", f"properties are joined with `{sign.text * 2}`", span_of(sign), fix
                )
            return True
        return found

    def _is_timing(self, node: tree.Expression) -> bool:
        return self._is_moment(node) or any(map(self._is_timing, tree.parts_of(node)))

    def _check_size(self, part: tree.Expression, bindings: int) -> None:
        if bindings > limits.BINDINGS:
            message = f"this has {sizes.spelled(bindings)} bindings; the limit is {limits.BINDINGS:,}"
            hint = "use fewer index names, or shorter loops, or a `bound`"
            self._notes.error("limit", message, span_of(part), hint=hint)

    def _property(self, node: tree.Expression) -> Draft | None:
        node = tree.ungrouped(node)
        if (negation := _without_not(node)) is not None:
            operand = self._property(negation)
            return operand and (lambda names: properties.Not(operand(names)))
        if not isinstance(node, tree.Operation):
            return self._not_property(node)
        sign = node.operators[0].text
        if sign == "=>":
            # `a => b => c` is `a && b => c`, which does not nest however long it is.
            premise, conclusion = self._all(list(node.operands[:-1])), self._property(node.operands[-1])
            if premise is None or conclusion is None:
                return None
            return lambda names: properties.Implies(premise(names), conclusion(names))
        if sign == "||":
            return self._joined(properties.Or, list(node.operands))
        if sign != "&&" and sign != "before" and sign not in MIRRORED:
            return self._not_property(node)
        if sign == "&&" or len(node.operands) > 2:
            return self._all(list(_links(node)))
        return self._before(node) if sign == "before" else self._comparison(node)

    def _all(self, nodes: list[tree.Expression]) -> Draft | None:
        return self._property(nodes[0]) if len(nodes) == 1 else self._joined(properties.And, nodes)

    def _joined(
        self, join: Callable[[tuple[Property, ...]], Property], nodes: list[tree.Expression]
    ) -> Draft | None:
        drafts = [draft for node in nodes if (draft := self._property(node))]
        if len(drafts) < len(nodes):
            return None
        return lambda names: join(tuple([draft(names) for draft in drafts]))

    def _not_property(self, node: tree.Expression) -> Draft | None:
        if isinstance(node, tree.Call) and node.name.text.casefold() == "not":
            word = span_of(node.name)
            self._notes.error(
                "near-miss", f"`{node.name.text}` is written `!` here", word, replacement(word, "!")
            )
            return None
        if isinstance(node, tree.Element | tree.Member) or (isinstance(node, Token) and node.kind == "NAME"):
            if self._resolver.resolve(node, "start") is None:
                return None
        elif isinstance(node, Token) and node.kind == "MISSING":
            return None
        hint = "write an order, such as `a before b`, or a comparison, such as `end(b) - start(a) <= 5`"
        self._notes.error(
            "not-property", f"{self._notes.quote(node)} is not a timing property", span_of(node), hint=hint
        )
        return None

    def _resolve(self, node: tree.Expression, edge: Edge) -> Named | None:
        if named := self._resolver.resolve(node, edge):
            self._named.append(named)
            self._nodes.append(node)
        return named

    def _before(self, node: tree.Operation) -> Draft | None:
        first, second = self._resolve(node.operands[0], "end"), self._resolve(node.operands[1], "start")
        if first is None or second is None:
            return None
        return lambda names: properties.Before(first.reference(names), second.reference(names))

    def _comparison(self, node: tree.Operation) -> Draft | None:
        if self._is_about_values(node):
            return None
        left, right = map(self._sums.lower, node.operands)
        if left is None or right is None:
            return None
        sign = node.operators[0].text
        if right.terms and not left.terms:
            left, right, sign = right, left, MIRRORED[sign]
        total: Sum[_Moment] = Sum(left.terms + negated(right).terms, right.constant - left.constant)
        return lambda names: properties.Comparison(
            tuple([term for factor, moment in total.terms for term in moment.terms(factor, names)]),
            sign,
            total.constant,
        )

    def _is_about_values(self, node: tree.Operation) -> bool:
        """`assert j == i;` is the likeliest slip of all."""
        names = [
            leaf for leaf in tree.leaves_of(node) if leaf.kind == "NAME" and leaf.text not in self._constants
        ]
        if not names or _holds_call(node) or not all(name.text in self._variables() for name in names):
            return False
        for name in names:
            self._notes.use("variable", name)
        keyword = Span(self._resolver.scope.start, self._resolver.scope.start + len("assert"))
        message = f"`{names[0].text}` is a variable, but `assert` is about times; `ensure` checks values"
        self._notes.error("not-property", message, span_of(node), replacement(keyword, "ensure"))
        return True

    def _is_moment(self, node: tree.Expression) -> bool:
        if isinstance(node, Token):
            return node.text not in self._constants and self._resolver.is_label(node.text)
        return isinstance(node, tree.Call | tree.Element | tree.Member)

    def _moment(self, node: tree.Expression) -> _Moment | None:
        if not isinstance(node, tree.Call):
            if self._resolver.resolve(node, "start"):
                closing = Edit(Span(node.end, node.end), ")")
                fixes = [
                    Fix(f"Use its {edge}", (Edit(Span(node.start, node.start), f"{edge}("), closing))
                    for edge in ("start", "end")
                ]
                message = f"{self._notes.quote(node)} is a statement, not a time: use `start(…)` or `end(…)`"
                self._notes.error("not-time", message, span_of(node), *fixes)
            return None
        word = self._notes.text[node.start : node.name.end] if node.method else node.name.text
        if word in CHAINS:
            message = f"`{word}(…)` stands alone against a constant, outside any sum, `!`, `||` or `=>`"
            self._notes.error("misplaced", message, span_of(node), hint=f"write `{word}(a, b) <= 20;`")
            return None
        if word not in _MOMENTS:
            message = f"a property knows `start`, `end`, `release`, `age` and `reaction`, not `{word}(…)`"
            self._notes.unknown("not-time", message, node.name, _MOMENTS + CHAINS)
            return None
        if len(node.arguments) != 1:
            self._notes.error("not-time", f"`{word}` takes one label, as in `{word}(a)`", span_of(node))
            return None
        edge: Edge = "end" if word == "end" else "start"
        named = self._resolve(node.arguments[0], edge)
        if named is None or word != "release":
            return named and _Moment(edge, named)
        if release := self._resolver.release_of(named):
            return _Moment(edge, named, release)
        message = (
            f"{self._notes.quote(node.arguments[0])} is in no `every` or `sporadic`, so it has no release"
        )
        self._notes.error("not-time", message, span_of(node), replacement(span_of(node.name), "start"))
        return None


def _compares(node: tree.Operation) -> bool:
    return node.operators[0].text in MIRRORED and not _without_not(node)


def _index_leaves(node: tree.Expression) -> list[Token]:
    if isinstance(node, tree.Element | tree.Member):
        return tree.leaves_of(node)
    return [leaf for part in tree.parts_of(node) for leaf in _index_leaves(part)]


def _holds_call(node: tree.Expression) -> bool:
    return isinstance(node, tree.Call) or any(map(_holds_call, tree.parts_of(node)))


def _without_not(node: tree.Expression) -> tree.Expression | None:
    """In a property `!` takes in a whole comparison or chain: `!a before b` is `!(a before b)`."""
    if isinstance(node, tree.Prefixed) and node.operator.text == "!":
        return node.operand
    if isinstance(node, tree.Operation) and PRECEDENCE[node.operators[0].text] > PRECEDENCE["&&"]:
        first = _without_not(node.operands[0])
        return first and node._replace(operands=(first, *node.operands[1:]), start=first.start)
    return None


def _links(node: tree.Expression) -> Iterator[tree.Expression]:
    """The parts of a property: its outermost `&&`s and chains, taken apart."""
    node = tree.ungrouped(node)
    if not isinstance(node, tree.Operation) or _without_not(node):
        yield node
    elif node.operators[0].text == "&&":
        for operand in node.operands:
            yield from _links(operand)
    elif node.operators[0].text == "before" or node.operators[0].text in MIRRORED:
        for sign, (left, right) in zip(node.operators, pairwise(node.operands), strict=True):
            yield tree.Operation((left, right), (sign,), left.start, right.end, node.depth)
    else:
        yield node


def _left_out_names(references: list[Named]) -> list[str]:
    names = []
    for level in range(max([named.depth for named in references], default=0)):
        used = {
            name for named in references if level < len(named.written) and (name := named.written[level].name)
        }
        names.append(used.pop() if len(used) == 1 else f"#{level + 1}")
    return names
