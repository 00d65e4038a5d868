"""Document symbols: constants, variables, checks, and threads with their labels."""

from collections.abc import Iterable, Iterator, Sequence

from lsprotocol import types
from lsprotocol.types import DocumentSymbol, SymbolKind

from tickproof.lsp.snapshot import Snapshot
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.tree import Token, span_of

_LONGEST_DETAIL = 60


def outline(snapshot: Snapshot) -> list[DocumentSymbol]:
    return list(_symbols(snapshot, snapshot.revision.tree.items))


def flat_outline(snapshot: Snapshot) -> list[types.SymbolInformation]:
    """For a client that takes no hierarchy."""

    def flatten(symbols: Sequence[DocumentSymbol], parent: str | None) -> Iterator[types.SymbolInformation]:
        for symbol in symbols:
            location = types.Location(snapshot.uri, symbol.range)
            yield types.SymbolInformation(location, symbol.name, symbol.kind, container_name=parent)
            yield from flatten(symbol.children or (), symbol.name)

    return list(flatten(outline(snapshot), None))


def _symbols(snapshot: Snapshot, nodes: Iterable[tree.Item | tree.Statement]) -> Iterator[DocumentSymbol]:
    def source(start: int, end: int) -> str:
        return " ".join(snapshot.revision.text[start : min(end, start + 4 * _LONGEST_DETAIL)].split())

    def symbol(
        name: Token, kind: SymbolKind, span: Span, detail: str, *body: tree.Statement
    ) -> Iterator[DocumentSymbol]:
        children = list(_symbols(snapshot, body))
        if not name.text:  # made up by the parser's recovery
            yield from children
            return
        whole = Span(min(span.start, name.start), max(span.end, name.end))
        if len(detail) > _LONGEST_DETAIL:
            detail = detail[: _LONGEST_DETAIL - 1] + "…"
        ranges = snapshot.positions.range(whole), snapshot.positions.range(span_of(name))
        yield DocumentSymbol(name.text, kind, *ranges, detail=detail or None, children=children or None)

    for node in nodes:
        span = span_of(node)
        match node:
            case tree.Constant(name, value):
                yield from symbol(name, SymbolKind.Constant, span, source(value.start, value.end))
            case tree.Variables(declared):
                for place, _ in declared:
                    yield from symbol(tree.name_of(place), SymbolKind.Variable, span_of(place), "")
            case tree.Thread(name=name, body=body):
                yield from symbol(name, SymbolKind.Class, span, source(name.end, body.start), body)
            case tree.Resource(keyword, name):
                kind = SymbolKind.Key if keyword.text == "mutex" else SymbolKind.Event
                yield from symbol(name, kind, span, source(name.end, span.end - 1))
            case tree.Claim(keyword, name, condition):
                detail = source(condition.start, condition.end)
                yield from symbol(name or keyword, SymbolKind.Boolean, span, detail)
            case tree.Labelled(name, body):
                yield from symbol(name, SymbolKind.Method, span, source(*_head(body)), body)
            case tree.Block(statements):
                yield from _symbols(snapshot, statements)
            case tree.Loop() | tree.Every() | tree.Section():
                yield from _symbols(snapshot, node.body.statements)
            case tree.Annotated():
                yield from _symbols(snapshot, (node.body,))
            case tree.If(_, then, otherwise):
                yield from _symbols(snapshot, (then,) if otherwise is None else (then, otherwise))


def _head(statement: tree.Statement) -> tuple[int, int]:
    end: int = statement.head_end if isinstance(statement, tree.Headed | tree.If) else statement.end
    return statement.start, end
