"""Completion. It goes by the tokens before the cursor, since the text is seldom valid while it is typed."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence

from lsprotocol import types
from lsprotocol.types import CompletionItem, CompletionItemKind

from tickproof.lsp.snapshot import Snapshot
from tickproof.model.document import Symbol
from tickproof.syntax.lexer import OPENERS
from tickproof.syntax.tree import Token

_ITEM_SNIPPETS = {
    "thread": "thread ${1:name} {\n\t$0\n}",
    "thread family": "thread ${1:name}[${2:k} in ${3:1}..${4:4}] {\n\t$0\n}",
    "const": "const ${1:NAME} = ${2:1};",
    "assert": "assert ${1:a} before ${2:b};",
    "assert latency": "assert end(${1:b}) - start(${2:a}) <= ${3:10};",
    "ensure": "ensure ${1:condition};",
    "assert age": "assert age(${1:a}, ${2:b}) <= ${3:10};",
    "allow conflict": "allow conflict ${1:variable};",
    "allow race": "allow race ${1:variable};",
    "scheduler": "scheduler ${1|priority,preemptive,preemptive unsliced,any|};",
    "interrupt": "interrupt ${1:name} priority ${2:1} {\n\t$0\n}",
    "mutex": "mutex ${1:name} ${2|inherit,ceiling,plain|};",
    "queue": "event ${1:name} capacity ${2:8};",
}
_STATEMENT_SNIPPETS = {
    "timed statement": "${1:label}: @${2:1} ${3:skip};",
    "sleep": "sleep(${1:1});",
    "sleep_until": "sleep_until(${1:10});",
    "loop": "loop ${1:5} {\n\t$0\n}",
    "every": "every ${1:10} offset ${2:0} {\n\t$0\n}",
    "sporadic": "sporadic ${1:10} {\n\t$0\n}",
    "lock": "lock ${1:mutex} {\n\t$0\n}",
    "critical": "critical {\n\t$0\n}",
    "exclusive": "exclusive {\n\t$0\n}",
    "if": "if (*) {\n\t$0\n}",
    "ensure": "ensure ${1:condition};",
}
_ITEM_WORDS: tuple[str, ...] = (
    "thread",
    "const",
    "var",
    "assert",
    "ensure",
    "allow",
    "scheduler",
    "bound",
    "tick",
)
_ITEM_WORDS += ("interrupt", "mutex", "event")
_STATEMENT_WORDS = ("sleep", "sleep_until", "loop", "every", "if", "else", "ensure", "skip", *sorted(OPENERS))
_CLAUSES = {
    "every": ("offset", "jitter", "deadline", "times", "late"),
    "sporadic": ("offset", "deadline", "times"),
}
_KINDS = {
    "constant": CompletionItemKind.Constant,
    "thread": CompletionItemKind.Class,
    "label": CompletionItemKind.Field,
    "variable": CompletionItemKind.Variable,
    "function": CompletionItemKind.Function,
    "index": CompletionItemKind.TypeParameter,
    "mutex": CompletionItemKind.Struct,
    "event": CompletionItemKind.Event,
}


def completions(snapshot: Snapshot, offset: int, with_snippets: bool) -> list[CompletionItem]:
    tree = snapshot.revision.tree
    for comment in tree.comments:
        if comment.start < offset < comment.end or (offset == comment.end and comment.text.startswith("//")):
            return []
    before = list(tree.tokens[: bisect_left(tree.tokens, offset, key=lambda token: token.start)])
    if before and before[-1].kind == "LITERAL" and offset <= before[-1].end:
        return []
    in_word = before and before[-1].end >= offset and re.match(r"\w", before[-1].text)
    if in_word and before.pop().kind == "NUMBER":
        return []
    in_thread, phrase = _context(before)
    offers = _Offers(snapshot, offset, with_snippets)
    return list(_in_thread(offers, phrase) if in_thread else _at_top_level(offers, phrase))


def _context(before: Sequence[Token]) -> tuple[bool, list[Token]]:
    """Whether the cursor is in a thread, and the tokens so far of its item or statement, less the label."""
    depth = start = 0
    for index, token in enumerate(before):
        if token.kind in ("{", "}", ";"):
            depth, start = max(depth + {"{": 1, "}": -1, ";": 0}[token.kind], 0), index + 1
        elif token.kind in ("thread", "interrupt", "assert", "const", "var"):  # even if a `}` is missing
            depth, start = 0, index
    phrase = list(before[start:])
    labelled = depth > 0 and len(phrase) > 1 and phrase[1].kind == ":"
    return depth > 0, phrase[2:] if labelled else phrase


class _Offers:
    def __init__(self, snapshot: Snapshot, offset: int, with_snippets: bool) -> None:
        self._symbols = snapshot.document.symbols
        self._offset, self._with_snippets = offset, with_snippets

    def names(self, *kinds: str) -> Iterator[CompletionItem]:
        found = {each.name: each for each in self._symbols if each.kind in kinds and self._is_in_reach(each)}
        return map(_name_item, found.values())

    def labels_of(self, thread: str) -> Iterator[CompletionItem]:
        places = [
            occurrence.span.start
            for symbol in self._symbols
            if symbol.kind == "thread" and symbol.name == thread
            for occurrence in symbol.occurrences
            if occurrence.role == "definition"
        ]
        for symbol in self._symbols:
            scope = symbol.scope
            if symbol.kind == "label" and scope and any(scope.start <= at < scope.end for at in places):
                yield _name_item(symbol)

    def snippets(self, snippets: dict[str, str]) -> Iterator[CompletionItem]:
        for label, body in snippets.items() if self._with_snippets else ():
            preview = re.sub(r"\$\{\d[:|](\w+)[^}]*\}", r"\1", body).replace("\n\t$0\n", " … ")
            yield CompletionItem(
                label,
                kind=CompletionItemKind.Snippet,
                detail=preview,
                insert_text=body,
                insert_text_format=types.InsertTextFormat.Snippet,
            )

    def _is_in_reach(self, symbol: Symbol) -> bool:
        first = symbol.occurrences[0].span
        if len(symbol.occurrences) == 1 and first.start <= self._offset <= first.end:
            return False  # the word being typed
        if symbol.kind == "label" or symbol.scope is None:
            return True
        return symbol.scope.start <= self._offset <= symbol.scope.end


def _name_item(symbol: Symbol) -> CompletionItem:
    detail = symbol.kind if symbol.value is None else f"constant, {symbol.value}"
    return CompletionItem(symbol.name, kind=_KINDS[symbol.kind], detail=detail)


def _words(*words: str) -> Iterator[CompletionItem]:
    return (CompletionItem(word, kind=CompletionItemKind.Keyword) for word in words)


def _at_top_level(offers: _Offers, phrase: list[Token]) -> Iterator[CompletionItem]:
    match [token.text for token in phrase]:
        case []:
            yield from _words(*_ITEM_WORDS)
            yield from offers.snippets(_ITEM_SNIPPETS)
        case ["assert", *inner, "."]:
            yield from offers.labels_of(_owner(inner))
        case ["assert", *inner] if inner.count("[") > inner.count("]"):
            yield from offers.names("index", "constant")
        case ["assert", *_]:
            yield from offers.names("label", "thread", "constant")
            yield from _words("before", "start", "end", "release", "age", "reaction")
        case ["ensure", *_]:
            yield from offers.names("variable", "constant")
        case ["allow"]:
            yield from _words("conflict", "race")
        case ["allow", *_] | ["var"] | ["var", *_, ","]:
            yield from offers.names("variable")
        case ["scheduler"]:
            yield from _words("any", "priority", "preemptive")
        case ["scheduler", "preemptive"]:
            yield from _words("unsliced")
        case ["mutex", _]:
            yield from _words("inherit", "ceiling", "plain")
        case ["event", _]:
            yield from _words("capacity")
        case (
            ["thread" | "interrupt" | "const" | "mutex" | "event"]
            | ["thread" | "interrupt", _, "["]
            | [*_, "."]
        ):
            pass
        case ["thread" | "interrupt", _, "[", _]:
            yield from _words("in")
        case ["thread" | "interrupt", _, *rest] if _may_take_trait(rest):
            yield from _words(*(trait for trait in ("priority", "core") if trait not in rest))
        case _:
            yield from offers.names("constant", "index")


def _may_take_trait(words: list[str]) -> bool:
    """Of those after a thread's name."""
    is_whole = not words or (words[-1] not in ("priority", "core") and re.match(r"[\w\])]", words[-1]))
    return bool(is_whole) and words.count("[") == words.count("]")


