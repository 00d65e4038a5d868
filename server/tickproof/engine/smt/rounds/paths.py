"""What holds of a thread's way from one step to the next, whichever round it goes in."""

from collections.abc import Callable

from tickproof.engine.smt.encoding.rules import Numbers, Rule, plus
from tickproof.engine.smt.encoding.structure import taken
from tickproof.engine.smt.encoding.timing import lasts
from tickproof.engine.smt.plan.events import Event, Time, constant
from tickproof.engine.smt.rounds.plan import RoundsEvent, RoundsPlan
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, implies


class Paths:
    def __init__(self, plan: RoundsPlan, numbers: Numbers) -> None:
        self.rules: list[Rule] = []
        self.work: dict[Event, Time] = {}  # how long its thread has had the processor once it is done
        self._follows_statement: dict[Event, str] = {}
        self._follows_pause: dict[Event, str] = {}
        for event in plan.events:
            self.work[event] = self._work_after(event, numbers)
            if event.step or event.is_choice:
                self._note(
                    self._follows_statement,
                    "direct",
                    event,
                    lambda source: source.timed,
                    lambda source: source.is_choice,
                )
            self._note(
                self._follows_pause,
                "paused",
                event,
                lambda source: source.sleeps,
                lambda source: not source.step,
            )

    def is_direct(self, step: RoundsEvent) -> str:
        """Given that its thread reaches it."""
        return TRUE if step.is_direct else self._follows_statement[step] if step.may_be_direct else FALSE

    def has_paused(self, step: RoundsEvent) -> str:
        """Likewise: that it has passed a sleep or a release since the step before."""
        return self._follows_pause[step] if step.may_pause else FALSE

    def _note(
        self,
        known: dict[Event, str],
        kind: str,
        event: Event,
        begins: Callable[[Event], bool],
        carries: Callable[[Event], bool],
    ) -> None:
        """That the way to it passes one event that `begins`, and after it only those that `carry`."""
        ways = [
            TRUE if source and begins(source) else known[source] if source and carries(source) else FALSE
            for source, _ in event.edges
        ]
        known[event] = ways[0]
        if len(set(ways)) > 1:
            known[event] = f"is.{kind}.{event.name}"
            by_edge = any_of(
                both(taken(edge, True), way) for edge, way in zip(event.edges, ways, strict=True)
            )
            self.rules.append(Rule(_BY_ARM, f"(= {known[event]} {by_edge})"))

    def _work_after(self, event: Event, numbers: Numbers) -> Time:
        ways = [self.work[source] if source else constant(0) for source, _ in event.edges]
        before = ways[0]
        if len({way.text for way in ways}) > 1:
            before = Time(f"workbefore.{event.name}")
            for edge, way in zip(event.edges, ways, strict=True):
                self.rules.append(Rule(_BY_ARM, implies(taken(edge, True), f"(= {before.text} {way.text})")))
        if not event.timed:
            return before
        low, _ = numbers.range(event.node)
        if low.low == low.high == event.node.time.high and before.low == before.high:
            return plus(before, low)
        after = Time(f"workafter.{event.name}")
        sentence = "A timed statement needs the processor for its annotated time."
        self.rules.append(Rule(sentence, lasts(before, after, event.node, numbers)))
        return after


_BY_ARM = "What a thread has done before a step is as on the arms that it took."
