"""What can be read off a case without running it: its threads, statement ids and instances."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple

from tests.oracle.case import (
    Case,
    Either,
    Ensure,
    Every,
    Loop,
    Section,
    Statement,
    Timed,
    TimedIf,
    statements,
    walk,
)
from tests.oracle.values import accesses


class TooBig(Exception):
    """The case needs more work than was allowed."""


class Instance(NamedTuple):
    thread: int
    statement: int
    iteration: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Node:
    """One statement of one thread."""

    thread: int
    member: int | None
    id: int
    statement: Statement
    loops: int  # how many are around it
    body: tuple[Node, ...]
    otherwise: tuple[Node, ...]

    @property
    def where(self) -> tuple[int, int]:
        return self.thread, self.id

    @cached_property
    def endless(self) -> bool:
        return isinstance(self.statement, Loop | Every) and self.statement.count is None

    @cached_property
    def folded(self) -> bool:
        """An endless loop with none inside it. States and events give all its iterations the number 0."""
        return self.endless and sum(inner.endless for inner in self.walk()) == 1

    @cached_property
    def timed(self) -> bool:
        return isinstance(self.statement, Timed | TimedIf)

    @cached_property
    def times(self) -> range:
        low, high, per_member = self.statement.time
        extra = per_member * (self.member or 0)
        return range(low + extra, high + extra + 1)

    @property
    def code(self) -> tuple:
        return getattr(self.statement, "code", ()), getattr(self.statement, "condition", ())

    @cached_property
    def accesses(self) -> set[tuple[str, str]]:
        return accesses(self.code, self.member)

    def walk(self) -> Iterator[Node]:
        yield self
        for inner in self.body + self.otherwise:
            yield from inner.walk()


class Runner(NamedTuple):
    """A thread, or one member of a family."""

    name: str
    member: int | None
    priority: int
    body: tuple[Node, ...]
    is_handler: bool
    core: int


class Layout:
    def __init__(self, case: Case):
        self.case = case
        self.runners: list[Runner] = []
        first_id = 0
        for thread in case.threads:
            for member in range(thread.members[0], thread.members[1] + 1) if thread.members else [None]:
                priority = thread.priority + thread.priority_per_member * (member or 0)
                body = self._number(thread.body, member, count(first_id), 0)
                self.runners.append(
                    Runner(thread.name, member, priority, body, thread.is_handler, thread.core)
                )
            first_id += len(list(walk(thread.body)))
        everything = [node for runner in self.runners for top in runner.body for node in top.walk()]
        self.nodes = {(node.thread, node.id): node for node in everything}
        # The folded loop that each statement is, or is in.
        self.folds = {inner: loop for loop in everything if loop.folded for inner in loop.walk()}
        self.forever = case.forever
        kinds = {type(statement) for statement in statements(case)}
        self.has_timed_if = TimedIf in kinds
        self.checks_values = bool(case.postconditions) or bool(kinds & {Ensure, TimedIf})
        self.code = (case.postconditions, *(node.code for node in everything))
        used = accesses(case.postconditions, None).union(*(node.accesses for node in everything))
        self.variables = sorted({name for _, name in used})

    def _number(self, body, member, ids, loops) -> tuple[Node, ...]:
        nodes = []
        for statement in body:
            own_id = next(ids)
            inside = loops + isinstance(statement, Loop | Every)
            first = self._number(getattr(statement, "body", ()), member, ids, inside)
            second = self._number(getattr(statement, "otherwise", ()), member, ids, inside)
            nodes.append(Node(len(self.runners), member, own_id, statement, loops, first, second))
        return tuple(nodes)

    def unfolded(self, node: Node, iteration: tuple[int, ...], lap: int) -> Instance:
        """The instance, given which iteration its folded loop is in."""
        return Instance(node.thread, node.id, tuple(number or lap for number in iteration))

    def instances(self, horizon: int) -> dict[Instance, bool]:
        """Each instance, with endless loops up to iteration `horizon`, and whether it is sure to come."""
        found = {}

        def unroll(body, iteration, sure):
            """Whether the end of `body` is reached: always, sometimes or never."""
            outcome = "always"
            for node in body:
                sure_here = sure and outcome == "always"
                found[Instance(node.thread, node.id, iteration)] = sure_here
                passed = unroll_inside(node, iteration, sure_here)
                if passed == "never":
                    return "never"
                if passed == "sometimes":
                    outcome = "sometimes"
            return outcome

        def unroll_inside(node, iteration, sure):
            if isinstance(node.statement, Either | TimedIf):
                arms = {unroll(node.body, iteration, False), unroll(node.otherwise, iteration, False)}
                return arms.pop() if len(arms) == 1 else "sometimes"
            if isinstance(node.statement, Section):
                return unroll(node.body, iteration, sure)
            outcome = "always"
            if isinstance(node.statement, Loop | Every):
                times = node.statement.count
                for n in range(1, (horizon if times is None else times) + 1):
                    outcome = unroll(node.body, (*iteration, n), sure and outcome == "always")
                    if outcome == "never":
                        break
                if times is None:
                    return "never"
            return outcome

        for runner in self.runners:
            unroll(runner.body, (), True)
        return found


def always_takes_time(body: tuple[Statement, ...]) -> bool:
    """Whether there is a timed statement on every path, which an endless loop needs."""
    return any(
        isinstance(statement, Timed | TimedIf)
        or (isinstance(statement, Section) and always_takes_time(statement.body))
        or (
            isinstance(statement, Loop | Every) and statement.count != 0 and always_takes_time(statement.body)
        )
        or (
            isinstance(statement, Either)
            and all(map(always_takes_time, (statement.body, statement.otherwise)))
        )
        for statement in body
    )
