"""The right answer for a case. One with an endless loop needs a bound."""

from collections import defaultdict
from functools import cached_property

from tests.oracle.case import Case, Ensure, Every
from tests.oracle.claims import Judge, Judgement
from tests.oracle.layout import Instance
from tests.oracle.machine import Checked, Happened, Responded
from tests.oracle.schedules import Schedules


class Answer:
    """Raises TooBig, at once or when a part is first read, past about `limit` steps."""

    def __init__(self, case: Case, limit: int = 200_000):
        self.case = case
        self.schedules = Schedules(case, limit)
        self.layout = self.schedules.layout
        self.cut = self.schedules.cut
        self.holds = "bounded" if self.cut else "proved"

    def _events(self, kind):
        return (event for event in self.schedules.events if isinstance(event, kind))

    @property
    def safe(self) -> bool:
        """No violation and no conflict."""
        return not (self.failures or self.conflicts or any(found.broken for found in self.judgements))

    @cached_property
    def windows(self) -> dict[Instance, tuple[int, int]]:
        return _extremes((e.instance, e.end) for e in self._events(Happened) if e.kind != "release")

    @cached_property
    def responses(self) -> dict[tuple[int, int], tuple[int, int]]:
        """By thread and id, for each `every` of which an iteration was seen to end."""
        return _extremes(self._events(Responded))

    @cached_property
    def judgements(self) -> list[Judgement]:
        judge = Judge(self.schedules)
        return [judge.judge(claim) for claim in self.case.assertions]

    @cached_property
    def failures(self) -> dict[tuple, tuple[int, ...]]:
        """The first iteration in which each deadline, `ensure` or division can fail."""
        spans = _extremes((e.check, e.iteration) for e in self._events(Checked) if not e.held)
        return {check: first for check, (first, _) in spans.items()}

    @cached_property
    def verdicts(self) -> dict[tuple, str]:
        """By kind, thread and id. A division has one only if it is violated."""
        verdicts = {("ensure", None, index): "vacuous" for index in range(len(self.case.postconditions))}
        for where, node in self.layout.nodes.items():
            if isinstance(node.statement, Ensure):
                verdicts["ensure", *where] = "vacuous"
            if isinstance(node.statement, Every) and node.statement.deadline != "none":
                verdicts["deadline", *where] = "vacuous"
        verdicts |= {event.check: self.holds for event in self._events(Checked)}
        verdicts |= dict.fromkeys(self.failures, "violated")
        for index, found in enumerate(self.judgements):
            status = self.holds if found.settled else "vacuous"
            verdicts["assert", None, index] = "violated" if found.broken else status
        return verdicts

    @cached_property
    def conflicts(self) -> dict[tuple[str, int, int], set[tuple[Instance, Instance]]]:
        """The conflicting instances, the lower thread first, for each variable and pair of statement ids."""
        ran, earlier = defaultdict(set), defaultdict(set)
        for source, target, events in self.schedules.edges:
            ran[target] |= ran[source]
            for event in events:
                if isinstance(event, Happened) and event.kind == "run":
                    earlier[event.instance] |= ran[source]
                    ran[target].add(event.instance)
        used = {where: {name for _, name in node.accesses} for where, node in self.layout.nodes.items()}
        either_way = [(a, b) for a in earlier for b in earlier[a] if a.thread < b.thread and a in earlier[b]]
        conflicts = defaultdict(set)
        for a, b in either_way:
            for name in used[a[:2]] & used[b[:2]]:
                written = any(("write", name) in self.layout.nodes[one[:2]].accesses for one in (a, b))
                if written and not {name, name.partition("[")[0]} & set(self.case.allowed):
                    conflicts[name, a.statement, b.statement].add((a, b))
        return dict(conflicts)

    @cached_property
    def reached(self) -> set[tuple[int, int]]:
        """The thread and id of each timed statement, sleep and `ensure` that some schedule gets through."""
        ensures = {event.check[1:] for event in self._events(Checked) if event.check[0] == "ensure"}
        return ensures | {instance[:2] for instance in self.windows}

    @cached_property
    def unfinished(self) -> set[tuple[int, int]]:
        """The thread and id of each statement that may have more to do where the bound cuts."""
        places = (place for moment in self.schedules.stops.values() for place in moment.places)
        ahead = {item.node for place in places for item in place.todo}
        return {(node.thread, node.id) for outer in ahead for node in outer.walk()}


def _extremes(pairs):
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return {key: (min(values), max(values)) for key, values in groups.items()}
