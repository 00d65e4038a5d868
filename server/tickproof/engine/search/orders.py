"""Watches for instances that share a variable and run close together, and tries to turn them round."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from tickproof.engine.evidence import Evidence
from tickproof.engine.findings import Conflict, ConflictKey, Instance, Step
from tickproof.engine.ledger import Ledger
from tickproof.engine.machine.history import Event
from tickproof.engine.machine.instructions import Layout
from tickproof.engine.machine.replay import in_order
from tickproof.engine.search.goals import Goal, Run
from tickproof.engine.search.surveys import Meter, Survey

_PAIRS_KEPT = 3  # for each variable and two statements


@dataclass
class _Pair:
    first: Instance
    second: Instance
    run: Run  # in which they come in that order
    goal: Goal


class Orders:
    def __init__(self, known: Ledger, layout: Layout, meter: Meter) -> None:
        self._known = known
        self._layout = layout
        self._meter = meter
        self._pairs: dict[ConflictKey, dict[int, _Pair]] = {}  # by how far the second was from being ready
        self._last_uses: dict[
            Survey, dict[str, dict[int, tuple[Step, bool]]]
        ] = {}  # by variable and statement

    @property
    def goals(self) -> list[Goal]:
        return [pair.goal for pairs in self._pairs.values() for pair in pairs.values()]

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        self._find_pairs(run, events)
        times = run.machine.history.times
        self._meter.spend(len(self._pairs))
        for key, pairs in self._pairs.items():
            for pair in pairs.values():
                first, second = times(pair.first), times(pair.second)
                if first and second and self._is_open(key):
                    pair.goal.offer(first[0] - second[1], run, ((pair.first, True), (pair.second, False)))
                    if second[1] <= first[0]:
                        yield self._conflict(key[0], pair, run)

    def _is_open(self, key: ConflictKey) -> bool:
        return key not in self._known.conflicts

    def _find_pairs(self, run: Run, events: Sequence[Event]) -> None:
        last_uses = self._last_uses.setdefault(run, {}) if isinstance(run, Survey) else {}
        allowed = self._known.program.allowed_conflicts
        for step in events:
            if not isinstance(step, Step):
                continue
            thread, id, _ = step.instance
            statement = self._layout.instructions[thread][id].statement
            for variable in sorted((statement.reads | statement.writes) - allowed):
                uses, writes = last_uses.setdefault(variable, {}), variable in statement.writes
                self._meter.spend(1 + len(uses) // 4)
                for other, (earlier, wrote) in uses.items():
                    if (writes or wrote) and earlier.instance.thread != thread:
                        self._note((variable, min(id, other), max(id, other)), earlier, step, run)
                uses[id] = step, writes

    def _note(self, key: ConflictKey, first: Step, second: Step, run: Run) -> None:
        pairs, distance = self._pairs.setdefault(key, {}), abs(second.ready - first.ready)
        is_new = distance not in pairs and all(pair.first != first.instance for pair in pairs.values())
        if is_new and (len(pairs) < _PAIRS_KEPT or distance < max(pairs)):
            pairs[distance] = _Pair(first.instance, second.instance, run, Goal(partial(self._is_open, key)))
            if len(pairs) > _PAIRS_KEPT:
                del pairs[max(pairs)]

    def _conflict(self, variable: str, pair: _Pair, turned: Run) -> Conflict:
        program = self._known.program
        orders = sorted(
            [(pair.first, pair.second, pair.run), (pair.second, pair.first, turned)], key=lambda each: each[0]
        )
        one, other = (
            in_order(program, program.bound, run.trace(_end(run, second)), first, second)
            for first, second, run in orders
        )
        return Conflict(variable, orders[0][:2], (one, other))


def _end(run: Run, instance: Instance) -> int:
    times = run.machine.history.times(instance)
    assert times
    return times[1]
