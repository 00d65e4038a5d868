"""How much of the processor the endless loops can take."""

from dataclasses import replace
from fractions import Fraction
from types import UnionType

from tickproof.engine.findings import Findings
from tickproof.model.paths import longest_time, never_ends, shortest_sleep
from tickproof.model.program import Every, Loop, Program, is_unlimited, walk


def with_utilisation(findings: Findings, program: Program) -> Findings:
    loads, restless = _loads(program, Loop | Every)
    by_core = tuple((core, float(load)) for core, load in sorted(loads.items()))
    greatest = max((load for _, load in by_core), default=None)
    return replace(findings, utilisation=greatest, core_utilisation=by_core, restless=restless)


def is_overloaded(program: Program) -> bool:
    """Whether the periodic loops alone can ask more of a core than there is."""
    return any(load > 1 for load in _loads(program, Every)[0].values())


def _loads(program: Program, kind: type | UnionType) -> tuple[dict[int, Fraction], tuple[int, ...]]:
    """By core, and the threads that have a loop which is left out."""
    loads: dict[int, Fraction] = {}
    restless = []
    for index, thread in enumerate(program.threads):
        shares = [_share(loop) for loop in _endless_loops(program, index) if isinstance(loop, kind)]
        restless += [index] * (None in shares)
        if known := [share for share in shares if share is not None]:
            loads[thread.core] = loads.get(thread.core, 0) + max(known)
    return loads, tuple(restless)


def _endless_loops(program: Program, thread: int) -> list[Loop | Every]:
    loops = (each for each in walk(program.threads[thread].body) if isinstance(each, Loop | Every))
    return [loop for loop in loops if loop.count is None and not any(map(never_ends, loop.body))]


def _share(loop: Loop | Every) -> Fraction | None:
    """None for a loop that need never rest: it takes whatever it is given."""
    work = longest_time(loop.body, with_sleeps=False)
    if is_unlimited(work):
        return None
    if isinstance(loop, Every):
        return work / (loop.period + loop.fraction)
    rest = shortest_sleep(loop.body)
    return Fraction(work, work + rest) if rest else None
