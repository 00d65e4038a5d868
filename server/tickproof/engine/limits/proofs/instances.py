"""What the sweep's limits settle of windows, response times, assertions and conflicts."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from itertools import accumulate

from tickproof.engine.budget import Budget, Effort, OutOfBudget
from tickproof.engine.claims.formula import PREFIX_END, Formula, Terms, evaluate
from tickproof.engine.claims.schedules import ONLY_LIMITS
from tickproof.engine.evidence import ResponseOf
from tickproof.engine.findings import ConflictKey, Reach, Window
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.spans import Span
from tickproof.engine.unrolled.threads import NEVER, LoopSite, Node, Site, UnrolledThread
from tickproof.model.program import Sleep, SleepUntil


class Instances:
    """As `Schedules`. Under a bound the limits hold for what happens within it, and for what then waits."""

    exact = False

    def __init__(self, threads: Sequence[UnrolledThread], spans: dict[Node, Span], cut: Reach | None) -> None:
        self.threads, self.spans, self.looked_at = threads, spans, cut

    def windows(self) -> tuple[Window, ...]:
        return tuple(
            Window(node.instance, span.low, int(span.high), False)
            for node, span in self.spans.items()
            if (node.timed or isinstance(node.statement, Sleep | SleepUntil)) and span.may_happen
        )

    def responses(self) -> dict[ResponseOf, tuple[int, int, bool]]:
        """The least and the greatest, and whether every schedule has one."""
        found: dict[ResponseOf, tuple[int, int, bool]] = {}
        for node, span in self.spans.items():
            for every, release in node.releases() if node.timed else ():
                key = ResponseOf(node.thread.index, every.id)
                best, worst, surely = found.get(key, (NEVER, -NEVER, False))
                if _may_be_last(span, node.site.loops, every.id):
                    best = min(best, span.low - release)
                worst = max(worst, int(span.high) - release)
                found[key] = best, worst, surely or (span.certain and not node.optional)
        return {key: (min(best, worst), worst, surely) for key, (best, worst, surely) in found.items()}

    def open_orders(
        self, sharing: Sharing, but_for: Collection[ConflictKey], budget: Budget
    ) -> Iterator[tuple[ConflictKey, Iterator[tuple[Node, Node]]]]:
        """For each two statements that could conflict, the instances whose order the limits leave open."""
        runs: dict[Site, list[Span]] = {}
        for span in sorted(self.spans.values(), key=lambda span: span.low):
            if span.node.timed and span.may_happen:
                runs.setdefault(span.node.site, []).append(span)
        last_starts = {site: [*accumulate((each.last_start for each in runs[site]), max)] for site in runs}

        def pairs(site: Site, other_site: Site) -> Iterator[tuple[Node, Node]]:
            others = runs[other_site]
            for span in runs[site]:
                budget.check()
                for at in range(bisect_left(last_starts[other_site], span.low), len(others)):
                    if others[at].low > span.last_start:
                        break
                    if _may_precede(span, others[at]) and _may_precede(others[at], span):
                        yield span.node, others[at].node

        for _, site, partner in sharing.pairs(but_for):
            if site in runs and partner.site in runs:
                yield partner.key, pairs(site, partner.site)

    def reach(self, thread: int, loop: LoopSite) -> int:
        return loop.count or self._last_iterations.get(loop, 0)

    @cached_property
    def _last_iterations(self) -> dict[LoopSite, int]:
        last: dict[LoopSite, int] = {}
        for node in self.spans:
            for loop, count in zip(node.site.loops, node.instance.iteration, strict=True):
                last[loop] = max(last.get(loop, 0), count)
        return last

    def may_run(self, node: Node) -> bool:
        return node in self.spans

    is_complete = may_run

    def always_happens(self, node: Node) -> bool:
        return node in self.spans and self.spans[node].certain

    def window(self, node: Node, edge: str) -> tuple[int, int] | None:
        span = self.spans[node]
        return (span.first_start, int(span.last_start)) if edge == "start" else (span.low, int(span.high))

    def may_precede(self, first: Node, second: Node) -> bool:
        if first.thread is second.thread:
            return first.rank < second.rank
        one, other = self.spans.get(first), self.spans.get(second)
        return one is not None and (other is None or _may_precede(one, other))

    def are_independent(self, nodes: Sequence[Node]) -> bool:
        return False

    def find(
        self, nodes: Sequence[Node], formula: Formula, must_run: Collection[int], effort: Effort
    ) -> Callable[[], Trace] | None:
        raise OutOfBudget(ONLY_LIMITS)

    def find_without(self, nodes: Sequence[Node], formula: Formula) -> Callable[[], Trace] | None:
        if evaluate(formula, {PREFIX_END: self._last_end}):
            raise OutOfBudget(ONLY_LIMITS)
        return None

    @cached_property
    def _last_end(self) -> int:
        return int(max((span.high for span in self.spans.values()), default=0))

    def extent(self, nodes: Sequence[Node], terms: Terms, effort: Effort) -> tuple[int, int] | None:
        raise OutOfBudget(ONLY_LIMITS)


def _may_precede(first: Span, second: Span) -> bool:
    outranked = second.node.thread.priority > first.node.thread.priority and second.due <= first.first_start
    return first.low <= second.last_start and not outranked


def _may_be_last(span: Span, loops: Sequence[LoopSite], every: int) -> bool:
    """Whether the iteration can end with it: it can unless a timed statement of the same follows at once."""
    depth = 1 + next(at for at, loop in enumerate(loops) if loop.statement.id == every)
    iteration = span.node.instance.iteration[:depth]
    return not all(
        after
        and after.timed
        and after.site.loops[:depth] == loops[:depth]
        and after.instance.iteration[:depth] == iteration
        for after in span.node.after
    )
