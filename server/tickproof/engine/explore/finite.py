"""Checks a program that ends, or that has a bound."""

from collections.abc import Iterator
from math import inf

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget, Effort
from tickproof.engine.claims.checks import VALUE_KINDS
from tickproof.engine.evidence import CONFLICTS, Doubt, Evidence, NoFault
from tickproof.engine.explore.explorer import Plan, explorer_of
from tickproof.engine.explore.graph.graph import Graph
from tickproof.engine.explore.questions import reading

_WORK_IN_A_PART = 150_000  # to look for faults in a graph that is too large to finish


def check_timing(case: Case, plan: Plan, pause_at: float, budget: Budget) -> Iterator[Evidence]:
    explorer = explorer_of(case)
    graph = explorer.graph(plan, budget.share(0.6), pause_at)
    if graph is None:
        return
    if graph.exact or not graph.stopped:
        yield from _read(case, graph, budget.share(0.4) if graph.stopped else budget)
    if graph.stopped:
        explorer.give_up(plan)
    else:
        explorer.had_zones = False


def check_values(case: Case, pause_at: float, budget: Budget) -> Iterator[Evidence]:
    if graph := explorer_of(case).graph(Plan("checks"), budget.share(0.5), pause_at):
        answers = reading.moments(case, case.known.of_kind(*VALUE_KINDS), graph, Effort(inf, budget))
        yield from reading.because(answers, graph.stopped)


def _read(case: Case, graph: Graph, budget: Budget) -> Iterator[Evidence]:
    """An exact graph is asked even what is known: it has the earliest faults, and checks the other rungs."""
    known = case.known
    checks = known.of_kind if graph.exact and not graph.stopped else known.open

    def effort(share: float) -> Effort:
        return Effort(_WORK_IN_A_PART + graph.work if graph.stopped else inf, budget.share(share))

    yield from reading.because(reading.moments(case, checks("deadline"), graph, effort(0.5)), graph.stopped)
    yield from reading.timing(case, graph, budget)
    for check in checks("assert"):
        yield from reading.because([reading.assertion(case, check, graph, effort(0.3))], graph.stopped)
    conflicts, doubt = reading.conflicts(
        case, graph, effort(0.6), frozenset() if graph.exact else known.conflict_keys
    )
    yield from conflicts
    yield Doubt(CONFLICTS, doubt) if doubt else NoFault(CONFLICTS, graph.reach, True, graph.stopped)
    for check in known.of_kind("assert") if not graph.stopped else ():
        yield from reading.extent(case, check, graph, budget.share(0.3))
