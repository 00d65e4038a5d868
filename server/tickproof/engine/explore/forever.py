"""Checks an endless program that has no bound: forever if its states recur, else as deep as it can."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

from tickproof.engine.board import VALUE_KINDS, Board
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.checks import cut_by, only_faults
from tickproof.engine.explore import glance
from tickproof.engine.explore.episodes.analysis import check_task_set
from tickproof.engine.explore.episodes.schedules import Episodes
from tickproof.engine.explore.explorer import MOST_WINDOWS, Explorer, Plan
from tickproof.engine.explore.graph.graph import OUT_OF_WORK, Graph
from tickproof.engine.explore.graph.jobs import NEVER
from tickproof.engine.explore.questions.watch import Effort
from tickproof.engine.explore.recurrence.lasting_orders import no_later_conflict
from tickproof.engine.explore.recurrence.symmetry import ANY_SHIFT, Symmetry
from tickproof.engine.findings import Check, Response, Verdict
from tickproof.engine.limits.sweep import Limits
from tickproof.engine.limits.sweep_checks import limit_responses
from tickproof.engine.unrolled.threads import unroll

# Each round starts afresh with more work, so that early faults and short recurrences are seen at once.
_FIRST_WORK, _GROWTH = 4_000, 8
_WORK_PER_SECOND = 30_000
_ENOUGH = 32_000  # to look for more, where the answer is already a fault or is wanted quickly
_ENOUGH_TO_CLOSE = 256_000
_WIDE = 20  # states for each step of depth

_NO_RECURRENCE = "no recurrence of the program's states was found"
_OUT_OF_STEP = "the states recur, but not with the iterations that it names in step"
_UNCOVERED_FORM = "an assertion of this form cannot be carried over from one recurrence to the next"
_ORDER_MAY_CHANGE = (
    "the states recur, but that does not fix the order of the statements that share a variable"
)


class Forever:
    def __init__(self, explorer: Explorer, board: Board, timeout: float, budget: Budget) -> None:
        self._explorer = explorer
        self._board = board
        self._budget = budget
        self._most_work = max(_FIRST_WORK, timeout * _WORK_PER_SECOND)
        self._values = explorer.timing_values
        self._shown: tuple[bool, int] = (False, -1)
        self._safe: dict[tuple[int, ...], Response] = {}
        self._response_depth: int | None = None

    def check(self) -> None:
        board, explorer = self._board, self._explorer
        episodes, whole = explorer.episodes(self._most_work, self._budget.share(0.6), self._glance)
        if episodes and whole:
            check_task_set(explorer, board, episodes, self._budget)
            self._shown = True, NEVER
            if not board.undecided("assert", "deadline") and board.conflict_search == "proved":
                return
        elif episodes:
            self._most_work = min(self._most_work, _ENOUGH)  # one graph of it all would be larger still
            self._glance()
            self._read_part(episodes)
        self._explore_in_rounds()

    def _explore_in_rounds(self) -> None:
        board = self._board
        base: Graph | None = None
        checks: Graph | None = None
        work: float = _FIRST_WORK
        while True:
            if base is None or (base.stopped == OUT_OF_WORK and self._wants_timing()):
                base = self._graph(Plan(self._values, work, ANY_SHIFT))
                self._show(base)
                self._judge_local(board.undecided("deadline"), base)
            self._judge_assertions(base, work)
            self._judge_conflicts(base, work)
            if self._explorer.has_timed_if and not base.closed:
                self._judge_without_values(work)
            if board.undecided(*VALUE_KINDS) and (checks is None or checks.stopped == OUT_OF_WORK):
                checks = self._graph(Plan("checks", work, ANY_SHIFT))
                self._judge_local(board.undecided(*VALUE_KINDS), checks)
            if not base.closed and work > _FIRST_WORK:
                self._glance(is_wide=base.states > _WIDE * (base.depth or 0))
            limit = self._limit(base)
            if work >= limit or self._budget.spent:
                return
            work = work * _GROWTH if work * _GROWTH * 2 <= limit else limit

    def _glance(self, is_wide: bool = True) -> None:
        """A wide graph does not get far, so faults are also looked for in a few long schedules."""
        board, explorer = self._board, self._explorer
        with suppress(OutOfBudget):
            self._note_limits(explorer.response_limits(self._budget.share(0.1)))
        if is_wide:
            glance.try_some_schedules(explorer, board, self._budget)

    def _read_part(self, episodes: Episodes) -> None:
        """Some episodes have too many states, but safe limits over one cycle hold for all."""
        board, budget = self._board, self._budget
        for graph in episodes.graphs.values():
            glance.read_faults(self._explorer, board, graph, budget)
        with suppress(OutOfBudget):
            if len(episodes.calendar.starts) <= MOST_WINDOWS:
                part = episodes.calendar.finite_part(board.program)
                limits = Limits(unroll(part), None, episodes.windows(None), budget.share(0.4))
                board.windows, self._shown = limits.windows(), (False, NEVER)
                self._note_limits(limit_responses(part, limits))
                glance.read_faults_and_orders(board, limits, None, budget)

    def _note_limits(self, responses: Iterable[Response]) -> None:
        for response in responses:
            known = self._safe.setdefault(response[:2], response)
            if (response.worst or 0) < (known.worst or 0):
                self._safe[response[:2]] = response
        self._show_responses(self._board.responses or tuple(self._safe.values()), self._response_depth)
        glance.read_response_limits(self._explorer, self._board, self._safe.values(), None)

    def _show_responses(self, seen: tuple[Response, ...], depth: int | None) -> None:
        """A safe limit says more than the extremes so far."""
        self._response_depth = depth
        self._board.responses = tuple(row if row.exact else self._safe.get(row[:2], row) for row in seen)
        unsafe = any(not row.exact and row[:2] not in self._safe for row in seen)
        self._board.note_depth("responses", depth if unsafe else None)

    def _wants_timing(self) -> bool:
        board = self._board
        inexact = not board.quick and not all(response.exact for response in board.responses)
        return inexact or bool(board.undecided("assert", "deadline")) or board.conflict_search != "proved"

    def _limit(self, base: Graph) -> float:
        """The work that is still worth doing."""
        board = self._board
        may_close = base.stopped == OUT_OF_WORK and self._wants_timing()
        if (
            not may_close
            and not board.undecided("assert", *VALUE_KINDS)
            and board.conflict_search == "proved"
        ):
            return 0
        if not board.quick and not board.has_fault:
            return self._most_work
        overloaded = (board.utilisation or 0) > 1
        return min(self._most_work, _ENOUGH_TO_CLOSE if may_close and not overloaded else _ENOUGH)

    def _graph(self, plan: Plan) -> Graph:
        return self._explorer.graph(plan, self._budget.share(0.5))

    def _effort(self, work: float) -> Effort:
        return Effort(25 * work, self._budget.share(0.5))

    def _show(self, graph: Graph) -> None:
        """Takes the times from the graph that has seen most."""
        board, explorer = self._board, self._explorer
        if board.quick or self._shown[0]:
            return
        if (graph.closed, graph.work) > self._shown:
            self._shown = graph.closed, graph.work
            board.windows = explorer.windows(graph, self._budget)
        self._show_responses(explorer.responses(graph, self._budget), graph.depth)
        board.unreachable = explorer.unreachable(graph, self._budget)

    def _judge_local(self, checks: list[Check], graph: Graph) -> None:
        cut = _cut(graph, _NO_RECURRENCE)
        self._settle(
            self._explorer.local_checks(checks, graph, cut, self._effort(graph.work + _FIRST_WORK)), graph
        )

    def _settle(self, verdicts: list[Verdict], graph: Graph) -> None:
        if graph.depth == 0:
            verdicts = only_faults(verdicts, graph.stopped)
        self._board.settle(verdicts, graph.depth)

    def _judge_assertions(self, base: Graph, work: float) -> None:
        board, explorer = self._board, self._explorer
        undecided = set(board.undecided("assert"))
        for check in board.checks("assert"):
            symmetry = self._explorer.symmetry(board.program, check.id, self._budget)
            if check in undecided:
                for graph, why in self._graphs_for(symmetry, base, work):
                    self._judge_assertion(check, symmetry, graph, why, work)
                    if check not in board.undecided("assert"):
                        break
            if symmetry and symmetry.is_exact and base.closed and _fits(symmetry, base) and not board.quick:
                board.settle(
                    [explorer.measured(board.program, board.verdicts[check], base, self._budget.share(0.3))]
                )

    def _judge_assertion(
        self, check: Check, symmetry: Symmetry | None, graph: Graph, why: str, work: float
    ) -> None:
        board, explorer = self._board, self._explorer
        verdict = explorer.assertion(board.program, check.id, graph, _cut(graph, why), self._effort(work))
        # A shift that only makes it safer can still bring a binding that counts.
        if verdict.status == "vacuous" and graph.covers and not (symmetry and symmetry.is_exact):
            return
        if (
            graph.closed
            and symmetry
            and symmetry.is_exact
            and not board.quick
            and verdict.status != "unknown"
        ):
            verdict = explorer.measured(board.program, verdict, graph, self._budget.share(0.3))
        if graph.exact or verdict.status == "proved":
            self._settle([verdict], graph)

    def _graphs_for(self, symmetry: Symmetry | None, base: Graph, work: float) -> Iterator[tuple[Graph, str]]:
        """Graphs that leave out nothing that the assertion could tell apart, the cheapest first."""
        why = _UNCOVERED_FORM if symmetry is None else _OUT_OF_STEP if base.closed else _NO_RECURRENCE
        if _fits(symmetry, base):
            yield base, why
            if not base.covers or not base.closed:
                return
        elif symmetry and work <= max(_ENOUGH, _GROWTH * base.work):
            # Even with no covers it is not the last: comparing states can take most of its work.
            yield self._graph(Plan(self._values, work, symmetry)), why
        yield self._graph(Plan(self._values, work)), why

    def _judge_conflicts(self, base: Graph, work: float) -> None:
        board = self._board
        if board.conflict_search == "proved" or self._conflicts_are_settled(base, work):
            return
        graph = self._graph(Plan(self._values, work)) if base.covers else base
        conflicts, doubt = self._explorer.conflicts(board.program, graph, self._effort(work), board.quick)
        cut = _cut(graph, _ORDER_MAY_CHANGE if base.closed else _NO_RECURRENCE)
        board.settle_conflicts(
            conflicts, cut, doubt or (graph.stopped if graph.depth == 0 else None), graph.depth
        )
        self._conflicts_are_settled(graph, work)

    def _conflicts_are_settled(self, graph: Graph, work: float) -> bool:
        board, explorer = self._board, self._explorer
        sharing = explorer.sharing(board.program, self._budget)
        settled = next(sharing.pairs(board.conflict_keys), None) is None
        if graph.closed and not settled:
            conflicts, doubt = explorer.conflicts(board.program, graph, self._effort(work), board.quick)
            board.settle_conflicts(conflicts, None, doubt or board.conflict_reason or _ORDER_MAY_CHANGE)
            settled = doubt is None and no_later_conflict(graph, sharing, board.conflict_keys, self._budget)
        if settled:
            board.settle_conflicts((), None, None)
        return settled

    def _judge_without_values(self, work: float) -> None:
        """Values that never recur, such as a counter's, need not keep the timing from being proved."""
        board = self._board
        blind = self._graph(Plan("nothing", work, ANY_SHIFT))
        if not blind.closed:
            return
        verdicts = self._explorer.local_checks(board.undecided("deadline"), blind, None, self._effort(work))
        board.settle(verdict for verdict in verdicts if verdict.status == "proved")
        for check in board.undecided("assert"):
            if (symmetry := self._explorer.symmetry(board.program, check.id, self._budget)) and _fits(
                symmetry, blind
            ):
                self._judge_assertion(check, symmetry, blind, _NO_RECURRENCE, work)
        if board.conflict_search != "proved":
            self._conflicts_are_settled(blind, work)


def _fits(symmetry: Symmetry | None, graph: Graph) -> bool:
    return all(symmetry and symmetry.accepts(graph.space, old, new) for old, new in graph.covers)


def _cut(graph: Graph, why: str) -> str | None:
    return None if graph.depth is None else f"{cut_by(graph.depth)}, since {why}"
