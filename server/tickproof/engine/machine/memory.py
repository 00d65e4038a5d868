"""What the variables hold in one schedule."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING

from tickproof.engine.findings import Instance
from tickproof.engine.machine.arithmetic import Run, Value
from tickproof.model.code import Code, Expression
from tickproof.model.program import Program

if TYPE_CHECKING:
    from tickproof.engine.machine.habits import Chooser


class Memory:
    def __init__(self, program: Program) -> None:
        self.store: dict[str, Value] = {}
        self.initial_values: dict[str, int] = {}  # those that were read
        self.lost_a_value = False  # it grew too large, so branches may have gone the wrong way
        self._given = dict(program.initial_values)

    def copy(self) -> Memory:
        twin = copy(self)
        twin.store, twin.initial_values = dict(self.store), dict(self.initial_values)
        return twin

    def run(
        self,
        code: tuple[Code, ...],
        condition: Expression | None,
        instance: Instance | None,
        chooser: Chooser,
    ) -> tuple[Run, Value]:
        """With the value of the condition after the code, which is 1 if there is none."""

        def read(variable: str) -> Value:
            if variable in self.store:
                return self.store[variable]
            if variable not in self.initial_values:
                given = self._given.get(variable)
                self.initial_values[variable] = chooser.initial_value(variable) if given is None else given
            return self.initial_values[variable]

        run = Run(read, lambda number: chooser.input(instance, number) if instance else 0)
        run.run(code)
        value = 1 if condition is None else run.value(condition)
        self.store.update(run.written)
        self.lost_a_value |= run.lost_a_value
        return run, value
