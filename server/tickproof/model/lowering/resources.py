"""Mutexes and events: their declarations, and the rules on where they and the sections may be used."""

from collections.abc import Iterator, Sequence
from typing import Literal

from tickproof.model.lowering.constants import Constants
from tickproof.model.lowering.notes import Notes
from tickproof.model.lowering.timings import TimeLowering
from tickproof.model.program import Block, Event, Mutex, Thread, walk
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Diagnostic, Edit, Fix, Related, Span
from tickproof.syntax.lines import Lines
from tickproof.syntax.spelling import error, insertion, quote, replacement, warning
from tickproof.syntax.tree import Token, span_of

Kind = Literal["mutex", "event"]
_Protocol = Literal["plain", "inherit", "ceiling"]
_PROTOCOLS: dict[str, _Protocol] = {"inherit": "inherit", "ceiling": "ceiling", "plain": "plain"}


class Resources:
    def __init__(self, constants: Constants, parsed: tree.Tree) -> None:
        self._constants, self._notes = constants, constants.notes
        self._first_item = parsed.items[0].start if parsed.items else 0
        self.declared: dict[Kind, list[tree.Resource]] = {"mutex": [], "event": []}
        self._numbers: dict[Kind, dict[str, int]] = {"mutex": {}, "event": {}}
        for item in parsed.items:
            if isinstance(item, tree.Resource):
                self._declare("mutex" if item.keyword.text == "mutex" else "event", item)

    def _declare(self, kind: Kind, item: tree.Resource) -> None:
        self._notes.use(kind, item.name, "definition")
        first = self._numbers[kind].setdefault(item.name.text, len(self.declared[kind]))
        self.declared[kind].append(item)
        if (earlier := self.declared[kind][first]) is not item and item.name.text:
            message = f"the {kind} {quote(item.name.text)} is declared twice"
            self._notes.duplicate(message, span_of(item.name), span_of(earlier.name))

    def has(self, kind: Kind, name: str) -> bool:
        return name in self._numbers[kind]

    def number(self, kind: Kind, name: Token) -> int:
        """Its place in the Program, or -1 after an error."""
        self._notes.use(kind, name)
        if self.has(kind, name.text):
            return self._numbers[kind][name.text]
        code, message = f"unknown-{kind}", f"there is no {kind} {quote(name.text)}"
        if kind == "event" and self.has("mutex", name.text):
            self._notes.error(
                code, message, span_of(name), hint=f"take a mutex with `lock {name.text} {{ … }}`"
            )
        elif kind == "mutex" and self.has("event", name.text):
            self._notes.error(code, message, span_of(name), hint="an event is used with `signal` and `wait`")
        elif self._notes.suggest(code, name.text, self._numbers[kind]) or self._notes.may_be_unread(
            name.text
        ):
            self._notes.unknown(code, message, name, self._numbers[kind])
        else:
            line = f"{kind} {name.text}{' inherit' * (kind == 'mutex')};"
            fix = insertion(
                self._first_item, line + Lines(self._notes.text).line_end, f"Declare {quote(line)}"
            )
            self._notes.error(code, message, span_of(name), fix)
        return -1

    def events(self) -> tuple[Event, ...]:
        times = TimeLowering(self._constants)
        return tuple(
            Event(item.name.text, item.value and times.count(item.value, "a capacity", least=1))
            for item in self.declared["event"]
        )

    def mutexes(self, threads: Sequence[Thread]) -> tuple[Mutex, ...]:
        most_urgent: dict[int, Thread] = {}
        for thread in sorted(threads, key=lambda each: each.priority) if self.declared["mutex"] else ():
            for statement in walk(thread.body):
                if isinstance(statement, Block) and statement.mutex is not None:
                    most_urgent[statement.mutex] = thread
        return tuple(
            self._mutex(item, most_urgent.get(number)) for number, item in enumerate(self.declared["mutex"])
        )

    def _mutex(self, item: tree.Resource, most_urgent: Thread | None) -> Mutex:
        name, protocol = item.name.text, self._protocol(item)
        if protocol != "ceiling":
            if item.value and item.word and protocol:
                fix = replacement(Span(item.word.end, item.value.end), "", "Remove the number")
                self._notes.error("misplaced", "only `ceiling` takes a number", span_of(item.value), fix)
            return Mutex(name, protocol or "plain")
        needed = most_urgent.priority if most_urgent else 0
        ceiling = self._constants.evaluate(item.value) if item.value else needed
        if item.value and most_urgent and ceiling is not None and ceiling < needed:
            message = (
                f"this ceiling is below the priority {needed} of `{most_urgent.name}`, which locks the mutex"
            )
            fix = replacement(span_of(item.value), str(needed))
            self._notes.report(warning("low-ceiling", message, span_of(item.value), fix))
        return Mutex(name, protocol, ceiling)

    def _protocol(self, item: tree.Resource) -> _Protocol | None:
        message = "a mutex needs a protocol: `inherit`, `ceiling` or `plain`"
        if item.word is None:
            fixes = [insertion(item.name.end, f" {word}", f"Add `{word}`") for word in _PROTOCOLS]
            self._notes.error("unknown-protocol", message, span_of(item.name), *fixes)
            return None
        if item.word.text not in _PROTOCOLS:
            message += f", not {quote(item.word.text)}"
            self._notes.unknown("unknown-protocol", message, item.word, _PROTOCOLS)
        return _PROTOCOLS.get(item.word.text)


def check_sections(notes: Notes, thread: tree.Thread) -> None:
    for problem in _problems(thread.body, (), thread.keyword.text == "interrupt"):
        notes.report(problem)


def _problems(
    node: tree.Statement, around: tuple[tree.Section, ...], in_handler: bool
) -> Iterator[Diagnostic]:
    if isinstance(node, tree.Section):
        if node.mutex:
            yield from _lock_problems(node, node.mutex.text, around, in_handler)
        around = (*around, node)
    elif isinstance(node, tree.Sleep | tree.EventCall | tree.Every) and node.keyword.text != "signal":
        yield from _blocking_problems(node, around)
    for inner in tree.statements_in(node):
        yield from _problems(inner, around, in_handler)


def _blocking_problems(
    node: tree.Sleep | tree.EventCall | tree.Every, around: tuple[tree.Section, ...]
) -> Iterator[Diagnostic]:
    if section := next((each.keyword for each in reversed(around) if not each.mutex), None):
        message = f"`{node.keyword.text}` cannot stand inside `{section.text}`, which keeps the processor"
        span = Span(node.start, node.head_end if isinstance(node, tree.Every) else node.end)
        related = (Related(span_of(section), "the section begins here"),)
        hint = "end the section before it, or use a `lock`, within which a thread may sleep"
        yield Diagnostic("blocks-in-section", "error", message, span, related, hint)


def _lock_problems(
    node: tree.Section, name: str, around: tuple[tree.Section, ...], in_handler: bool
) -> Iterator[Diagnostic]:
    head = Span(node.start, node.head_end)
    if outer := next((each for each in around if each.mutex and each.mutex.text == name), None):
        related = (Related(Span(outer.start, outer.head_end), "it is taken here"),)
        yield Diagnostic("relock", "error", f"this thread already holds {quote(name)}", head, related)
    if in_handler and not any(each.keyword.text == "critical" for each in around):
        edits = Edit(Span(node.start, node.start), "critical { "), Edit(Span(node.end, node.end), " }")
        message = "a handler cannot block, so it may lock a mutex only inside `critical`, where it spins"
        hint = "on one core, put the thread's side in `critical` and use no mutex"
        yield error("lock-in-handler", message, head, Fix("Put the lock in `critical`", edits), hint=hint)
