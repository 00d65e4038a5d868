"""Watches instances that share a variable: for those that overlap, and those that can be turned round."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from tickproof.engine.analysis import Case
from tickproof.engine.evidence import Evidence
from tickproof.engine.findings import Conflict, ConflictKey, Instance, Race, Step
from tickproof.engine.machine.history import Event
from tickproof.engine.machine.replay import in_order, racing
from tickproof.engine.machine.witnesses import under_way
from tickproof.engine.search.goals import Goal, Run
from tickproof.engine.search.plans import Place
from tickproof.engine.search.structure import Structure
from tickproof.engine.search.surveys import Meter, Survey
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.model.program import Timed

_PAIRS_KEPT = 3  # for each variable and two statements
_MOST_KEYS = 200  # that are steered toward


@dataclass
class _Pair:
    first: Instance
    second: Instance
    run: Run  # in which they come in that order
    goal: Goal


class _Pairs:
    """Keeps, for each two statements that share a variable, some instances that run close together."""

    def __init__(self, case: Case, sharing: Sharing, found: Collection[ConflictKey], meter: Meter) -> None:
        self._case = case
        self._sharing = sharing
        self._found = found
        self._meter = meter
        self._pairs: dict[ConflictKey, dict[int, _Pair]] = {}  # by how far apart they became ready
        self._last_uses: dict[Survey, dict[str, dict[int, Step]]] = {}  # by variable and statement
        self._keys: dict[tuple[Place, int], dict[int, list[ConflictKey]]] = {}

    @property
    def goals(self) -> list[Goal]:
        return [pair.goal for pairs in self._pairs.values() for pair in pairs.values()]

    def _is_open(self, key: ConflictKey) -> bool:
        return key not in self._found

    def _open_keys(self, one: Instance, other: Instance) -> list[ConflictKey]:
        if (one[:2], other.thread) not in self._keys:
            by_statement = self._keys[one[:2], other.thread] = {}
            site = self._case.threads[one.thread].sites[one.statement]
            for partner in self._sharing.partners(one.thread, site, [other.thread]):
                by_statement.setdefault(partner.site.statement.id, []).append(partner.key)
        return [
            key for key in self._keys[one[:2], other.thread].get(other.statement, ()) if self._is_open(key)
        ]

    def _are_worth_it(self, first: Instance, second: Instance) -> bool:
        return True

    def _times(self, run: Run) -> Iterator[tuple[ConflictKey, _Pair, tuple[int, int], tuple[int, int]]]:
        times = run.machine.history.times
        self._meter.spend(len(self._pairs))
        for key, pairs in self._pairs.items():
            for pair in pairs.values():
                if self._is_open(key) and (first := times(pair.first)) and (second := times(pair.second)):
                    yield key, pair, first, second

    def _find_pairs(self, run: Run, steps: Sequence[Step]) -> None:
        last_uses = self._last_uses.setdefault(run, {}) if isinstance(run, Survey) else {}
        for step in steps:
            thread, id, _ = step.instance
            statement = self._case.threads[thread].sites[id].statement
            assert isinstance(statement, Timed)
            for variable in sorted(statement.reads | statement.writes):
                uses = last_uses.setdefault(variable, {})
                self._meter.spend(1 + len(uses) // 2)
                for earlier in uses.values():
                    if earlier.instance.thread != thread and earlier.end <= step.start:
                        self._note(earlier, step, run)
                uses[id] = step

    def _note(self, first: Step, second: Step, run: Run) -> None:
        distance = abs(second.ready - first.ready)
        for key in self._open_keys(first.instance, second.instance):
            if key not in self._pairs and (
                len(self._pairs) >= _MOST_KEYS or not self._are_worth_it(first.instance, second.instance)
            ):
                continue
            pairs = self._pairs.setdefault(key, {})
            is_new = distance not in pairs and all(pair.first != first.instance for pair in pairs.values())
            if is_new and (len(pairs) < _PAIRS_KEPT or distance < max(pairs)):
                pairs[distance] = _Pair(
                    first.instance, second.instance, run, Goal(partial(self._is_open, key))
                )
                if len(pairs) > _PAIRS_KEPT:
                    del pairs[max(pairs)]


class Conflicts(_Pairs):
    def __init__(self, case: Case, meter: Meter) -> None:
        super().__init__(case, case.sharing, case.known.conflicts, meter)

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        self._find_pairs(run, [event for event in events if isinstance(event, Step)])
        for key, pair, first, second in self._times(run):
            pair.goal.offer(first[0] - second[1], run, ((pair.first, True), (pair.second, False)))
            if second[1] <= first[0]:
                yield self._conflict(key[0], pair, run)

    def _conflict(self, variable: str, pair: _Pair, turned: Run) -> Conflict:
        program = self._case.program
        orders = [(pair.first, pair.second, pair.run), (pair.second, pair.first, turned)]
        orders.sort(key=lambda order: order[0])
        one, other = (
            in_order(
                program,
                program.bound,
                run.trace((run.machine.history.times(second) or (0, 0))[1]),
                first,
                second,
            )
            for first, second, run in orders
        )
        return Conflict(variable, orders[0][:2], (one, other))


class Races(_Pairs):
    def __init__(self, case: Case, structure: Structure, meter: Meter) -> None:
        super().__init__(case, case.race_sharing, case.known.races, meter)
        self._structure = structure

    def read(self, run: Run, events: Sequence[Event]) -> Iterator[Evidence]:
        steps = [event for event in events if isinstance(event, Step)]
        going: list[Step] = []
        for step in sorted([*steps, *under_way(run.machine)], key=lambda step: step.start):
            if self._uses_variables(step):
                going = [other for other in going if other.end > step.start or not other.finished]
                self._meter.spend(1 + len(going) // 2)
                for other in going:
                    yield from self._races(other, step, run)
                going.append(step)
        self._find_pairs(run, steps)
        for _, pair, first, second in self._times(run):
            is_first = first[1] <= second[0]
            gap = second[0] - first[1] if is_first else first[0] - second[1]
            pair.goal.offer(-gap, run, ((pair.first, is_first), (pair.second, not is_first)))

    def hunts(self) -> Iterator[tuple[Place, list[Place]]]:
        """Each statement with those that may cut into it, until each pair has been found or tried."""
        for thread in self._case.threads:
            for site in thread.sites.values():
                victim = thread.index, site.statement.id
                partners = [
                    each for each in self._sharing.partners(thread.index, site) if self._is_open(each.key)
                ]
                self._meter.spend(len(partners) // 4)
                able = {
                    other
                    for other in {each.thread for each in partners}
                    if self._structure.may_cut_into(other, victim)
                }
                partners = [each for each in partners if each.thread in able]
                while partners:
                    prey = {each.thread: (each.thread, each.site.statement.id) for each in reversed(partners)}
                    yield victim, list(prey.values())
                    tried = set(prey.values())
                    partners = [
                        each
                        for each in partners
                        if self._is_open(each.key) and (each.thread, each.site.statement.id) not in tried
                    ]

    def _are_worth_it(self, first: Instance, second: Instance) -> bool:
        may_cut = self._structure.may_cut_into
        return may_cut(first.thread, second[:2]) or may_cut(second.thread, first[:2])

    def _uses_variables(self, step: Step) -> bool:
        statement = self._case.threads[step.instance.thread].sites[step.instance.statement].statement
        return isinstance(statement, Timed) and bool(statement.reads or statement.writes)

    def _races(self, first: Step, second: Step, run: Run) -> Iterator[Race]:
        if keys := self._open_keys(first.instance, second.instance):
            program, (one, other) = self._case.program, sorted((first.instance, second.instance))
            witness = racing(program, program.bound, run.trace(second.start + 1), one, other)
            yield from (Race(key[0], (one, other), witness) for key in keys)
