"""Checks a program that ends, or that has a bound."""

from math import inf

from tickproof.engine.board import VALUE_KINDS, Board
from tickproof.engine.budget import Budget
from tickproof.engine.checks import cut_by
from tickproof.engine.explore.explorer import Explorer, Plan
from tickproof.engine.explore.graph import Graph
from tickproof.engine.explore.search import Effort


def check_finite(explorer: Explorer, board: Board, budget: Budget) -> None:
    graph = explorer.graph(Plan("branches" if explorer.has_timed_if else "nothing"), budget.share(0.5))
    _read(explorer, board, graph, budget)
    if checks := board.checks(*VALUE_KINDS):
        graph = explorer.graph(Plan("checks"), budget.share(0.4))
        verdicts = explorer.local_checks(checks, graph, _cut(graph), Effort(inf, budget.share(0.7)))
        board.settle(verdicts)


def _cut(graph: Graph) -> str | None:
    return cut_by(graph.bound) if graph.bound is not None and not graph.closed else None


def _read(explorer: Explorer, board: Board, graph: Graph, budget: Budget) -> None:
    program, cut = board.program, _cut(graph)
    if not board.quick:
        board.windows = explorer.windows(graph, budget)
        board.responses = explorer.responses(graph, budget)
        board.unreachable = explorer.unreachable(graph, budget)
    board.settle(
        explorer.local_checks(board.undecided("deadline"), graph, cut, Effort(inf, budget.share(0.5)))
    )
    checks = board.undecided("assert")
    for check in checks:
        board.settle([explorer.assertion(program, check.id, graph, cut, Effort(inf, budget.share(0.3)))])
    conflicts, doubt = explorer.conflicts(program, graph, Effort(inf, budget.share(0.6)), board.quick)
    board.settle_conflicts(conflicts, cut, doubt)
    for check in checks if not board.quick else ():
        board.settle([explorer.measured(program, board.verdicts[check], graph, budget.share(0.3))])
