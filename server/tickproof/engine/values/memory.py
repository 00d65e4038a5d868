"""What the variables hold, as terms over the unknown inputs, and how statements change that."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Literal, Protocol

from tickproof.engine.budget import Budget
from tickproof.engine.findings import CheckKind
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.threads import Node
from tickproof.engine.values.execute import Execution
from tickproof.engine.values.slicing import variables_that_matter, variables_that_vary
from tickproof.engine.values.terms import Term, Terms, inputs_of
from tickproof.model.code import Expression
from tickproof.model.program import Program, Timed

# What values are followed for. With `flags`, a test of any variable that is no flag goes both ways.
Purpose = Literal["flags", "branches", "checks"]


class Solver(Protocol):
    def satisfiable(self, conditions: Sequence[Term], budget: Budget) -> bool: ...

    def inputs(self, conditions: Sequence[Term], budget: Budget) -> dict[str, int] | None: ...


class Memory:
    """`conditions` are what the branches taken say of the inputs. Equal memories are one object."""

    __slots__ = ("conditions", "store")

    def __init__(self, store: tuple[Term, ...], conditions: tuple[Term, ...]) -> None:
        self.store = store
        self.conditions = conditions


class Valuation:
    def __init__(self, program: Program, purpose: Purpose, solver: Solver, budget: Budget) -> None:
        self.with_checks = purpose == "checks"
        self._unfollowed = variables_that_vary(program) if purpose == "flags" else set()
        self.budget = budget
        self._solver = solver
        self._terms = Terms()
        followed = (
            name for name in variables_that_matter(program, self.with_checks) if name not in self._unfollowed
        )
        self._slots = {name: slot for slot, name in enumerate(followed)}
        self._memories: dict[tuple[tuple[Term, ...], frozenset[Term]], Memory] = {}
        self._runs: dict[tuple[Memory, int, int], tuple[tuple[Memory | None, ...], Term]] = {}
        self._failures: dict[tuple[Memory, CheckKind, Expression], bool] = {}
        given = dict(program.initial_values)
        store = tuple(given[name] if name in given else self._terms.input(name) for name in self._slots)
        self.initial = self._memory(store, ())

    def run(self, memory: Memory, node: Node) -> tuple[Memory | None, ...]:
        """The memory after each exit of a timed statement. None if the values rule that exit out."""
        return self._outcome(memory, node)[0]

    def may_divide_by_zero(self, memory: Memory, node: Node) -> bool:
        return self._possible(memory, self._outcome(memory, node)[1])

    def may_fail(self, memory: Memory, kind: CheckKind, condition: Expression) -> bool:
        """Whether the condition of an `ensure` can be false, or can divide by zero."""
        key = memory, kind, condition
        if key not in self._failures:
            self._failures[key] = self._possible(memory, self._faults(memory.store, condition)[kind])
        return self._failures[key]

    def choose_inputs(
        self,
        trace: Trace,
        steps: Iterable[tuple[Node, int]],
        fault: tuple[CheckKind, Expression | None] | None = None,
    ) -> None:
        """Gives the trace inputs with which each step takes its exit, and after which `fault` happens.

        A fault with no condition is a division in the last step.
        """
        store, conditions = self.initial.store, []
        places: dict[str, tuple[Node, int]] = {}
        by_zero: Term = 0
        for number, (node, arm) in enumerate(steps):

            def opaque(index: int, number: int = number, node: Node = node) -> Term:
                places[f"#{number:09}.{index}"] = node, index
                return self._terms.input(f"#{number:09}.{index}")

            store, exits, by_zero = self._execute(store, node, opaque)
            conditions.append(exits[arm])
        if fault:
            kind, condition = fault
            conditions.append(by_zero if condition is None else self._faults(store, condition)[kind])
        for name, value in (self._solver.inputs(conditions, self.budget) or {}).items():
            if name in places:
                trace.inputs[places[name][0].instance, places[name][1]] = value
            else:
                trace.initial_values[name] = value

    def _outcome(self, memory: Memory, node: Node) -> tuple[tuple[Memory | None, ...], Term]:
        key = memory, node.instance.thread, node.instance.statement
        if key not in self._runs:
            # Using the first free names lets a loop that reads inputs come back to the same memory.
            taken = inputs_of((*memory.store, *memory.conditions))
            free = (name for number in count() if (name := f"#{key[1]}.{key[2]}.{number}") not in taken)
            store, exits, by_zero = self._execute(memory.store, node, lambda _: self._terms.input(next(free)))
            possible = [self._possible(memory, condition) for condition in exits]
            afters = tuple(
                self._memory(store, (*memory.conditions, condition) if all(possible) else memory.conditions)
                if is_possible
                else None
                for condition, is_possible in zip(exits, possible, strict=True)
            )
            self._runs[key] = afters, by_zero
        return self._runs[key]

    def _execute(
        self, store: tuple[Term, ...], node: Node, opaque: Callable[[int], Term]
    ) -> tuple[tuple[Term, ...], tuple[Term, ...], Term]:
        """The store after it, the condition for each exit, and the condition for a division by zero."""
        assert isinstance(node.statement, Timed)
        execution = self._execution(store, opaque)
        execution.run(node.statement.code)
        exits: tuple[Term, ...] = (1,)
        if node.site.branch and node.site.branch.condition is not None:
            value = execution.value(node.site.branch.condition)
            is_followed = self._unfollowed.isdisjoint(node.statement.reads)
            exits = (self._terms.truth(value), self._terms.negation(value)) if is_followed else (1, 1)
        after = list(store)
        for name, value in execution.written.items():
            if name in self._slots:
                after[self._slots[name]] = value
        return tuple(after), exits, execution.divides_by_zero

    def _faults(self, store: tuple[Term, ...], condition: Expression) -> dict[CheckKind, Term]:
        execution = self._execution(store, lambda _: 0)
        broken = self._terms.negation(execution.value(condition))
        return {"ensure": broken, "division": execution.divides_by_zero}

    def _execution(self, store: tuple[Term, ...], opaque: Callable[[int], Term]) -> Execution:
        return Execution(
            self._terms, lambda name: store[self._slots[name]] if name in self._slots else 0, opaque
        )

    def _possible(self, memory: Memory, condition: Term) -> bool:
        if isinstance(condition, int):
            return condition != 0
        related = _related(memory.conditions, condition.inputs)
        return self._solver.satisfiable([*related, condition], self.budget)

    def _memory(self, store: tuple[Term, ...], conditions: tuple[Term, ...]) -> Memory:
        if conditions:
            conditions = _related(conditions, inputs_of(store))
        return self._memories.setdefault((store, frozenset(conditions)), Memory(store, conditions))


def _related(conditions: tuple[Term, ...], inputs: frozenset[str]) -> tuple[Term, ...]:
    """Those that say anything about the inputs, even by way of others."""
    while True:
        related = tuple(term for term in conditions if not isinstance(term, int) and term.inputs & inputs)
        wider = inputs | inputs_of(related)
        if wider == inputs:
            return related
        inputs = wider
