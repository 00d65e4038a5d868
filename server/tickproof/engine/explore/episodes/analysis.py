"""Checks a set of periodic tasks whose episodes have all been explored."""

from math import inf

from tickproof.engine.board import Board
from tickproof.engine.budget import Budget
from tickproof.engine.explore.episodes.schedules import Episodes
from tickproof.engine.explore.explorer import MOST_WINDOWS, Explorer
from tickproof.engine.explore.questions.watch import Effort
from tickproof.engine.findings import Check, Conflict, Response, Verdict

_TELLING = {"violated": 0, "unknown": 1, "proved": 2, "vacuous": 3}


def check_task_set(explorer: Explorer, board: Board, episodes: Episodes, budget: Budget) -> None:
    """Leaves undecided an assertion about an endless set that one cycle does not settle."""
    program, cycle = board.program, episodes.calendar.cycle
    if not board.quick:
        most = MOST_WINDOWS if cycle else None
        board.windows = explorer.remembered(episodes, "windows", budget, lambda: episodes.windows(most))
        board.responses = explorer.remembered(
            episodes, "times", budget, lambda: _responses(explorer, episodes, budget)
        )
        board.unreachable = explorer.unreachable(None, budget)
    board.settle(_deadlines(explorer, board.checks("deadline"), episodes, budget))
    board.settle_conflicts(*_conflicts(explorer, board, episodes, budget), whole=True)
    for check in board.checks("assert"):
        verdict = explorer.assertion(program, check.id, episodes, None, Effort(inf, budget.share(0.5)))
        symmetry = explorer.symmetry(program, check.id, budget) if cycle else None
        recurs = not cycle or bool(symmetry and symmetry.accepts_cycle(episodes.calendar))
        if recurs and (symmetry is None or symmetry.is_exact) and not board.quick:
            verdict = explorer.measured(program, verdict, episodes, budget.share(0.3))
        if recurs or verdict.status == "violated":
            board.settle([verdict])


def _responses(explorer: Explorer, episodes: Episodes, budget: Budget) -> tuple[Response, ...]:
    rows = []
    for each in zip(*(explorer.responses(graph, budget) for graph in episodes.graphs.values()), strict=True):
        times = [time for row in each for time in (row.best, row.worst) if time is not None]
        rows.append(each[0]._replace(best=min(times, default=None), worst=max(times, default=None)))
    return tuple(rows)


def _deadlines(explorer: Explorer, checks: list[Check], episodes: Episodes, budget: Budget) -> list[Verdict]:
    verdicts: dict[Check, Verdict] = {}
    for graph in episodes.graphs.values():
        checks = [check for check in checks if check not in verdicts or verdicts[check].status != "violated"]
        for verdict in explorer.local_checks(checks, graph, None, Effort(inf, budget)):
            known = verdicts.get(verdict.check, verdict)
            verdicts[verdict.check] = min(known, verdict, key=lambda each: _TELLING[each.status])
    return list(verdicts.values())


def _conflicts(
    explorer: Explorer, board: Board, episodes: Episodes, budget: Budget
) -> tuple[tuple[Conflict, ...], None, str | None]:
    """Instances of different episodes always run in one order."""
    found: dict[tuple[str, int, int], Conflict] = {}
    doubt = None
    for graph in episodes.graphs.values():
        effort = Effort(inf, budget)
        conflicts, cause = explorer.conflicts(board.program, graph, effort, board.quick, frozenset(found))
        found.update((conflict.key, conflict) for conflict in conflicts)
        doubt = doubt or cause
        if found and board.quick:
            break
    return tuple(found.values()), None, doubt
