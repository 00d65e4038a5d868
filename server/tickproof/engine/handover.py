"""Z3's part in the default engine: it decides what exploration left open, and confirms the rest."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from tickproof.engine.board import VALUE_KINDS, Board
from tickproof.engine.budget import Budget
from tickproof.engine.claims.checks import cut_by
from tickproof.engine.explore.explorer import Explorer
from tickproof.engine.findings import Check, Verdict
from tickproof.engine.options import InternalError

if TYPE_CHECKING:
    from tickproof.engine.smt.engine import SmtEngine

_DEPTHS = (8, 32, 128)  # to try in an endless program
_SECOND_OPINION_DEPTH = 32
_SECOND_OPINION_EFFORT = 200_000  # in Z3's steps: some tens of milliseconds
_SECOND_OPINION_SECONDS = 0.1  # for all after the first, which also loads Z3 and the formula
_LARGEST_FOR_A_SECOND_OPINION = 1000  # windows


def decide_the_rest(board: Board, smt: Callable[[], "SmtEngine"], budget: Budget) -> None:
    program = board.program
    checks = [check for check in board.checks("assert", *VALUE_KINDS, "deadline") if _is_open(board, check)]
    wants_conflicts = board.conflict_search == "unknown"
    for depth in _DEPTHS if board.forever else (None,):
        bound = depth or program.bound
        for done, check in enumerate(checks):
            if not budget.spent and (_is_open(board, check) or check in board.undecided(check.kind)):
                share = budget.share(min(1, 2 / (len(checks) - done + wants_conflicts + (depth is not None))))
                board.settle([smt().decide(program, bound, check, board.windows, share)], depth)
        if wants_conflicts and not budget.spent:
            conflicts, doubt = smt().conflicts(
                program, bound, board.windows, budget.share(0.5 if depth else 1)
            )
            board.settle_conflicts(conflicts, None if bound is None else cut_by(bound), doubt, depth)


def _is_open(board: Board, check: Check) -> bool:
    return board.verdicts[check].status == "unknown"


def get_second_opinions(
    board: Board, explorer: Explorer, smt: Callable[[], "SmtEngine"], budget: Budget
) -> None:
    """Z3 has a short time, and where it has no answer by then the verdict stands."""
    program = board.program
    if len(board.windows) > _LARGEST_FOR_A_SECOND_OPINION:
        return
    bound = (
        min(_SECOND_OPINION_DEPTH, board.findings().bound or _SECOND_OPINION_DEPTH)
        if board.forever
        else program.bound
    )
    short: Budget | None = None
    for check in board.checks("assert"):
        status = board.verdicts[check].status
        if status == "unknown" or budget.spent:
            continue

        def opinion(check: Check = check) -> Verdict:
            nonlocal short
            if short and short.spent:
                return Verdict(check, "unknown", short.cause)
            verdict = smt().decide(
                program, bound, check, board.windows, budget.share(0.1), _SECOND_OPINION_EFFORT
            )
            short = short or Budget(_SECOND_OPINION_SECONDS)
            return verdict

        other = explorer.remembered(
            None, ("opinion", explorer.subject(program.assertions[check.id])), budget, opinion
        ).status
        may_lie_deeper = board.forever and status == "violated"
        if other != "unknown" and (other == "violated") != (status == "violated") and not may_lie_deeper:
            raise InternalError(
                f"exploration finds assertion {check.id + 1} {status}, but Z3 finds it {other}"
            )
