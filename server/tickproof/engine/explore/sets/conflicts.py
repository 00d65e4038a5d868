"""Finds instances that share a variable and run in either order, or shows that none ever do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from math import gcd, lcm

from tickproof.engine.analysis import Case
from tickproof.engine.claims.schedules import ONLY_LIMITS
from tickproof.engine.evidence import CONFLICTS, Doubt, Evidence
from tickproof.engine.explore.sets.exploration import Exploration
from tickproof.engine.explore.sets.passes import Passes, Scope, instances, survey_of
from tickproof.engine.explore.watchers.orders import InOrder, InStep, Pace
from tickproof.engine.findings import Conflict, Witness
from tickproof.engine.machine.replay import in_order
from tickproof.engine.unrolled.sharing import Partner
from tickproof.engine.unrolled.threads import LoopSite, Node, Site
from tickproof.model.program import Every, Loop

_Pair = tuple[int, Site, Partner]


def find_conflicts(passes: Passes) -> Iterator[Evidence]:
    case = passes.case
    by_scope: dict[Scope, list[_Pair]] = {passes.groups[0]: []} if case.at_bound else {}
    for pair in case.sharing.pairs(case.known.conflict_keys):
        passes.budget.check()
        by_scope.setdefault(passes.scope((pair[0], pair[2].thread)), []).append(pair)
    explorations, doubt = [], None
    for scope, pairs in by_scope.items():
        exploration, watcher = instances(passes, scope)
        own_doubt = None
        for key, one, other in watcher.views.open_orders(case.known.conflicts):
            first = _in_order(passes, scope, one, other)
            second = first and _in_order(passes, scope, other, one)
            if isinstance(first, Witness) and isinstance(second, Witness):
                yield Conflict(key[0], (one.instance, other.instance), (first, second))
            elif second:
                own_doubt = first if isinstance(first, str) else str(second)
        pairs = [pair for pair in pairs if pair[2].key not in case.known.conflicts]
        if pairs and case.forever and (found := survey_of(passes, scope))[0].closed:
            pairs = [pair for pair in pairs if {pair[1], pair[2].site} <= found[1].begun]
        if (pairs or case.at_bound) and not (case.forever and _keep_order(passes, scope, pairs, exploration)):
            explorations.append(exploration)
            doubt = doubt or own_doubt
    yield Doubt(CONFLICTS, doubt) if doubt else passes.no_fault(CONFLICTS, explorations, True)


def _in_order(passes: Passes, scope: Scope, first: Node, second: Node) -> Witness | str | None:
    """None if no schedule runs them so, and else why that cannot be told."""
    program = passes.case.program
    exploration, _ = passes.explore((first, second), scope, lambda *_: InOrder(first, second))
    for fault in exploration.faults.values():
        replay = partial(in_order, program, program.bound, first=first.instance, second=second.instance)
        return passes.witness(exploration, fault, replay) if passes.exact else ONLY_LIMITS
    return exploration.stopped


def _keep_order(passes: Passes, scope: Scope, pairs: Sequence[_Pair], so_far: Exploration) -> bool:
    """docs/forever.md has the argument."""
    case = passes.case
    loops: dict[int, LoopSite] = {}
    finite: dict[int, int] = {}
    sharers = {pair[:2] for pair in pairs} | {pair[2][:2] for pair in pairs}
    for thread, site in sharers:
        if (
            (loop := site.sole_endless_loop)
            and loops.setdefault(thread, loop) is loop
            and _is_certain(case, thread, loop)
        ):
            continue
        last = case.threads[thread].find(site.statement.id, tuple(each.count or 1 for each in site.loops))
        if site.endless_loop or last is None:
            return False
        finite[thread] = max(last.rank, finite.get(thread, 0))
    paces = _paces(dict(sorted(loops.items())), so_far)
    question = "in step", case.program.allowed_conflicts, tuple(paces.items()), frozenset(finite.items())
    exploration, watcher = passes.explore(question, scope, lambda *_: InStep(case.sharing, paces, finite))
    return exploration.closed and all(
        watcher.keeps_order(thread, site, *other[:2]) or watcher.keeps_order(*other[:2], thread, site)
        for thread, site, other in pairs
    )


def _is_certain(case: Case, thread: int, loop: LoopSite) -> bool:
    """Whether the thread has no choice but to stay in it."""
    may_stop = isinstance(loop.statement, Loop) and loop.statement.may_stop
    return (
        not may_stop
        and not next(site for site in case.threads[thread].sites.values() if loop in site.loops).optional
    )


def _paces(loops: dict[int, LoopSite], so_far: Exploration) -> dict[int, Pace]:
    """From the periods, or else from how far the loops have come. A wrong guess only fails to close."""
    everys = [loop.statement for loop in loops.values() if isinstance(loop.statement, Every)]
    rates = [1 / (every.period + every.fraction) for every in everys]
    if len(everys) < len(loops):
        places = max(so_far.unfinished, key=lambda each: each.depth).places if so_far.unfinished else None
        counts = [
            1 + Pace(loop, 1).steps(places[thread].node if places else None) for thread, loop in loops.items()
        ]
        rates = [Fraction(count, min(counts)).limit_denominator(1 + min(counts) // 8) for count in counts]
    step = Fraction(lcm(*(rate.denominator for rate in rates)), gcd(*(rate.numerator for rate in rates)) or 1)
    return {
        thread: Pace(loop, int(rate * step))
        for (thread, loop), rate in zip(loops.items(), rates, strict=True)
    }
