"""The earliest and latest end of every instance, from the solver alone."""

from collections.abc import Callable, Iterable
from math import inf

from tickproof.engine.budget import Budget
from tickproof.engine.evidence import Windows
from tickproof.engine.findings import Instance, Window
from tickproof.engine.smt.extremes import push, widened
from tickproof.engine.smt.inquiry import Inquiry
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.question import Question
from tickproof.engine.smt.session import Model
from tickproof.engine.smt.text import negation
from tickproof.engine.smt.witnesses import has_happened
from tickproof.model.program import UNLIMITED, Every

# Planning again takes a pass over all events. It pays once a scope is at least this share of them.
_WORTH_PLANNING = 1 / 30


class WindowSearch:
    """Goes forward in time. The windows that it has settled make the formulas for the later ones small."""

    def __init__(self, known: Iterable[Window]) -> None:
        # None if it never happens.
        self.settled: dict[Instance, Window | None] = {each.instance: each for each in known if each.exact}
        self._seen: dict[Instance, tuple[int, int]] = {}
        self._finished = False  # then what is not settled was left out of a plan, and never happens

    @property
    def exact(self) -> tuple[Window, ...]:
        return tuple(filter(None, self.settled.values()))

    def run(self, inquiry: Inquiry, inquire: Callable[[tuple[Window, ...]], Inquiry], budget: Budget) -> None:
        """`inquire` plans again with the windows given. What was settled stays if time runs out."""
        while self._settle_some(inquiry, budget):
            inquiry = inquire(self.exact)
        self._finished = True

    def windows(self, plan: Plan, is_whole: bool) -> Windows:
        """Safe limits stand in for those not settled. Under a bound of our own, what it can cut has none."""
        rows = []
        for events in plan.by_thread:
            for event in (each for each in events if _has_window(each) and (is_whole or each.certain)):
                instance = event.node.instance
                if instance in self.settled:
                    rows.append(self.settled[instance])
                elif not self._finished and event.end.low <= event.end.high:
                    high = min(plan.last_time, UNLIMITED) if event.end.high == inf else event.end.high
                    rows.append(Window(instance, int(event.end.low), int(high), exact=False))
        return Windows(tuple(filter(None, rows)), is_whole)

    def _settle_some(self, inquiry: Inquiry, budget: Budget) -> bool:
        """Whether it stopped for a better plan."""
        plan = inquiry.plan
        events = [
            each for each in plan.events if _has_window(each) and each.node.instance not in self.settled
        ]
        left = sorted(((plan.scope_of(event), event) for event in events), key=lambda pair: pair[0])[::-1]
        while left:
            scope, batch = widened(plan, left[-1][0]), []
            while left and left[-1][0].end <= scope.end:
                batch.append(left.pop()[1])
            with inquiry.solver.question(plan, scope, budget) as question:
                tighter = [self._settle(question, event, batch) for event in batch]
            if left and any(tighter) and scope.size >= plan.whole.size * _WORTH_PLANNING:
                return True
        return False

    def _settle(self, question: Question, event: Event, batch: list[Event]) -> bool:
        """Whether the window is tighter than the plan's."""

        def note(model: Model) -> None:
            for each in batch:
                if has_happened(each, model):
                    end = model.get(each.end.text, 0)
                    low, high = self._seen.get(each.node.instance, (end, end))
                    self._seen[each.node.instance] = min(low, end), max(high, end)

        instance = event.node.instance
        if instance not in self._seen:
            model = question.example(event.happened)
            if model is None:
                question.require(negation(event.happened))
                self.settled[instance] = None
                return False
            note(model)
        low = push(question, event.happened, event.end, -1, self._seen[instance][0], note)
        high = push(question, event.happened, event.end, 1, self._seen[instance][1], note)
        self.settled[instance] = Window(instance, low, high, exact=True)
        return (low, high) != (event.end.low, event.end.high)


def _has_window(event: Event) -> bool:
    return not event.dead and (event.timed or (event.sleeps and not isinstance(event.node.statement, Every)))
