"""Decides an assertion, with one exploration for each part, and one more for the range of its value."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import isqrt
from typing import cast

from tickproof.engine.claims.bindings import Binding, named_threads
from tickproof.engine.claims.formula import Claim, evaluate
from tickproof.engine.evidence import Evidence, Limit, Seen, Violation
from tickproof.engine.explore.recurrence.symmetry import symmetry_of
from tickproof.engine.explore.sets.exploration import Exploration
from tickproof.engine.explore.sets.passes import Passes
from tickproof.engine.explore.sets.steps import Stepper
from tickproof.engine.explore.watchers.chains import ChainWatch
from tickproof.engine.explore.watchers.claims import ClaimWatch
from tickproof.engine.findings import Check
from tickproof.engine.machine.replay import broken_claim, broken_path
from tickproof.engine.machine.simulation import Trace
from tickproof.model.properties import Assertion, DataPath, Property


def judge(passes: Passes, check: Check) -> Iterator[Evidence]:
    case, program = passes.case, passes.case.program
    parts = program.assertions[check.id].parts
    if check in case.known.quantities:
        exploration, watcher = _explore(passes, parts[0], measuring=True)
        if passes.exact and watcher.extent:
            yield Seen(check, watcher.extent)
        if exploration.closed:
            yield Limit(check, watcher.extent)
    explorations, violations = [], []
    exercised: list[bool | None] = []
    for number, part in enumerate(parts):
        if not isinstance(part, DataPath) and not (claim := Claim(part)).references:
            exercised.append(True)
            if evaluate(claim.broken, {}):  # it compares constants, so the empty schedule shows it
                violations.append(
                    Violation(
                        check, broken_claim(program, program.bound, Trace(), claim, Binding((), ())), number
                    )
                )
            continue
        exploration, watcher = _explore(passes, part, measuring=check in case.known.quantities)
        if not exploration.closed and not exploration.faults:
            exploration, watcher = _explore(passes, part, measuring=False)
        if exploration.faults and not passes.exact:
            return
        for fault in exploration.faults.values():
            values: tuple[tuple[str, int], ...] = ()
            if isinstance(watcher, ChainWatch):
                replay = partial(broken_path, program, program.bound, path=watcher.path)
            else:
                binding = watcher.bindings[cast(int, fault.about)]
                replay = partial(broken_claim, program, program.bound, claim=watcher.claim, binding=binding)
                values = binding.values
            violations.append(Violation(check, passes.witness(exploration, fault, replay), number, values))
        explorations.append(exploration)
        exercised.append(
            watcher.exercised or (None if watcher.may_count_later and exploration.closed else False)
        )
    if violations:
        yield min(violations, key=lambda each: max((one.iteration for one in each.witness.focus), default=()))
    else:
        yield passes.no_fault(check, explorations, any(exercised) or (None if None in exercised else False))


def _explore(passes: Passes, part: Property, measuring: bool) -> tuple[Exploration, ChainWatch | ClaimWatch]:
    case = passes.case
    if isinstance(part, DataPath):
        scope = passes.scope(thread for thread, _ in part.statements)
        return passes.explore((part, measuring), scope, lambda *_: ChainWatch(part, case.threads, measuring))
    claim = Claim(part)

    def watcher(stepper: Stepper, work: int) -> ClaimWatch:
        symmetry = (
            symmetry_of(Assertion(None, (part,)), case.threads, stepper.budget) if case.forever else None
        )
        is_in_step = not case.forever or (symmetry and not symmetry.later)
        iterations = work // 4 if is_in_step else 2 * isqrt(work)
        bound, ends_tie = case.program.bound, "cores" in case.features
        return ClaimWatch(
            claim, case.threads, symmetry, iterations, bound, ends_tie, measuring, stepper.budget
        )

    named = (
        thread.index for reference in claim.references for thread in named_threads(reference, case.threads)
    )
    return passes.explore((part, measuring), passes.scope(named), watcher)
