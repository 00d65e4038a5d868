"""From the engine's ids back to what the user wrote, and where."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from tickproof.engine.findings import Check, Instance
from tickproof.model.document import Document
from tickproof.model.paths import loops_around
from tickproof.model.program import Block, Branch, Every, Loop, Program, Statement, Timed, is_unlimited, walk
from tickproof.model.properties import Index, Reference
from tickproof.model.times import format_time
from tickproof.syntax.diagnostic import Span

_LONGEST_QUOTE = 60


class Names:
    """For a Document that has a Program. Lines count from 1."""

    def __init__(self, document: Document) -> None:
        if document.program is None:
            raise ValueError("a text with errors has no statements to name")
        self.document = document
        self.program: Program = document.program
        self._labels: dict[int, str | None] = {}
        self._owners: dict[int, int] = {}
        self._nameless: dict[int, set[int]] = {}
        self._sectioned: dict[int, set[int]] = {}
        self.runs: dict[int, Any] = {}  # for Run.of
        self._lines: dict[int, int] = {}
        self._statements: dict[int, dict[int, Statement]] = {}
        for index, thread in enumerate(self.program.threads):
            if thread.body and thread.body[0].id not in self._owners:
                for statement in walk(thread.body):
                    self._labels[statement.id] = statement.label
                    self._owners[statement.id] = index
        self.has_cores = any(thread.core for thread in self.program.threads)
        self._label_uses = Counter(self._labels.values())

    def time(self, ticks: int) -> str:
        """In the file's units."""
        if is_unlimited(ticks):
            return "no limit"
        return format_time(ticks, self.program.tick_ns)

    def length(self, ticks: int) -> str:
        """Like `time`, but "4 ticks" in a file with no units."""
        return count(ticks, "tick") if self.program.tick_ns is None else self.time(ticks)

    def times(self, low: int, high: int) -> str:
        """`4..6`, or `4` if the two are the same."""
        if is_unlimited(high):
            return f"{self.time(low)}..*"
        return self.time(low) if low == high else f"{self.time(low)}..{self.time(high)}"

    def thread(self, index: int) -> str:
        return self.program.threads[index].name

    def label(self, statement: int) -> str | None:
        return self._labels[statement]

    def owner(self, statement: int) -> int:
        """Its thread, or the first of its family."""
        return self._owners[statement]

    def span(self, statement: int) -> Span:
        """From the label on, less the body of a loop or of a branch."""
        return self.document.places.statements[statement].head

    def line(self, statement: int) -> int:
        """That of its label, if it has one."""
        if statement not in self._lines:
            self._lines[statement] = self.line_of(self.span(statement))
        return self._lines[statement]

    def line_of(self, span: Span) -> int:
        return self.document.lines.position(span.start)[0] + 1

    def statement(self, thread: int, statement: int) -> Statement:
        """As that thread has it. A timed `if` comes as its Branch."""
        if thread not in self._statements:
            everything = list(walk(self.program.threads[thread].body))
            self._statements[thread] = {each.id: each for each in reversed(everything)}
        return self._statements[thread][statement]

    def timed(self, thread: int, statement: int) -> Timed:
        """Of a timed `if`, its test."""
        found = self.statement(thread, statement)
        timed = found.test if isinstance(found, Branch) else found
        assert isinstance(timed, Timed)
        return timed

    def loops_around(self, thread: int, statement: int) -> tuple[Loop | Every, ...]:
        """Outermost first."""
        return loops_around(self.program.threads[thread].body, statement)

    def encloses(self, outer: int, inner: int) -> bool:
        """Whether that loop is around that statement."""
        thread = self._owners[inner]
        return any(loop.id == outer for loop in self.loops_around(thread, inner))

    def is_in_section(self, thread: int, statement: int) -> bool:
        """Whether it is inside a `critical` or an `exclusive`."""
        if thread not in self._sectioned:
            blocks = (each for each in walk(self.program.threads[thread].body) if isinstance(each, Block))
            self._sectioned[thread] = {
                inner.id for block in blocks if block.kind != "lock" for inner in walk(block.body)
            }
        return statement in self._sectioned[thread]

    def short(self, instance: Instance) -> str:
        """For a chart: `l2[3]`. With no label, `t1[3]`, or `t1:4[3]` if the thread has several such."""
        thread, statement, iteration = instance
        name = self.label(statement) or self.thread(thread)
        if self.label(statement) is None and self._unlabelled(thread) != {statement}:
            name += f":{self.line(statement)}"
        return name + "".join(f"[{n}]" for n in iteration)

    def instance(self, instance: Instance) -> str:
        """As an assertion would name it: `l12`, `t1.a`, `c[2].a[3]`. With no label, `t1:4[3]` for line 4."""
        thread = self.thread(instance.thread)
        indexes = "".join(f"[{n}]" for n in instance.iteration)
        label = self.label(instance.statement)
        if label is None:
            return f"{thread}:{self.line(instance.statement)}{indexes}"
        return f"{thread}.{label}{indexes}" if self._needs_thread(thread, label) else label + indexes

    def phrase(self, instance: Instance) -> str:
        """For a sentence: "`l12`", or "line 4 of `t1` (iteration 3)" where there is no label."""
        if self.label(instance.statement) is not None:
            return f"`{self.instance(instance)}`"
        iteration = f" (iteration {', '.join(map(str, instance.iteration))})" if instance.iteration else ""
        return f"line {self.line(instance.statement)} of `{self.thread(instance.thread)}`{iteration}"

    def reference(self, reference: Reference, binding: Mapping[str, int] | None = None) -> str:
        """As it was written, `c[k+1].a[2*m]`, or under a binding of its index names, `c[2].a[4]`."""
        if binding is not None:
            return self.instance(resolve(reference, binding))
        label = self.label(reference.statement) or ""
        indexes = ""
        if not all(_is_implicit(index) for index in reference.iteration):
            indexes = "".join(f"[{_index_text(index)}]" for index in reference.iteration)
        if reference.thread.name is None:
            thread = self.thread(reference.thread.offset)
        elif _is_implicit(reference.thread):
            return label + indexes
        else:
            owner = self._owners[reference.statement]
            family, _, first = self.thread(owner).removesuffix("]").partition("[")
            name, scale, offset = reference.thread.name, reference.thread.scale, reference.thread.offset
            thread = f"{family}[{_index_text(Index(name, scale, offset - owner + int(first)))}]"
        return f"{thread}.{label}{indexes}" if self._needs_thread(thread, label) else label + indexes

    def check_span(self, check: Check) -> Span:
        if check.thread is not None:
            return self.span(check.id)
        places = self.document.places
        if check.kind in ("deadlock", "overflow"):
            return (places.mutexes if check.kind == "deadlock" else places.events)[check.id]
        return (places.assertions if check.kind == "assert" else places.postconditions)[check.id]

    def check_name(self, check: Check) -> str | None:
        """The name of an assertion, a top-level `ensure` or an event, or the label of a statement."""
        if check.thread is not None:
            return self.label(check.id)
        if check.kind == "assert":
            return self.program.assertions[check.id].name
        if check.kind == "overflow":
            return self.program.events[check.id].name
        return None if check.kind == "deadlock" else self.program.postconditions[check.id].name

    def check(self, check: Check) -> str:
        """For a sentence: "assertion `fresh`", "the `ensure` on line 9", "the deadline of `t3`"."""
        name = self.check_name(check)
        line = self.line_of(self.check_span(check))
        if check.kind == "deadline" and check.thread is not None:
            return f"the deadline of `{self.thread(check.thread)}`"
        if check.kind == "division":
            return f"the division on line {line}"
        if check.kind in ("deadlock", "overflow"):
            return "the absence of deadlock" if check.kind == "deadlock" else f"the capacity of `{name}`"
        noun = "assertion" if check.kind == "assert" else "`ensure`"
        return f"{noun} `{name}`" if name else f"the {noun} on line {line}"

    def quote(self, span: Span) -> str:
        """The source on one line, cut short if it is long."""
        text = re.sub(r"\s+", " ", self.document.text[span.start : span.end]).strip().replace("`", "'")
        return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."

    def _unlabelled(self, thread: int) -> set[int]:
        """The ids of its timed statements that have no label."""
        if thread not in self._nameless:
            timed = (each for each in walk(self.program.threads[thread].body) if isinstance(each, Timed))
            self._nameless[thread] = {each.id for each in timed if each.label is None}
        return self._nameless[thread]

    def _needs_thread(self, thread: str, label: str) -> bool:
        return thread.endswith("]") or self._label_uses[label] > 1


def resolve(reference: Reference, binding: Mapping[str, int]) -> Instance:
    def value(index: Index) -> int:
        return index.offset + (0 if index.name is None else index.scale * binding[index.name])

    return Instance(value(reference.thread), reference.statement, tuple(map(value, reference.iteration)))


def _is_implicit(index: Index) -> bool:
    return index.name is not None and index.name.startswith("#")


def _index_text(index: Index) -> str:
    if index.name is None:
        return str(index.offset)
    scaled = {1: index.name, -1: f"-{index.name}"}.get(index.scale, f"{index.scale}*{index.name}")
    return f"{scaled}{index.offset:+}" if index.offset else scaled


def count(number: int, noun: str) -> str:
    """`1 step`, `2,000 steps`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listing(items: list[str], most: int = 4) -> str:
    """`a`, `a and b`, `a, b and c`, `a, b, c and 7 more`."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
