"""Checks a program that ends, or that has a bound: exactly if it can, else by ever coarser means."""

from collections.abc import Iterable
from contextlib import suppress
from math import inf

from tickproof.engine.board import VALUE_KINDS, Board
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.checks import cut_by, only_faults
from tickproof.engine.explore import glance
from tickproof.engine.explore.episodes.analysis import check_task_set
from tickproof.engine.explore.explorer import Explorer, Plan
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.questions.watch import Effort
from tickproof.engine.findings import Window
from tickproof.engine.limits.sweep import Limits
from tickproof.engine.limits.sweep_checks import limit_responses


class Finite:
    def __init__(self, explorer: Explorer, board: Board, budget: Budget) -> None:
        self._explorer = explorer
        self._board = board
        self._budget = budget
        bound = board.program.bound
        self._possible_cut = None if bound is None else cut_by(bound)

    def check(self) -> None:
        self._check_timing()
        if checks := self._board.checks(*VALUE_KINDS):
            graph = self._explorer.graph(Plan("checks"), self._budget.share(0.4))
            verdicts = self._explorer.local_checks(checks, graph, self._cut(graph), self._effort(0.5))
            self._board.settle(only_faults(verdicts, graph.stopped) if graph.stopped else verdicts)

    def _check_timing(self) -> None:
        explorer, board, budget = self._explorer, self._board, self._budget
        episodes, whole = explorer.episodes(inf, budget.share(0.6), self._glance)
        if episodes and whole:
            check_task_set(explorer, board, episodes, budget)
            return
        if episodes:
            for graph in episodes.graphs.values():
                glance.read_faults(explorer, board, graph, budget)
            self._glance(episodes.windows(None))
            return
        graph = explorer.graph(Plan(explorer.timing_values), budget.share(0.55), self._glance)
        if not graph.stopped:
            self._read(graph)
            return
        cause, known = graph.stopped, explorer.windows(graph, budget)
        coarser = [Plan("nothing")] * explorer.has_timed_if
        coarser += [Plan("nothing", shortcut="hull")] * any(state.zone for state in graph.open)
        glance.read_faults(explorer, board, graph, budget)
        del graph
        explorer.forget_unfinished()
        for plan in coarser:
            graph = explorer.graph(plan, budget.share(0.3))
            if not graph.stopped:
                self._read(graph)
                exact = {window.instance: window for window in known}
                board.windows = tuple(exact.get(window.instance, window) for window in board.windows)
                glance.try_some_schedules(explorer, board, budget)
                break
            explorer.forget_unfinished()
        else:
            self._glance(known)
        board.explain(cause)

    def _read(self, graph: Graph) -> None:
        explorer, board, budget = self._explorer, self._board, self._budget
        program, cut = board.program, self._cut(graph)
        if not board.quick:
            board.windows = explorer.windows(graph, budget)
            board.responses = explorer.responses(graph, budget)
            board.unreachable = explorer.unreachable(graph, budget)
        board.settle(explorer.local_checks(board.checks("deadline"), graph, cut, self._effort(0.5)))
        for check in board.checks("assert"):
            board.settle([explorer.assertion(program, check.id, graph, cut, self._effort(0.3))])
        conflicts, doubt = explorer.conflicts(program, graph, self._effort(0.6), board.quick)
        board.settle_conflicts(conflicts, cut, doubt, whole=graph.exact)
        for check in board.checks("assert") if not board.quick else ():
            board.settle([explorer.measured(program, board.verdicts[check], graph, budget.share(0.3))])

    def _glance(self, known: Iterable[Window] = ()) -> None:
        explorer, board, budget, cut = self._explorer, self._board, self._budget, self._possible_cut
        with suppress(OutOfBudget):
            limits = Limits(explorer.threads, board.program.bound, known, budget.share(0.4))
            responses = limit_responses(board.program, limits)
            if not board.quick:
                board.windows, board.responses = limits.windows(), responses
            glance.read_response_limits(explorer, board, responses, cut)
            glance.read_assertion_limits(board, limits, cut, budget)
            glance.read_faults_and_orders(board, limits, cut, budget)
        glance.try_some_schedules(explorer, board, budget)

    def _cut(self, graph: Graph) -> str | None:
        return None if graph.closed else self._possible_cut

    def _effort(self, share: float) -> Effort:
        return Effort(inf, self._budget.share(share))
