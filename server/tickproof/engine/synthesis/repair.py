"""The fewest and smallest changes to sleeps and offsets that leave no fault."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil, isqrt
from typing import Literal

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Findings
from tickproof.engine.options import Counters
from tickproof.engine.smt.synthesis import Cost
from tickproof.engine.synthesis.horizon import far_horizon, likely_limits
from tickproof.engine.synthesis.parameters import Parameter, Verify, changes_for
from tickproof.engine.synthesis.review import Review
from tickproof.engine.synthesis.schedule import Template
from tickproof.engine.synthesis.search import Search
from tickproof.engine.synthesis.tasks import overload
from tickproof.model.document import Document
from tickproof.model.paths import takes_time
from tickproof.model.program import (
    UNLIMITED,
    Branch,
    Every,
    Loop,
    Program,
    Range,
    Sleep,
    SleepUntil,
    Statement,
    statements_of,
)
from tickproof.model.rewrite import Change, change_fix
from tickproof.model.times import format_time
from tickproof.syntax.diagnostic import Fix

_ANY_LOAD = isqrt(UNLIMITED)  # only `@*` makes a greater one


@dataclass(frozen=True)
class Repair:
    """`status` and `bound` are those of the whole repaired program."""

    changes: tuple[Change, ...]
    status: Literal["proved", "bounded"]
    bound: int | None

    def fix(self, document: Document) -> Fix:
        fix = change_fix(document, self.changes)
        return replace(fix, title=f"{fix.title} ({spell_verdict(self.status, self.bound)})")


def spell_verdict(status: str, bound: int | None) -> str:
    return f"bounded at {bound}" if status == "bounded" and bound else status


@dataclass(frozen=True)
class NoRepair:
    outcome: Literal["none", "timeout"]
    reason: str  # a clause for the user


def find_repair(
    program: Program, findings: Findings, verify: Verify, budget: Budget, counters: Counters
) -> Repair | NoRepair:
    """`program` has no holes, and `findings` are its own, with a fault."""
    if load := overload(program):
        need = f"the periodic loops can need {ceil(100 * load)}% of the processor"
        if load > _ANY_LOAD:
            need = "a statement with a deadline has no longest time"
        return NoRepair("none", f"no change of sleeps or offsets can help, since {need}")
    far = far_horizon(program)
    parameters = _parameters(program, far)
    likely = likely_limits(program)
    near = [likely[parameter.statement] for parameter in parameters]
    review = Review(Template(program, parameters), findings, verify)
    every = tuple(range(len(parameters)))
    added = Cost("changed", tuple(each for each in every if parameters[each].kind != "shift"))
    search = Search(
        [parameter.within for parameter in parameters],
        [Cost("changed", every), Cost("size", every)],
        [added, Cost("lowered", every), *(Cost("size", (each,)) for each in every)],
        review.judge,
        counters,
        limits={added: 1},
    )
    covered = None
    with suppress(OutOfBudget):
        for tops in (near, [far] * len(parameters)):
            ranges = [each.within._replace(high=top) for each, top in zip(parameters, tops, strict=True)]
            search.run(ranges, budget)
            covered = covered if search.undecided else min(tops, default=far)
        if search.best:
            search.break_ties(budget)
    if search.best:
        values, checked = search.best
        changes = changes_for(parameters, values)
        return Repair(changes, "proved" if checked.status == "proved" else "bounded", checked.bound)
    limit = f"of up to {format_time(covered or min(near, default=far), program.tick_ns)}"
    if covered:
        result = (
            "was found that does more than hide the fault from the check"
            if review.refused
            else f"removes every {'fault' if program.may_overlap else 'violation and conflict'}"
        )
        return NoRepair(
            "none", f"no change {limit} in each sleep and offset, even with a sleep added, {result}"
        )
    if search.undecided:
        return NoRepair("timeout", "no repair was found, but some changes could not be checked to the end")
    reason = f"no repair was found before {budget.cause}"
    if search.floor and search.floor[0] > 1 and not review.refused:
        reason += f"; there is none with fewer than {search.floor[0]} changes {limit}"
    return NoRepair("timeout", reason)


def _parameters(program: Program, most: int) -> list[Parameter]:
    room: dict[int, int] = {}  # how much earlier it can be, in every thread of its family
    for statement in statements_of(program):
        if (time := _earliest(statement)) is not None:
            room[statement.id] = min(time, room.get(statement.id, time))
    ordinary = [thread for thread in program.threads if not thread.is_handler]
    gaps = {gap for thread in ordinary for gap in _gaps(thread.body, nested=False)}
    # A loop may be empty in some threads of a family, and a witness does not show when one is passed.
    timeless = {statement.id for statement in statements_of(program) if not takes_time((statement,))}
    return [
        *(Parameter(kind, id, Range(0, most)) for id, kind in sorted(gaps) if id not in timeless),
        *(Parameter("shift", id, Range(-room[id], most)) for id in sorted(room)),
    ]


def _earliest(statement: Statement) -> int | None:
    match statement:
        case (
            Sleep(length=Range(low=time))
            | SleepUntil(time=Range(low=time))
            | Every(offset=int(time), sporadic=False)
        ):
            return time
    return None


def _gaps(body: Sequence[Statement], nested: bool) -> Iterator[tuple[int, Literal["before", "after"]]]:
    """Next to each statement that takes time, unless a longer sleep that is already there does the same.

    None is inside a section, where a sleep is an error, or would hold a mutex for longer.
    """
    for position, statement in enumerate(body):
        if takes_time((statement,)):
            if not (position and isinstance(body[position - 1], Sleep)):
                yield statement.id, "before"
            if position == len(body) - 1:
                if nested:
                    yield statement.id, "after"
            elif not (isinstance(body[position + 1], Sleep) or takes_time((body[position + 1],))):
                yield statement.id, "after"
        if isinstance(statement, Loop | Every):
            yield from _gaps(statement.body, nested=True)
        elif isinstance(statement, Branch):
            yield from _gaps(statement.then, nested=True)
            yield from _gaps(statement.otherwise, nested=True)
