"""What each instance computes, as terms over the values that it reads and the results of opaque calls."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate
from math import inf
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Instance
from tickproof.engine.smt.plan.events import Event, Time, constant
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import TRUE
from tickproof.engine.values.execute import Execution
from tickproof.engine.values.terms import Term, Terms, is_boolean
from tickproof.model.code import Expression
from tickproof.model.program import Ensure, Timed


class Read(NamedTuple):
    """A value that depends on the schedule. With no reader, it is read once all threads have ended."""

    variable: str
    reader: Event | None
    writers: list[Event]  # those whose value it can be
    may_be_initial: bool


class Operation(NamedTuple):
    """A bit operation that integer arithmetic cannot state. Its result is any value until it is corrected."""

    operator: str
    left: Term
    right: Term
    matters: str  # if this holds


class Outcome(NamedTuple):
    condition: Term
    divides_by_zero: Term
    written: dict[str, Term]


class _Terms(Terms):
    def __init__(self, unknowns: dict[str, Read | Operation]) -> None:
        super().__init__()
        self._unknowns = unknowns
        self.matters = TRUE

    def binary(self, operator: str, left: Term, right: Term) -> Term:
        both_unknown = not isinstance(left, int) and not (is_boolean(left) and is_boolean(right))
        if isinstance(right, int) or not (operator in ("<<", ">>") or (operator in "&|^" and both_unknown)):
            return super().binary(operator, left, right)
        name = f"bits.{len(self._unknowns)}"
        self._unknowns[name] = Operation(operator, left, right, self.matters)
        return self.input(name)


class _Writers:
    """Those of one variable in one thread, in its order."""

    def __init__(self, events: list[Event]) -> None:
        self.events = events
        self.soonest_ends = list(accumulate((event.end.low for event in reversed(events)), min))[::-1]


class Dataflow:
    """Inputs of the terms are named in `unknowns`, `initial_values` and `call_results`."""

    def __init__(self, plan: Plan, budget: Budget) -> None:
        self.unknowns: dict[str, Read | Operation] = {}
        self.initial_values: dict[str, str] = {}  # the variable of each
        self.call_results: dict[str, tuple[Instance, int]] = {}
        self.outcomes: dict[Event, Outcome] = {}
        self._terms = _Terms(self.unknowns)
        self._given = dict(plan.program.initial_values)
        self._writers: dict[str, list[_Writers]] = {}
        for events in plan.by_thread:
            writers: dict[str, list[Event]] = {}
            for event in events:
                if isinstance(event.node.statement, Timed) and not event.dead:
                    for variable in event.node.statement.writes:
                        writers.setdefault(variable, []).append(event)
            for variable, each in writers.items():
                self._writers.setdefault(variable, []).append(_Writers(each))
        # In the order of time, so that a value which can come from one writer alone is at hand.
        for event in sorted(plan.events, key=lambda event: event.start.low):
            budget.check()
            statement, branch = event.node.statement, event.node.site.branch
            if isinstance(statement, Ensure):
                self.outcomes[event] = self.evaluate(statement.condition, event)
            elif event.timed and not event.dead:
                self.outcomes[event] = self.evaluate(branch.condition if branch else None, event)

    def evaluate(self, condition: Expression | None, event: Event | None) -> Outcome:
        self._terms.matters = event.happened if event else TRUE
        execution = Execution(
            self._terms, lambda name: self._read(name, event), lambda number: self._opaque(event, number)
        )
        timed = event.node.statement if event and isinstance(event.node.statement, Timed) else None
        if timed:
            execution.run(timed.code)
        value = 1 if condition is None else execution.value(condition)
        written = dict(execution.written)
        # A write in an arm that is never taken leaves the value as it was.
        for variable in sorted(timed.writes - written.keys()) if timed else ():
            written[variable] = self._read(variable, event)
        return Outcome(value, execution.divides_by_zero, written)

    def initial(self, variable: str) -> Term:
        if variable in self._given:
            return self._given[variable]
        self.initial_values[name := f"initial.{variable}"] = variable
        return self._terms.input(name)

    def _opaque(self, event: Event | None, number: int) -> Term:
        assert event, "a post-condition holds no call"
        self.call_results[name := f"call.{event.name}.{number}"] = event.node.instance, number
        return self._terms.input(name)

    def _read(self, variable: str, reader: Event | None) -> Term:
        name = f"read.{reader.name if reader else 'last'}.{variable}"
        if name in self.unknowns:
            return self._terms.input(name)
        found = [pair for each in self._writers.get(variable, ()) for pair in _candidates(each, reader)]
        sure = [writer for writer, surely_before in found if surely_before]
        overwritten_until = max((writer.start.low for writer in sure), default=0)
        writers = [writer for writer, _ in found if writer.end.high > overwritten_until]
        if not found:
            return self.initial(variable)
        if len(writers) == 1 and writers[0] in sure and writers[0] in self.outcomes:
            return self.outcomes[writers[0]].written[variable]
        self.unknowns[name] = Read(variable, reader, writers, may_be_initial=not sure)
        return self._terms.input(name)


def moment(reader: Event) -> Time:
    """When it reads: a timed statement as it starts, an `ensure` as the last one in its thread ends."""
    if reader.timed:
        return reader.reads_at
    ends = [last.writes_at if last else constant(0) for last in reader.previous]
    if len(ends) == 1:
        return ends[0]
    return Time(f"moment.{reader.name}", min(end.low for end in ends), max(end.high for end in ends))


def _candidates(writers: _Writers, reader: Event | None) -> Iterator[tuple[Event, bool]]:
    """From the last that can come before the read back to the first that surely does."""
    time = moment(reader) if reader else Time("", inf, inf)
    own = reader is not None and reader.thread == writers.events[0].thread
    if reader and own:
        count = bisect_left(writers.events, reader.node.rank, key=lambda event: event.node.rank)
    else:
        count = bisect_right(writers.soonest_ends, time.high)
    for index in reversed(range(count)):
        writer = writers.events[index]
        surely_before = not writer.optional if own else writer.always and writer.end.high <= time.low
        yield writer, surely_before
        if surely_before:
            return
