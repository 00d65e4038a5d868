"""Lowers `age(a, b, c) <= 20` and `reaction(a, b, c) <= 20`."""

from tickproof.model.lowering.constants import Constants
from tickproof.model.lowering.notes import Notes
from tickproof.model.lowering.operators import MIRRORED
from tickproof.model.lowering.references import Resolver
from tickproof.model.program import Timed, walk
from tickproof.model.properties import DataPath
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.spelling import replacement
from tickproof.syntax.tree import span_of

CHAINS = ("age", "reaction")


def is_chain(node: tree.Expression) -> bool:
    node = tree.ungrouped(node)
    return isinstance(node, tree.Call) and node.name.text in CHAINS and not node.method


def data_path(constants: Constants, resolver: Resolver, node: tree.Operation) -> DataPath | None:
    """`node` is one comparison, with a chain on either side."""
    notes, sign = constants.notes, node.operators[0].text
    call, limit = map(tree.ungrouped, node.operands)
    if not is_chain(call):
        sign, call, limit = MIRRORED[sign], limit, call
    assert isinstance(call, tree.Call)
    word = call.name.text
    links = [link for argument in call.arguments if (link := _link(notes, resolver, argument))]
    if len(call.arguments) < 2:
        notes.error(
            "not-time", f"`{word}` takes two or more labels, as in `{word}(sample, act)`", span_of(call)
        )
    constant = constants.evaluate(limit)
    if constant is None or len(links) < max(len(call.arguments), 2):
        return None
    return DataPath("age" if word == "age" else "reaction", tuple(links), sign, constant)


def _link(notes: Notes, resolver: Resolver, node: tree.Expression) -> tuple[int, int] | None:
    """A statement's thread and id."""
    named = resolver.resolve(node, "start")
    if named is None:
        return None
    node = tree.ungrouped(node)
    place = node.label if isinstance(node, tree.Member) else node
    assert isinstance(place, tree.Token | tree.Element)
    label = tree.name_of(place)
    if named.written or named.thread.name:
        message = "a chain names statements of single threads, and covers all their instances"
        fixes = [replacement(Span(label.end, place.end), "", "Remove the index")] if named.written else []
        notes.error("wrong-indexes", message, span_of(node), *fixes)
        return None
    body = resolver.bodies[named.thread.offset]
    if not any(isinstance(each, Timed) and each.label == label.text for each in walk(body)):
        message = f"{notes.quote(node)} is not a timed statement, so no data passes through it"
        notes.error("untimed-label", message, span_of(node))
        return None
    return named.thread.offset, named.statement
