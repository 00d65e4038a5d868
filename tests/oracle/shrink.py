"""Makes a failing case as small as it will go."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile
from time import monotonic

from tests.oracle.case import (
    Before,
    Case,
    Every,
    Logic,
    Loop,
    Statement,
    Time,
    Timed,
    blocks,
    edit,
    statements,
)
from tests.oracle.layout import Layout, always_takes_time
from tests.oracle.ticks.bindings import Binder, parts, references

_PLAIN_RELEASES = (
    {"jitter": 0},
    {"offset": 0},
    {"deadline": "none"},
    {"spread": 0},
    {"late": "catch_up"},
    {"sporadic": False},
)


def shrink(case: Case, still_fails: Callable[[Case], bool], seconds: float = 20) -> Case:
    stop = monotonic() + seconds
    while True:
        in_time = takewhile(lambda _: monotonic() < stop, neighbours(case))
        smaller = next(filter(still_fails, in_time), None)
        if smaller is None:
            return case
        case = smaller


def neighbours(case: Case) -> Iterator[Case]:
    """The valid cases that are one simplifying edit away."""
    return (smaller for smaller in _smaller_cases(case) if smaller != case and _valid(smaller))


def _valid(case: Case) -> bool:
    loops = (statement for statement in statements(case) if isinstance(statement, Loop | Every))
    if not case.threads or not all(loop.count is not None or always_takes_time(loop.body) for loop in loops):
        return False
    binder = Binder(Layout(case))
    for ref in (ref for claim in case.assertions for ref in references(claim)):
        instances = list(binder.labelled[ref.thread, ref.label])
        if not instances or len(ref.indexes) not in (0, len(instances[0].iteration)):
            return False
        if not any(binder.bindings(Before((ref,)))):
            return False
    return True


def _without_one(items: tuple) -> Iterator[tuple]:
    return (items[:n] + items[n + 1 :] for n in range(len(items)))


def _with(items: tuple, position: int, item) -> tuple:
    return (*items[:position], item, *items[position + 1 :])


def _smaller_cases(case: Case) -> Iterator[Case]:
    yield replace(case, style=0, tick_ns=None)
    for field in ("assertions", "postconditions", "threads", "allowed", "allowed_races"):
        yield from (replace(case, **{field: fewer}) for fewer in _without_one(getattr(case, field)))
    for own_id, statement in enumerate(statements(case)):
        yield from (edit(case, {own_id: smaller}) for smaller in _smaller_statements(statement))
    for n, claim in enumerate(case.assertions):
        for smaller in (*parts(claim), *(claim.operands if isinstance(claim, Logic) else ())):
            yield replace(case, assertions=_with(case.assertions, n, smaller))
    for n, thread in enumerate(case.threads):
        yield replace(
            case, threads=_with(case.threads, n, replace(thread, priority=0, priority_per_member=0))
        )
        yield replace(case, threads=_with(case.threads, n, replace(thread, core=0)))
        if thread.members and thread.members[0] < thread.members[1]:
            fewer = replace(thread, members=(thread.members[0], thread.members[1] - 1))
            yield replace(case, threads=_with(case.threads, n, fewer))
    yield replace(case, scheduler="any")
    if case.bound and case.bound > 1:
        yield replace(case, bound=case.bound - 1)


def _smaller_statements(statement: Statement) -> Iterator[Statement | tuple[Statement, ...]]:
    yield ()
    yield from blocks(statement).values()
    if isinstance(statement, Timed):
        yield from (replace(statement, code=fewer) for fewer in _without_one(statement.code))
    if isinstance(statement, Loop | Every) and statement.count:
        yield replace(statement, count=statement.count - 1)
    if (
        isinstance(statement, Loop | Every)
        and statement.count is None
        and not getattr(statement, "may_stop", False)
    ):
        yield replace(statement, count=2)
    if isinstance(statement, Every):
        yield from (replace(statement, **plain) for plain in _PLAIN_RELEASES)
    if isinstance(time := getattr(statement, "time", None), Time):
        yield replace(statement, time=Time(time.low, time.low))
        if time.low > 1:
            yield replace(statement, time=time._replace(low=time.low - 1, high=time.high - 1))
