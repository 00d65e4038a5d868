"""What lowering learns about the text on its way: diagnostics, and where each name is used."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from tickproof.model.document import Occurrence, Symbol
from tickproof.syntax import limits
from tickproof.syntax.diagnostic import Diagnostic, Fix, Related, Span
from tickproof.syntax.spelling import closest, error, quote, replacement
from tickproof.syntax.tree import Expression, Token, Tree, span_of

Kind = Literal["constant", "thread", "label", "variable", "function", "index", "check"]
Role = Literal["definition", "read", "write"]

_MOST_SUGGESTIONS = 20


class Notes:
    """A family's body is lowered once for each thread, so all of this may be told more than once."""

    def __init__(self, text: str, tree: Tree) -> None:
        self.text = text
        self.damaged = bool(tree.errors)
        self.recording = True
        self._guesses = tree.guesses
        self._diagnostics = {
            (diagnostic.code, diagnostic.span): diagnostic for diagnostic in tree.diagnostics
        }
        self._uses: dict[tuple[Kind, str, Span | None], dict[int, Occurrence]] = {}
        self._skipped = [token for token in tree.skipped if token.kind == "NAME"]
        self._unread = {token.text for token in self._skipped} | {""}
        self._suggestions: dict[tuple[str, str], str | None] = {}

    @classmethod
    def aside(cls) -> "Notes":
        """For work whose findings are not about the text."""
        return cls("", Tree())

    @property
    def has_errors(self) -> bool:
        return any(diagnostic.severity == "error" for diagnostic in self._diagnostics.values())

    def quote(self, node: Expression) -> str:
        return quote(self.text[node.start : node.end])

    def report(self, diagnostic: Diagnostic) -> None:
        start, end = diagnostic.span
        if not any(start <= guess.end and guess.start <= end for guess in self._guesses):
            self._diagnostics.setdefault((diagnostic.code, diagnostic.span), diagnostic)

    def error(self, code: str, message: str, span: Span, *fixes: Fix, hint: str | None = None) -> None:
        self.report(error(code, message, span, *fixes, hint=hint))

    def duplicate(self, message: str, span: Span, earlier: Span) -> None:
        self.report(Diagnostic("duplicate", "error", message, span, (Related(earlier, "the first is here"),)))

    def may_be_unread(self, name: str) -> bool:
        """Whether a syntax error could hide where the name is defined or written."""
        return name in self._unread

    def suggest(self, code: str, name: str, candidates: Iterable[str]) -> str | None:
        if (code, name) not in self._suggestions and len(self._suggestions) < _MOST_SUGGESTIONS:
            self._suggestions[code, name] = closest(name, candidates)
        return self._suggestions.get((code, name))

    def unknown(
        self, code: str, message: str, name: Token, candidates: Iterable[str], hint: str | None = None
    ) -> None:
        span = span_of(name)
        if self.may_be_unread(name.text) or (code, span) in self._diagnostics:
            return
        if meant := self.suggest(code, name.text, candidates):
            self.error(code, f"{message}; did you mean `{meant}`?", span, replacement(span, meant))
        else:
            self.error(code, message, span, hint=hint)

    def use(self, kind: Kind, name: Token, role: Role = "read", scope: Span | None = None) -> None:
        if self.recording and name.text:
            uses = self._uses.setdefault((kind, name.text, scope), {})
            uses[name.start] = Occurrence(Span(name.start, name.end), role)

    def is_variable(self, name: str) -> bool:
        return ("variable", name, None) in self._uses

    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """In the order of the text, with no more errors or warnings than anyone would read."""
        ordered = sorted(self._diagnostics.values(), key=lambda diagnostic: diagnostic.span)
        errors = [diagnostic for diagnostic in ordered if diagnostic.severity == "error"]
        others = [diagnostic for diagnostic in ordered if diagnostic.severity != "error"]
        for kind, found in (("errors", errors), ("warnings", others)):
            if len(found) > limits.ERRORS:
                message = f"there are more {kind} from here on; only the first {limits.ERRORS} are shown"
                last = replace(
                    found[limits.ERRORS], code="limit", message=message, related=(), hint=None, fixes=()
                )
                found[limits.ERRORS :] = [last]
        return tuple(sorted(errors + others, key=lambda diagnostic: diagnostic.span))

    def symbols(self, values: dict[str, int | None]) -> tuple[Symbol, ...]:
        self._adopt_skipped()
        symbols = [
            Symbol(
                kind,
                name,
                scope,
                tuple([uses[start] for start in sorted(uses)]),
                values.get(name) if kind == "constant" else None,
            )
            for (kind, name, scope), uses in self._uses.items()
        ]
        return tuple(sorted(symbols, key=lambda symbol: symbol.occurrences[0].span))

    def _adopt_skipped(self) -> None:
        """A name in text that could not be read goes to the likeliest symbol, so that a rename finds it."""
        known: dict[str, list[tuple[Kind, Span | None]]] = {}
        for kind, name, scope in self._uses if self._skipped else ():
            known.setdefault(name, []).append((kind, scope))
        for token in self._skipped:
            if choices := known.get(token.text, [])[: limits.ERRORS]:
                kind, scope = min(choices, key=lambda choice: _distance(choice[1], token))
                self.use(kind, token, scope=scope)


def _distance(scope: Span | None, token: Token) -> int:
    return 1 if scope is None else 0 if scope.start <= token.start < scope.end else 2
