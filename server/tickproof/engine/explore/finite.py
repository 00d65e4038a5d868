"""Checks a program that ends, or that has a bound: exactly if it can, else by ever coarser means."""

from collections.abc import Iterable
from contextlib import suppress
from math import inf

from tickproof.engine.board import VALUE_KINDS, Board
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.checks import cut_by
from tickproof.engine.explore.assertions import judge_assertion, measure_assertion
from tickproof.engine.explore.explorer import Explorer, Plan
from tickproof.engine.explore.graph import Graph
from tickproof.engine.explore.limit_checks import limit_responses, met_deadlines, rules_out_conflicts
from tickproof.engine.explore.limits import Limits
from tickproof.engine.explore.search import Effort
from tickproof.engine.explore.task_sets import check_task_set
from tickproof.engine.findings import Verdict, Window

_WORK_OF_A_GLANCE = 150_000


class Finite:
    def __init__(self, explorer: Explorer, board: Board, budget: Budget) -> None:
        self._explorer = explorer
        self._board = board
        self._budget = budget
        self._plan = Plan("branches" if explorer.has_timed_if else "nothing")
        bound = board.program.bound
        self._possible_cut = None if bound is None else cut_by(bound)

    def check(self) -> None:
        self._check_timing()
        if checks := self._board.checks(*VALUE_KINDS):
            graph = self._explorer.graph(Plan("checks"), self._budget.share(0.4))
            verdicts = self._explorer.local_checks(checks, graph, self._cut(graph), self._effort(0.5))
            self._board.settle(_faults(verdicts, graph.stopped) if graph.stopped else verdicts)

    def _check_timing(self) -> None:
        explorer, board, budget = self._explorer, self._board, self._budget
        episodes, whole = explorer.episodes(inf, budget.share(0.6), self._glance)
        if episodes and whole:
            check_task_set(explorer, board, episodes, budget)
            return
        if episodes:
            for graph in episodes.graphs.values():
                self._read_faults(graph, inf)
            self._glance(episodes.windows(None))
            return
        graph = explorer.graph(self._plan, budget.share(0.55), self._glance)
        if not graph.stopped:
            self._read(graph)
            return
        cause, known = graph.stopped, explorer.windows(graph, budget)
        coarser = [Plan("nothing")] * explorer.has_timed_if
        coarser += [Plan("nothing", shortcut="hull")] * any(state.zone for state in graph.open)
        self._read_faults(graph, inf)
        del graph
        for plan in coarser:
            graph = explorer.graph(plan, budget.share(0.3))
            if not graph.stopped:
                self._read(graph)
                exact = {window.instance: window for window in known}
                board.windows = tuple(exact.get(window.instance, window) for window in board.windows)
                self._read_faults(explorer.graph(self._beam(), budget.share(0.3)), _WORK_OF_A_GLANCE)
                break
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

    def _read_faults(self, graph: Graph, work: float) -> None:
        """From a graph that has only some of the schedules."""
        explorer, board = self._explorer, self._board
        cause = graph.stopped or self._budget.cause
        checks = board.undecided("deadline")
        board.settle(_faults(explorer.local_checks(checks, graph, cause, self._effort(0.2, work)), None))
        for check in board.undecided("assert"):
            verdict = explorer.assertion(board.program, check.id, graph, cause, self._effort(0.1, work))
            board.settle(_faults([verdict], None))
        conflicts, _ = explorer.conflicts(board.program, graph, self._effort(0.2, work), board.quick)
        board.settle_conflicts(conflicts, None, board.conflict_reason or cause)

    def _glance(self, known: Iterable[Window] = ()) -> None:
        """What can be told without going through all schedules: safe limits, and faults in a few of them."""
        with suppress(OutOfBudget):
            self._read_limits(
                Limits(self._explorer.threads, self._board.program.bound, known, self._budget.share(0.4))
            )
        if self._board.undecided("assert", "deadline") or self._board.conflict_search == "unknown":
            self._read_faults(self._explorer.graph(self._beam(), self._budget.share(0.2)), _WORK_OF_A_GLANCE)

    def _read_limits(self, limits: Limits) -> None:
        board, program, cut = self._board, self._board.program, self._possible_cut
        responses = limit_responses(program, limits)
        if not board.quick:
            board.windows, board.responses = limits.windows(), responses
        board.settle(met_deadlines(board.undecided("deadline"), limits, responses, cut))
        for check in board.undecided("assert"):
            verdict = judge_assertion(program, check.id, limits, cut, self._effort(0.2))
            if verdict.status in ("proved", "bounded"):
                extent = measure_assertion(program.assertions[check.id], limits, self._effort(0.1))
                board.settle([Verdict(check, verdict.status, verdict.reason, extent=extent)])
        sharing = self._explorer.sharing(program, self._budget)
        if rules_out_conflicts(limits, sharing, board.conflict_keys, self._budget.share(0.3)):
            board.settle_conflicts((), cut, None)

    def _beam(self) -> Plan:
        return self._plan._replace(work=_WORK_OF_A_GLANCE, shortcut="beam")

    def _cut(self, graph: Graph) -> str | None:
        return None if graph.closed else self._possible_cut

    def _effort(self, share: float, work: float = inf) -> Effort:
        return Effort(work, self._budget.share(share))


def _faults(verdicts: Iterable[Verdict], cause: str | None) -> list[Verdict]:
    """With a `cause`, the other verdicts become `unknown`; without, they are left out."""
    return [
        verdict if verdict.status == "violated" else Verdict(verdict.check, "unknown", cause)
        for verdict in verdicts
        if cause or verdict.status == "violated"
    ]