def _owner(words: list[str]) -> str:
    """The name before the last index, if there is one: `c` in `a before c[k+1]`."""
    depth = 0
    for word in reversed(words):
        depth += (word == "]") - (word == "[")
        if depth == 0 and word != "[":
            return word
    return ""


def _in_thread(offers: _Offers, phrase: list[Token]) -> Iterator[CompletionItem]:
    match words := [token.text for token in phrase]:
        case []:
            yield from _words(*_STATEMENT_WORDS)
            yield from offers.snippets(_STATEMENT_SNIPPETS)
            yield from offers.names("variable", "function")
        case [*_, "." | "->"] | ["lock" | "signal" | "wait", _] if words[-1] not in ("=", "("):
            pass
        case ["lock"]:
            yield from offers.names("mutex")
        case ["signal" | "wait"]:
            yield from offers.names("event")
        case ["every", *_, "late"]:
            yield from _words("catch_up", "skip", "shift")
        case ["every" | "sporadic" as loop, *clauses]:
            yield from offers.names("constant", "index")
            if clauses[-1:] == ["deadline"]:
                yield from _words("none")
            elif clauses and clauses[-1] not in _CLAUSES[loop]:
                yield from _words(*(clause for clause in _CLAUSES[loop] if clause not in clauses))
        case ["sleep" | "sleep_until" | "loop", *_] | ["@"] | [*_, ".."]:
            yield from offers.names("constant", "index")
        case ["//@", *_] if "@//" not in words:
            yield from offers.names("constant", "index")
        case ["@", _] | ["@", _, "..", _] | [*_, "@//"]:
            yield from _words("skip", "if")
            yield from offers.names("variable", "function")
        case _:
            yield from offers.names("variable", "function", "constant", "index")
