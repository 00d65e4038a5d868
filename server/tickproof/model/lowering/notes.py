"""What lowering learns about the text on its way: diagnostics, and where each name is used."""

from collections.abc import Iterable
from dataclasses import replace

from tickproof.model.symbols import Kind, Role, Use
from tickproof.syntax import limits
from tickproof.syntax.diagnostic import Diagnostic, Fix, Related, Span
from tickproof.syntax.spelling import closest, error, quote, replacement
from tickproof.syntax.tree import Expression, Token, Tree, span_of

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
        skipped = [token for token in tree.skipped if token.kind == "NAME"]
        self.uses: list[Use] = [(None, token, "read", None) for token in skipped]
        self._unread = {token.text for token in skipped} | {""}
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
            self.uses.append((kind, name, role, scope))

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
