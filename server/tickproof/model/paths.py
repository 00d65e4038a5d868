"""What holds on every path through a thread's statements."""

from bisect import bisect_right
from math import inf

from tickproof.model.program import (
    UNLIMITED,
    Block,
    Branch,
    Every,
    Loop,
    Program,
    Range,
    Signal,
    Sleep,
    Statement,
    Timed,
    Wait,
    statements_of,
)


def passes(statement: Loop | Every | Block) -> int | None:
    """How often its body runs. None if there is no limit."""
    return 1 if isinstance(statement, Block) else statement.count


def _is_endless(statement: Loop | Every | Block) -> bool:
    return passes(statement) is None and not (isinstance(statement, Loop) and statement.may_stop)


def takes_time(body: tuple[Statement, ...]) -> bool:
    """Whether every path runs a timed statement."""
    for statement in body:
        if isinstance(statement, Timed):
            return True
        if isinstance(statement, Branch):
            if statement.test or (takes_time(statement.then) and takes_time(statement.otherwise)):
                return True
        elif isinstance(statement, Loop | Every | Block) and (
            _is_endless(statement) or (passes(statement) and takes_time(statement.body))
        ):
            return True
    return False


def never_ends(statement: Statement) -> bool:
    """Whether every path through it stays in an endless loop."""
    if isinstance(statement, Loop | Every | Block):
        return _is_endless(statement) or (bool(passes(statement)) and any(map(never_ends, statement.body)))
    if isinstance(statement, Branch):
        return any(map(never_ends, statement.then)) and any(map(never_ends, statement.otherwise))
    return False


def outermost_timed(body: tuple[Statement, ...], last: bool) -> tuple[int, tuple[int, ...]] | None:
    """The timed statement that every path runs first, or last: its id, and its iteration in inner loops."""
    for statement in reversed(body) if last else body:
        if not _may_take_time((statement,)):
            continue
        if isinstance(statement, Branch):
            alone = not (last and _may_take_time(statement.then + statement.otherwise))
            return (statement.id, ()) if statement.test and alone else None
        if isinstance(statement, Block):
            return outermost_timed(statement.body, last)
        if isinstance(statement, Loop) and statement.may_stop:
            return None
        if isinstance(statement, Loop | Every):
            inner = outermost_timed(statement.body, last)
            iteration = statement.count if last else 1
            return None if inner is None or iteration is None else (inner[0], (iteration, *inner[1]))
        return statement.id, ()
    return None


def _may_take_time(body: tuple[Statement, ...]) -> bool:
    return any(
        passes(statement) != 0 and _may_take_time(statement.body)
        if isinstance(statement, Loop | Every | Block)
        else statement.test or _may_take_time(statement.then + statement.otherwise)
        if isinstance(statement, Branch)
        else isinstance(statement, Timed)
        for statement in body
    )


def longest_time(body: tuple[Statement, ...], with_sleeps: bool) -> int:
    """That one pass can spend running, and perhaps in relative sleeps. An endless loop counts for nothing."""
    total = 0
    for statement in body:
        if isinstance(statement, Loop) and statement.may_stop:
            total += UNLIMITED
        elif isinstance(statement, Timed):
            total += statement.duration.high
        elif isinstance(statement, Sleep) and isinstance(statement.length, Range) and with_sleeps:
            total += statement.length.high
        elif isinstance(statement, Loop | Every | Block):
            total += (passes(statement) or 0) * longest_time(statement.body, with_sleeps)
        elif isinstance(statement, Branch):
            total += statement.test.duration.high if statement.test else 0
            total += max(longest_time(arm, with_sleeps) for arm in (statement.then, statement.otherwise))
    return total


def shortest_time(body: tuple[Statement, ...]) -> int:
    """That one pass must spend running or in relative sleeps. An endless loop counts for nothing."""
    total = 0
    for statement in body:
        if isinstance(statement, Timed):
            total += statement.duration.low
        elif isinstance(statement, Sleep) and isinstance(statement.length, Range):
            total += statement.length.low
        elif isinstance(statement, Loop | Every | Block):
            total += (passes(statement) or 0) * shortest_time(statement.body)
        elif isinstance(statement, Branch):
            total += statement.test.duration.low if statement.test else 0
            total += min(shortest_time(statement.then), shortest_time(statement.otherwise))
    return total


def loops_around(body: tuple[Statement, ...], statement: int) -> tuple[Loop | Every, ...]:
    """Of the statement with that id, outermost first."""
    loops: list[Loop | Every] = []
    while (outer := body[bisect_right(body, statement, key=lambda each: each.id) - 1]).id != statement:
        if isinstance(outer, Loop | Every):
            loops.append(outer)
            body = outer.body
        elif isinstance(outer, Block):
            body = outer.body
        elif isinstance(outer, Branch):
            body = outer.then + outer.otherwise
        else:
            raise KeyError(statement)
    return tuple(loops)


def shortest_sleep(body: tuple[Statement, ...]) -> int:
    """That one pass spends in relative sleeps. A hole and an endless loop count for nothing."""
    total = 0
    for statement in body:
        if isinstance(statement, Sleep) and isinstance(statement.length, Range):
            total += statement.length.low
        elif isinstance(statement, Loop | Every | Block):
            total += (passes(statement) or 0) * shortest_sleep(statement.body)
        elif isinstance(statement, Branch):
            total += min(map(shortest_sleep, (statement.then, statement.otherwise)))
    return total


def most_statements(body: tuple[Statement, ...]) -> float:
    """How many timed statements one pass can run: infinitely many if it can come to an endless loop."""
    counts: list[float] = []
    for statement in body:
        if isinstance(statement, Timed):
            counts.append(1)
        elif isinstance(statement, Loop | Every | Block) and (count := passes(statement)) != 0:
            inner = inf if count is None else most_statements(statement.body)
            counts.append(inf if inner == inf else (count or 0) * inner)
        elif isinstance(statement, Branch):
            counts += bool(statement.test), max(map(most_statements, (statement.then, statement.otherwise)))
    return inf if inf in counts else sum(counts)


def may_be_cut(program: Program, bound: int) -> bool:
    """Whether some schedule may have more timed statements than that, or a call after the last of them."""
    most = sum(most_statements(thread.body) for thread in program.threads)
    calls = Block | Signal | Wait | Sleep if program.is_preemptive else Block | Signal | Wait
    return most + any(isinstance(each, calls) for each in statements_of(program)) > bound
