"""What can be told without going through all schedules: safe limits, and the faults in a few schedules."""

from collections.abc import Iterable
from contextlib import suppress

from tickproof.engine.board import Board
from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.judge import judge_assertion, measure_assertion
from tickproof.engine.explore.explorer import Explorer, Plan
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.questions.conflicts import Sharing
from tickproof.engine.explore.questions.inputs import ONLY_LIMITS
from tickproof.engine.explore.questions.watch import Effort
from tickproof.engine.findings import Response, Verdict
from tickproof.engine.limits.sweep import Limits
from tickproof.engine.limits.sweep_checks import met_deadlines, rules_out_conflicts
from tickproof.engine.search.postponing import Postponing

_WORK = 150_000


def try_some_schedules(explorer: Explorer, board: Board, budget: Budget) -> None:
    if board.undecided("assert", "deadline") or board.conflict_search != "proved":
        plan = Plan(explorer.timing_values, _WORK, shortcut="beam")
        read_faults(explorer, board, explorer.graph(plan, budget.share(0.2)), budget)


def read_faults(explorer: Explorer, board: Board, graph: Graph, budget: Budget) -> None:
    """From a graph that has only some of the schedules."""
    cause = graph.stopped or budget.cause

    def effort(share: float) -> Effort:
        return Effort(_WORK + graph.work, budget.share(share))

    board.settle(_violations(explorer.local_checks(board.undecided("deadline"), graph, cause, effort(0.2))))
    for check in board.undecided("assert"):
        board.settle(_violations([explorer.assertion(board.program, check.id, graph, cause, effort(0.1))]))
    conflicts, _ = explorer.conflicts(board.program, graph, effort(0.2), board.quick)
    board.settle_conflicts(conflicts, None, board.conflict_reason or cause)


def read_response_limits(
    explorer: Explorer, board: Board, responses: Iterable[Response], cut: str | None
) -> None:
    board.settle(met_deadlines(board.undecided("deadline"), explorer.threads, responses, cut))


def read_assertion_limits(board: Board, limits: Limits, cut: str | None, budget: Budget) -> None:
    for check in board.undecided("assert"):
        effort = Effort(_WORK, budget.share(0.2))
        verdict = judge_assertion(board.program, check.id, limits, cut, effort)
        if verdict.status in ("proved", "bounded"):
            extent = measure_assertion(board.program.assertions[check.id], limits, effort)
            board.settle([Verdict(check, verdict.status, verdict.reason, extent=extent)])


def read_faults_and_orders(board: Board, limits: Limits, cut: str | None, budget: Budget) -> None:
    """Where the limits leave room for a fault, tries the likeliest schedule for it."""
    program = board.program
    sharing = Sharing(program, limits.threads)
    postponing = Postponing(program, limits, budget.share(0.4))
    with suppress(OutOfBudget):
        for verdict in postponing.missed_deadlines(board.undecided("deadline")):
            board.settle([verdict])
        for check in board.undecided("assert"):
            board.settle(
                _violations([judge_assertion(program, check.id, postponing, cut, Effort(_WORK, budget))])
            )
        for conflict in postponing.conflicts(sharing, board.conflict_keys):
            board.settle_conflicts((conflict,), None, board.conflict_reason or ONLY_LIMITS)
    if rules_out_conflicts(limits, sharing, board.conflict_keys, budget.share(0.3)):
        board.settle_conflicts((), cut, None)


def _violations(verdicts: Iterable[Verdict]) -> list[Verdict]:
    return [verdict for verdict in verdicts if verdict.status == "violated"]
