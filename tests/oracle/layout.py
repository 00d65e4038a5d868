"""What can be read off a case without running it: its threads, statement ids and instances."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import ceil, inf
from typing import NamedTuple

from tests.oracle.case import (
    Case,
    Either,
    Ensure,
    Every,
    Loop,
    Section,
    Statement,
    Time,
    Timed,
    TimedIf,
    Wait,
    has_no_top,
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
    around: tuple[Statement, ...]  # the loops and sections that it is in, outermost first
    body: tuple[Node, ...]
    otherwise: tuple[Node, ...]

    @cached_property
    def loops(self) -> int:
        return sum(isinstance(outer, Loop | Every) for outer in self.around)

    @property
    def where(self) -> tuple[int, int]:
        return self.thread, self.id

    @cached_property
    def endless(self) -> bool:
        """A loop that is never left."""
        loop = self.statement
        return isinstance(loop, Loop | Every) and loop.count is None and not getattr(loop, "may_stop", False)

    @cached_property
    def folded(self) -> bool:
        """A loop with no count that can go round without end. States give all its iterations the number 0."""
        uncounted = isinstance(self.statement, Loop | Every) and self.statement.count is None
        return uncounted and not any(inner.endless for inner in self.walk() if inner is not self)

    @cached_property
    def timed(self) -> bool:
        return isinstance(self.statement, Timed | TimedIf)

    @cached_property
    def shortest(self) -> int:
        return self.statement.time.low + self.statement.time.per_member * (self.member or 0)

    @cached_property
    def longest(self) -> float:
        return self.statement.time.high + self.statement.time.per_member * (self.member or 0)

    @property
    def times(self) -> range:
        return range(self.shortest, self.longest + 1)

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
                body = self._number(thread.body, member, count(first_id), ())
                self.runners.append(
                    Runner(thread.name, member, priority, body, thread.is_handler, thread.core)
                )
            first_id += len(list(walk(thread.body)))
        everything = [node for runner in self.runners for top in runner.body for node in top.walk()]
        self.nodes = {(node.thread, node.id): node for node in everything}
        folded = [node for node in everything if node.folded]
        # The folded loop that each statement is, or is in.
        self.folds = {inner: loop for loop in folded for inner in loop.walk()}
        # A `loop *` in another loop is begun again and again, so counting its laps numbers nothing in it.
        self.unnumbered = {
            inner for loop in folded if loop.loops and not loop.endless for inner in loop.walk()
        }
        self.forever = case.forever
        waits = (isinstance(each, Wait | Section) or has_no_top(each) for each in statements(case))
        self.open_ended = self.forever or any(waits)  # time may go on without end
        kinds = {type(statement) for statement in statements(case)}
        self.has_timed_if = TimedIf in kinds
        self.checks_values = bool(case.postconditions) or bool(kinds & {Ensure, TimedIf})
        self.code = (case.postconditions, *(node.code for node in everything))
        used = accesses(case.postconditions, None).union(*(node.accesses for node in everything))
        self.variables = sorted({name for _, name in used})

    def _number(self, body, member, ids, around) -> tuple[Node, ...]:
        nodes = []
        for statement in body:
            own_id = next(ids)
            inside = (*around, statement) if isinstance(statement, Loop | Every | Section) else around
            first = self._number(getattr(statement, "body", ()), member, ids, inside)
            second = self._number(getattr(statement, "otherwise", ()), member, ids, inside)
            nodes.append(Node(len(self.runners), member, own_id, statement, around, first, second))
        return tuple(nodes)

    @cached_property
    def patience(self) -> float:
        """A lateness past every deadline, and past any that the case is likely to recover from."""
        if not self.open_ended:
            return inf
        nodes = self.nodes.values()
        times = [node for node in nodes if isinstance(getattr(node.statement, "time", None), Time)]
        spans = [
            ceil(each.period) * ((each.count or 1) + 1)
            + each.jitter
            + (each.deadline if isinstance(each.deadline, int) else 0)
            for each in (node.statement for node in nodes)
            if isinstance(each, Every)
        ]
        return 2 * sum(node.shortest + 2 if node.longest == inf else node.longest for node in times) + max(
            spans, default=0
        )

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
                if times is None and not node.endless:
                    for n in range(1, horizon + 1):
                        unroll(node.body, (*iteration, n), False)
                    return "sometimes"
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
            isinstance(statement, Loop | Every)
            and statement.count != 0
            and not getattr(statement, "may_stop", False)
            and always_takes_time(statement.body)
        )
        or (
            isinstance(statement, Either)
            and all(map(always_takes_time, (statement.body, statement.otherwise)))
        )
        for statement in body
    )
