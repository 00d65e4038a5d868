"""Checks a program of any kind, in rounds of ever more work, so that early faults are seen at once."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import cast

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget
from tickproof.engine.claims.checks import VALUE_KINDS, never_run
from tickproof.engine.evidence import RACES, Evidence, Limit, NeverRun, ResponseOf, Seen, Violation, Windows
from tickproof.engine.explore.sets.assertions import judge
from tickproof.engine.explore.sets.conflicts import find_conflicts
from tickproof.engine.explore.sets.exploration import Exploration
from tickproof.engine.explore.sets.passes import FIRST_WORK, GROWTH, Passes, Scope, instances, survey_of
from tickproof.engine.explore.watchers.survey import Survey
from tickproof.engine.findings import Check, ConflictKey, Instance, Race
from tickproof.engine.ledger import depth_of
from tickproof.engine.machine.replay import broken_check, racing
from tickproof.engine.utilisation import is_overloaded
from tickproof.model.program import Block, Signal

_WORK_PER_SECOND = 4_000
_ENOUGH = 15_000  # in an endless program of which only figures are open, or a quick answer is wanted


def check(case: Case, is_brief: bool, budget: Budget) -> Iterator[Evidence]:
    known, work = case.known, FIRST_WORK if is_brief else FIRST_WORK * GROWTH
    while is_brief or (case.has_more_to_learn and work <= _most_work(Passes(case, work // GROWTH, budget))):
        passes = Passes(case, work, budget)
        # The first round is asked even what is known: it has the earliest faults, and checks the other rungs.
        yield from _round(passes, asks_all=is_brief)
        if case.forever and passes.has_timed_if and known.has_open_verdicts:
            yield from _round(Passes(case, work, budget, only_flags=True), asks_all=False)
        work *= GROWTH
        if is_brief:
            return


def _most_work(so_far: Passes) -> float:
    case, known = so_far.case, so_far.case.known
    if not case.forever or (known.has_open_verdicts and not known.has_fault and not case.quick):
        return case.timeout * _WORK_PER_SECOND * GROWTH
    if not known.has_open_verdicts:
        depths = ((depth_of(survey_of(so_far, group)[0].reach), len(group)) for group in so_far.groups)
        if any(depth < threads for depth, threads in depths) or is_overloaded(case.program):
            return 0  # it has not even run a statement for each thread, or a backlog grows
    # The states of a program with a backlog never recur, and a fault or a time with no top often leaves one.
    has_backlog = known.has_fault or "unlimited times" in case.features or is_overloaded(case.program)
    return _ENOUGH // GROWTH if has_backlog else _ENOUGH


def _round(passes: Passes, asks_all: bool) -> Iterator[Evidence]:
    case, known = passes.case, passes.case.known
    inexact = [
        each for each in known.open_quantities() if not (isinstance(each, Check) and each.kind == "assert")
    ]
    if (
        asks_all
        or inexact
        or known.windows_open
        or known.races_open
        or known.open("deadline", "deadlock", "overflow")
    ):
        yield from _surveys(passes)
    if asks_all and case.forever and not case.quick:
        yield from _windows(passes)
    for each in known.of_kind("assert"):
        if asks_all or known.is_open(each) or each in known.open_quantities():
            yield from judge(passes, each)
    if asks_all or known.conflicts_open:
        yield from find_conflicts(passes)
    if passes.exact and known.open(*VALUE_KINDS):
        whole = passes.scope(range(len(case.threads)))
        exploration, survey = passes.explore(
            "survey", whole, lambda stepper, _: Survey(case, stepper), "checks"
        )
        for each in known.open(*VALUE_KINDS):
            yield from _answer(passes, each, [(exploration, survey)])


def _surveys(passes: Passes) -> Iterator[Evidence]:
    case, known = passes.case, passes.case.known
    surveys = {group: survey_of(passes, group) for group in passes.groups}
    subjects = [*known.of_kind("deadline", "deadlock", "overflow")]
    for each in sorted(
        subjects, key=lambda each: not any(each in found.faults for found, _ in surveys.values())
    ):
        yield from _answer(
            passes, each, [found for group, found in surveys.items() if _is_about(case, each, group)]
        )
    for group, (exploration, survey) in surveys.items():
        for quantity in known.quantities:
            if (isinstance(quantity, ResponseOf) or quantity.kind == "overflow") and _is_about(
                case, quantity, group
            ):
                if passes.exact and (ends := survey.extents.get(quantity)):
                    yield Seen(
                        quantity, ends, exploration.reach if isinstance(quantity, ResponseOf) else None
                    )
                if exploration.closed:
                    yield Limit(quantity, survey.extents.get(quantity))
    if not case.quick:
        yield from _never_run(case, surveys)
    if not case.quick and not case.forever:
        yield from _windows(passes)
    if case.program.may_overlap:
        yield from _races(passes)


def _is_about(case: Case, subject: Check | ResponseOf, group: Scope) -> bool:
    if subject.thread is not None:
        return subject.thread in group
    statements = (site.statement for thread in group for site in case.threads[thread].sites.values())
    if subject.kind == "deadlock":
        return any(isinstance(each, Block) for each in statements)
    return any(isinstance(each, Signal) and each.event == subject[2] for each in statements)


def _answer(passes: Passes, check: Check, surveys: list[tuple[Exploration, Survey]]) -> Iterator[Evidence]:
    program = passes.case.program
    for exploration, _ in surveys:
        if fault := exploration.faults.get(check):
            if passes.exact:
                witness = passes.witness(
                    exploration, fault, lambda trace: broken_check(program, program.bound, trace, check)
                )
                yield Violation(check, witness)
            return
    exercised = check.kind in ("deadlock", "overflow") or any(
        check in survey.exercised for _, survey in surveys
    )
    yield passes.no_fault(check, (exploration for exploration, _ in surveys), exercised)


def _races(passes: Passes) -> Iterator[Evidence]:
    case, program = passes.case, passes.case.program
    scopes: dict[Scope, set[ConflictKey]] = {}
    for thread, _, partner in case.race_sharing.pairs(()):
        passes.budget.check()
        scopes.setdefault(passes.scope((thread, partner.thread)), set()).add(partner.key)
    open_ones = []
    for scope, keys in sorted(scopes.items(), key=lambda item: len(item[0])):
        if scope not in passes.groups and (keys <= case.known.races.keys() or not case.known.races_open):
            continue
        exploration, _ = survey_of(passes, scope)
        for key in sorted(keys):
            if fault := exploration.faults.get((RACES, key)):
                if not passes.exact:
                    return
                first, second = cast(tuple[Instance, Instance], fault.about)
                replay = partial(racing, program, program.bound, first=first, second=second)
                yield Race(
                    key[0],
                    (min(first, second), max(first, second)),
                    passes.witness(exploration, fault, replay),
                )
        open_ones += [exploration] * (not keys <= case.known.races.keys())
    if case.known.races_open or len(passes.groups) == 1:
        yield passes.no_fault(
            RACES, open_ones if case.at_bound is None else [survey_of(passes, passes.groups[0])[0]], True
        )


def _windows(passes: Passes) -> Iterator[Evidence]:
    found = [instances(passes, group, FIRST_WORK if passes.case.forever else None) for group in passes.groups]
    rows = (window for exploration, watcher in found for window in watcher.windows(exploration))
    if passes.exact:
        is_whole = all(exploration.closed for exploration, _ in found)
        yield Windows(tuple(sorted(rows, key=lambda row: row.instance.thread)), is_whole)


def _never_run(case: Case, surveys: dict[Scope, tuple[Exploration, Survey]]) -> Iterator[Evidence]:
    may_run: set[tuple[int, int]] = set()
    for group, (exploration, survey) in surveys.items():
        if exploration.reach:
            may_run.update(
                (thread, statement) for thread in group for statement in case.threads[thread].sites
            )
        else:
            may_run.update(node.instance[:2] for node in survey.reached)
            idle = {
                node.instance[:2] for node in survey.reached if node.timed and node.site not in survey.begun
            }
            yield NeverRun(tuple(idle), starved=True)
    yield NeverRun(never_run(case.program, may_run))
