"""Values for `sleep(?)` and `offset ?`: the least total with no violation and no conflict."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.findings import Holes
from tickproof.engine.options import Counters
from tickproof.engine.smt.synthesis import Cost
from tickproof.engine.synthesis.horizon import far_horizon, likely_limits
from tickproof.engine.synthesis.parameters import Parameter, Verify, shifted
from tickproof.engine.synthesis.schedule import Template
from tickproof.engine.synthesis.search import Answer, Search
from tickproof.engine.synthesis.tasks import overload
from tickproof.engine.synthesis.trial import Trials
from tickproof.model.program import Program, Range, hole_in, statements_of


def fill(program: Program, values: Iterable[tuple[int, int]]) -> Program:
    """`values` gives the ticks for each hole, by statement id."""
    return shifted(program, dict(values))


def solve_holes(
    program: Program,
    verify: Verify,
    budget: Budget,
    counters: Counters,
    on_answer: Callable[[Holes], None] | None = None,
) -> Holes:
    """`on_answer` gets each checked answer on the way. In a tie, earlier holes get the smaller values."""
    near, far = _ranges(program)
    ids = sorted(far)
    template = Template(
        fill(program, [(id, 0) for id in ids]), [Parameter("shift", id, far[id]) for id in ids]
    )

    def searched(ranges: dict[int, Range]) -> tuple[tuple[int, int, int], ...]:
        return tuple((id, *ranges[id]) for id in ids)

    def found(answer: Answer, least: bool = False) -> Holes:
        return Holes("found", searched(far), tuple(zip(ids, answer.values, strict=True)), least)

    if overload(template.program):
        return Holes("none", searched(far))
    every = tuple(range(len(ids)))
    search = Search(
        [far[id] for id in ids],
        [Cost("size", every)],
        [Cost("size", (each,)) for each in every[:-1]],
        Trials(template, verify).run,
        counters,
        on_answer and (lambda answer: on_answer(found(answer))),
    )
    covered = None
    with suppress(OutOfBudget):
        for ranges in (near, far):
            search.run([ranges[id] for id in ids], budget)
            covered = covered if search.undecided else ranges
        if search.best:
            search.break_ties(budget)
    if search.best:
        return found(search.best, least=covered is far)
    return Holes("none", searched(covered)) if covered else Holes("timeout", searched(far))


def _ranges(program: Program) -> tuple[dict[int, Range], dict[int, Range]]:
    """By statement id: where a value is likely, which is searched first, and where it is possible."""
    near: dict[int, Range] = {}
    far: dict[int, Range] = {}
    likely, horizon = likely_limits(program), far_horizon(program)
    for statement in statements_of(program):
        if hole := hole_in(statement):
            near[statement.id] = hole.within or Range(0, likely[statement.id])
            far[statement.id] = hole.within or Range(0, horizon)
    return near, far
