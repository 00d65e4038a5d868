"""Pairs of instances that share a variable and can be under way together."""

from collections.abc import Container, Iterator

from tickproof.engine.budget import Budget
from tickproof.engine.evidence import RACES, NoFault
from tickproof.engine.findings import ConflictKey, Race
from tickproof.engine.machine.replay import racing
from tickproof.engine.smt.encoding.cases import Case
from tickproof.engine.smt.encoding.orders import cuts_into, suspects
from tickproof.engine.smt.inquiry import Inquiry


def find_races(
    inquiry: Inquiry, known: Container[ConflictKey], budget: Budget, effort: int | None = None
) -> Iterator[Race | NoFault]:
    """Those that are not known yet, and then that there are no others. It may raise what is UNDECIDED."""
    plan = inquiry.plan
    for key, pairs in suspects(plan, budget, races=True):
        orders = [order for pair in pairs for order in (pair, pair[::-1])]
        cases = [Case(cuts_into(*order), plan.whole) for order in orders]
        if key not in known and (index := inquiry.first(cases, budget, effort)) is not None:
            first, second = (event.node.instance for event in orders[index])
            witness = racing(
                plan.program, plan.bound, inquiry.trace(cases[index], budget, effort), first, second
            )
            yield Race(key[0], (min(first, second), max(first, second)), witness)
    yield NoFault(RACES, inquiry.reach(budget, effort), exercised=True)
