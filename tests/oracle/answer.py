"""The right answer for a case."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from math import inf

from tests.oracle.case import Case, Claim, Ensure, Every, Section
from tests.oracle.layout import Instance, Layout, Node
from tests.oracle.ticks.assertions import Judgement
from tests.oracle.ticks.bindings import Binder
from tests.oracle.ticks.code import successors
from tests.oracle.ticks.conflicts import Orders, orders
from tests.oracle.ticks.events import Check, Checked, Counted, Mark, Overlap, Responded
from tests.oracle.ticks.graph import Cost, Graph
from tests.oracle.ticks.machine import Machine
from tests.oracle.ticks.windows import unfold, windows
from tests.oracle.values import counter_tops

LAPS_WITH_WINDOWS = 4  # of an endless loop with no bound


def _shared(a: Node, b: Node, allowed: tuple[str, ...]) -> list[str]:
    """The variables that both use and one writes."""
    both = {name for _, name in a.accesses} & {name for _, name in b.accesses}
    written = (name for name in both if ("write", name) in a.accesses | b.accesses)
    return [name for name in written if not {name, name.partition("[")[0], "*"} & set(allowed)]


def _any_order_will_do(a: Node, b: Node) -> bool:
    held = [{outer.mutex for outer in node.around if isinstance(outer, Section)} - {None} for node in (a, b)]
    exempt = (
        getattr(outer, "kind", "") == "critical" or getattr(outer, "sporadic", False)
        for outer in a.around + b.around
    )
    return bool(held[0] & held[1]) or any(exempt)


class Answer:
    """Raises TooBig, at once or when a part is first read, past about `limit` moves.

    An endless case with no bound is judged forever if it has few enough states. Otherwise it is not `whole`:
    all that the answer says was seen to happen, and there may be more.
    """

    def __init__(self, case: Case, limit: int = 200_000):
        self.case, self.limit = case, limit
        self.layout = layout = Layout(case)
        tops = counter_tops(layout.code, layout.variables) if layout.forever else {}
        self.schedules = Graph(Machine(layout, tops=tops, patience=layout.patience), limit)
        self.whole = self.schedules.whole
        self._cuts = [s for s in self.schedules.states[1:] if s.steps_left == 0 and not s.ended]
        self.cut = bool(self._cuts)
        self.holds = "bounded" if self.cut else "proved"

    @cached_property
    def unbounded(self) -> "Answer":
        return Answer(replace(self.case, bound=None), min(self.limit, 2000)) if self.cut else self

    def events(self, kind) -> list:
        return [event for event in self.schedules.events if type(event) is kind]

    @property
    def safe(self) -> bool:
        """No violation, no conflict and no race."""
        return not (
            self.failures or self.conflicts or self.races or any(found.broken for found in self.judgements)
        )

    @cached_property
    def windows(self) -> dict[Instance, tuple[int, float]]:
        return windows(self.schedules, LAPS_WITH_WINDOWS if self.layout.forever else inf)

    @cached_property
    def response_times(self) -> dict[tuple[int, int], set[int]]:
        """By thread and id, for each `every` of which an iteration was seen to end.

        An infinite time stands for some that are past the layout's `patience`.
        """
        times = defaultdict(set)
        for every, time in self.events(Responded):
            times[every].add(time)
        return dict(times)

    @property
    def responses(self) -> dict[tuple[int, int], tuple[int, int]]:
        return {every: (min(times), max(times)) for every, times in self.response_times.items()}

    @cached_property
    def binder(self) -> Binder:
        return Binder(self.layout)

    def judge(self, claim: Claim) -> Judgement:
        return Judgement(self.schedules, self.binder, claim)

    @cached_property
    def judgements(self) -> list[Judgement]:
        return [self.judge(claim) for claim in self.case.assertions]

    @cached_property
    def failures(self) -> set[Check]:
        """The checks that can fail, other than assertions."""
        return {event.check for event in self.events(Checked) if not event.held}

    @cached_property
    def verdicts(self) -> dict[Check, str]:
        """By kind, thread and id. A division has one only if it is made."""
        verdicts = {("ensure", None, index): "vacuous" for index in range(len(self.case.postconditions))}
        for where, node in self.layout.nodes.items():
            if isinstance(node.statement, Ensure):
                verdicts["ensure", *where] = "vacuous"
            if isinstance(node.statement, Every) and node.statement.deadline != "none":
                verdicts["deadline", *where] = "vacuous"
            if isinstance(node.statement, Section) and node.statement.mutex:
                verdicts["deadlock", None, 0] = self.holds
        verdicts |= {
            ("overflow", None, n): self.holds for n, event in enumerate(self.case.events) if event.capacity
        }
        verdicts |= {event.check: self.holds for event in self.events(Checked)}
        verdicts |= dict.fromkeys(self.failures, "violated")
        for index, found in enumerate(self.judgements):
            status = self.holds if found.settled else "vacuous"
            verdicts["assert", None, index] = "violated" if found.broken else status
        return verdicts

    def is_final(self, check: Check) -> bool:
        """Whether its verdict is the right one, and not just all that was seen."""
        whole = self.judgements[check[2]].whole if check[0] == "assert" else self.whole
        return whole or self.verdicts.get(check) == "violated"

    def first_fault(self, check: Check, cost: Cost) -> float:
        """The least cost of a prefix that was seen to break it."""
        if check[0] == "assert":
            return self.judgements[check[2]].first_fault(cost)
        graph = self.schedules
        failed = {e for e in self.events(Checked) if e.check == check and not e.held}
        moves, spent = (
            {move for move in graph.moves if not failed.isdisjoint(move.events)},
            graph.distances(cost),
        )
        ways = (
            spent[at] + cost(move) for at, own in enumerate(graph.edges) for move, _ in own if move in moves
        )
        return min(ways, default=inf)

    def first_failure(self, check: Check) -> tuple[int, ...]:
        """The first iteration in which a check can fail. Not for an assertion, nor an endless case."""
        graph, loop = self.schedules, self.layout.folds.get(self.layout.nodes.get(check[1:]))
        failed = {e for e in self.events(Checked) if e.check == check and not e.held}
        shown = {m: [e for e in m.events if e in failed or e[:2] == ("lap", loop)] for m in graph.moves}
        _, events = unfold(graph, loop, shown, inf)
        return min(tuple(number or lap for number in event.iteration) for _, _, event, lap in events)

    @cached_property
    def _orders(self) -> dict[tuple[Node, Node], Orders]:
        timed = [node for where, node in self.layout.nodes.items() if node.timed and where in self.reached]
        pairs = [(a, b) for a, b in combinations(timed, 2) if a.thread != b.thread and self.contested(a, b)]
        return {pair: orders(self.schedules, *pair, find_all=not self.layout.forever) for pair in pairs}

    def contested(self, a: Node, b: Node) -> list[str]:
        return [] if _any_order_will_do(a, b) else _shared(a, b, self.case.allowed + self.case.allowed_races)

    @cached_property
    def races(self) -> set[tuple[str, int, int]]:
        """Each variable and pair of statement ids, in rising order."""
        pairs = self.events(Overlap)
        return {
            (name, *sorted((a.id, b.id))) for a, b in pairs for name in _shared(a, b, self.case.allowed_races)
        }

    def counts(self, event: int) -> set[int]:
        return {0} | {count for name, count in self.events(Counted) if name == self.case.events[event].name}

    @cached_property
    def conflicts(self) -> dict[tuple[str, int, int], set[tuple[Instance, Instance]]]:
        """For each variable and pair of statement ids, the conflicting instances, the lower thread first.

        Of an endless case with no bound, only the first are listed.
        """
        conflicts = defaultdict(set)
        for (a, b), found in self._orders.items():
            for name in self.contested(a, b) if found.either_way else ():
                conflicts[name, a.id, b.id] |= found.either_way
        return dict(conflicts)

    @property
    def has_all_conflicts(self) -> bool:
        return self.whole and all(found.whole or found.either_way for found in self._orders.values())

    @cached_property
    def reached(self) -> set[tuple[int, int]]:
        """The thread and id of each statement that some schedule starts or passes."""
        ensures = {event.check[1:] for event in self.events(Checked) if event.check[0] == "ensure"}
        return ensures | {
            m.node.where
            for m in self.events(Mark)
            if not isinstance(m.node.statement, Every) and m.kind != "lap"
        }

    @cached_property
    def awaited(self) -> set[tuple[int, int]]:
        """Likewise, each at which its thread can wait for the processor."""
        places = {place for state in self.schedules.states[1:] for place in state.places}
        return {place.at.node.where for place in places if place.at.node}

    @cached_property
    def unfinished(self) -> set[tuple[int, int]]:
        """Likewise, each that may have more to do where the bound cuts."""
        found = set()
        for thread, walker in enumerate(self.schedules.machine.walkers):
            ahead = list({state.places[thread].pc for state in self._cuts})
            for pc in ahead:
                ahead += [n for n in successors(walker.code, pc) if n not in ahead]
            found |= {walker.code[pc].node.where for pc in ahead if walker.code[pc].node}
        return found
