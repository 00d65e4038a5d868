"""Looks for a fault where safe limits leave room for one, in the schedule that keeps an instance waiting.

For tasks with no jitter and no sleeps under `scheduler any`, that schedule reaches the instance's latest end.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice

from tickproof.engine.budget import Budget, Effort, OutOfBudget
from tickproof.engine.claims.formula import EDGES, Formula, Point, evaluate
from tickproof.engine.claims.schedules import ONLY_LIMITS
from tickproof.engine.evidence import Violation
from tickproof.engine.findings import Check, Conflict, ConflictKey
from tickproof.engine.limits.sweep import Limits
from tickproof.engine.limits.sweep_checks import open_orders
from tickproof.engine.machine.replay import broken_check, in_order
from tickproof.engine.machine.simulation import Simulation, Trace
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Program

_TRIES = 3  # for each deadline and each pair of statements


class Postponing:
    """As `Schedules`, its verdicts count only if they are violations."""

    exact = True
    looked_at = None

    def __init__(self, program: Program, limits: Limits, budget: Budget) -> None:
        self._program = program
        self._limits = limits
        self._budget = budget
        self.threads = limits.threads
        self.reach = limits.reach
        self.may_run = limits.may_run
        self.is_complete = limits.is_complete
        self.always_happens = limits.always_happens
        self.window = limits.window
        self.may_precede = limits.may_precede
        self.are_independent = limits.are_independent
        self.find_without = limits.find_without
        self.extent = limits.extent

    def find(
        self, nodes: Sequence[Node], formula: Formula, must_run: Collection[int], effort: Effort
    ) -> Callable[[], Trace] | None:
        for postponed in nodes:
            simulation = self._run(postponed, nodes)
            times = {
                Point(slot, edge): time
                for slot, node in enumerate(nodes)
                for edge, time in zip(EDGES, simulation.times.get(node.instance, ()), strict=False)
            }
            if len(times) == 2 * len(nodes) and evaluate(formula, times):
                return simulation.trace
        raise OutOfBudget(ONLY_LIMITS)

    def missed_deadlines(self, checks: Collection[Check]) -> Iterator[Violation]:
        tries = dict.fromkeys(checks, _TRIES)
        for node, entry in self._limits.entries.items():
            for every, release in node.releases() if node.timed else ():
                check = Check("deadline", node.thread.index, every.id)
                if tries.get(check) and entry.high > release + (every.deadline or 0):
                    tries[check] -= 1
                    simulation = self._run(node, [node])
                    if check in simulation.broken:
                        tries[check] = 0
                        witness = broken_check(self._program, self._program.bound, simulation.trace(), check)
                        yield Violation(check, witness)

    def conflicts(self, sharing: Sharing, known: Collection[ConflictKey]) -> Iterator[Conflict]:
        found = set(known)
        for key, pairs in open_orders(self._limits, sharing, found, self._budget):
            for pair in islice(pairs, _TRIES):
                runs = [self._run(second, pair) for second in pair[::-1]]
                one, other = (node.instance for node in pair)
                orders = [
                    [step.instance for step in run.steps if step.instance in (one, other)] for run in runs
                ]
                if orders == [[one, other], [other, one]]:
                    first, second = (
                        in_order(self._program, self._program.bound, run.trace(), *order)
                        for run, order in zip(runs, orders, strict=True)
                    )
                    found.add(key)
                    yield Conflict(key[0], (one, other), (first, second))
                    break

    def _run(self, postponed: Node, nodes: Sequence[Node]) -> Simulation:
        """Until the nodes have happened, or can no longer."""
        simulation = Simulation(self._program, Trace())
        last = max(self._limits.entries[node].high for node in nodes if node in self._limits.entries)
        while any(node.instance not in simulation.times for node in nodes) and simulation.now <= last:
            self._budget.check()
            if len(simulation.steps) == self._program.bound:
                break
            if not simulation.step_freely(longest=True, postponed=postponed.instance):
                break
        return simulation
