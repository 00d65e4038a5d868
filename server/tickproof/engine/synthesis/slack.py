"""How far the top of each annotation can be raised with no fault.

A wider range only adds schedules, so every width below a safe one is safe.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from math import isqrt
from typing import NamedTuple

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.checks import checks_of
from tickproof.engine.findings import Findings
from tickproof.engine.synthesis.faults import Counterexample
from tickproof.engine.synthesis.horizon import far_horizon, near_horizon, saturation
from tickproof.engine.synthesis.parameters import Parameter, Verify
from tickproof.engine.synthesis.schedule import Template
from tickproof.engine.synthesis.trial import Trials
from tickproof.model.program import Every, Program, Range, Timed, is_unlimited, statements_of, walk

# How many times its even share of the time one annotation may take. Most need far less than theirs.
_GENEROSITY = 3
_LONGEST_DESCENT = 8
_STRIDE = 4


class Slack(NamedTuple):
    """If not `exact`, no fault was found with `ticks` added, but a check was cut short."""

    thread: int
    statement: int
    ticks: int | None  # None is no limit
    exact: bool


def find_slack(
    program: Program,
    verify: Verify,
    budget: Budget,
    only: Collection[int] | None = None,
    glance: Verify | None = None,
) -> Iterator[Slack]:
    """For all timed statements, or the ids in `only`. Nothing if the program has a fault as it is.

    An annotation is widened in all the threads of its family at once. `glance` is a far quicker check than
    `verify`, which proves less.
    """
    threads: dict[int, list[int]] = {}
    for index, thread in enumerate(program.threads):
        for statement in walk(thread.body):
            if isinstance(statement, Timed) and (only is None or statement.id in only):
                threads.setdefault(statement.id, []).append(index)
    unchanged = Trials(Template(program, ()), verify)
    findings = None
    with suppress(OutOfBudget):
        findings = unchanged.run((), budget.share(0.5))
    if isinstance(findings, Counterexample):
        return
    enough = saturation(program)
    unbreakable = not checks_of(program) and not _shares_variables(program)
    timed = [each for each in statements_of(program) if isinstance(each, Timed)]
    unlimited = {each.id for each in timed if findings and is_unlimited(each.duration.high)}
    for done, number in enumerate(sorted(threads)):
        ticks: int | None
        if unbreakable or number in unlimited:
            ticks, exact = None, True
        elif findings is None:
            ticks, exact = 0, False
        else:
            share = budget.share(min(1, _GENEROSITY / (len(threads) - done)))
            ticks, exact = _widen(program, number, enough, findings, (verify, glance), share)
        yield from (Slack(thread, number, ticks, exact) for thread in threads[number])


def _widen(
    program: Program,
    statement: int,
    enough: int | None,
    findings: Findings,
    checks: tuple[Verify, Verify | None],
    budget: Budget,
) -> tuple[int | None, bool]:
    """`findings` are those of the program as it is. If `enough` ticks are safe, any number is."""
    top = enough or far_horizon(program)
    template = Template(program, [Parameter("shift", statement, Range(0, top))])
    if not any(statement in thread.sites for thread in template.threads):
        return None, True
    verify, glance = checks
    trials = Trials(template, verify)
    safe, doubtful, breaks = 0, top + 1, top + 1
    timed = (each for each in statements_of(program) if isinstance(each, Timed) and each.id == statement)
    first = next(timed).duration.high
    periodic = any(isinstance(each, Every) for each in statements_of(program))
    near = near_horizon(program) if periodic else 0
    descent = 0
    with suppress(OutOfBudget):
        if glance:
            safe, findings = _proved_at_a_glance(Trials(template, glance), top, budget) or (safe, findings)
        at_limit = safe
        while safe + 1 < doubtful:
            if at_limit and safe < 2 * at_limit and doubtful > top:
                # Safe limits are often reached, or nearly.
                ticks = min(safe + max(1, _STRIDE * (safe - at_limit)), top)
            elif doubtful > top:
                # Releases pile up behind a very long run, in countless orders, so shorter ones go first.
                ticks = min(max(first, _STRIDE * safe), top) if safe < near else top
            elif doubtful == breaks and descent < _LONGEST_DESCENT:
                # The least width that breaks one schedule is often the least of all.
                ticks, descent = doubtful - 1, descent + 1
            else:
                ticks, descent = _between(safe, doubtful), 0
            outcome = trials.run((ticks,), budget)
            if isinstance(outcome, Findings):
                safe, findings = ticks, outcome
            elif outcome is None:
                doubtful = ticks
            elif ticks == safe + 1:
                doubtful = breaks = ticks
            else:
                region = outcome.region(budget)
                doubtful = breaks = max([0, *(each.constant for each in region if each.terms[0][1] < 0)])
                if descent and _LONGEST_DESCENT * (ticks + 1 - breaks) < breaks - safe:
                    descent = _LONGEST_DESCENT  # it gains too little
    whole = findings.status == "proved" or program.bound is not None
    if safe == top and whole and (enough or _has_deadline(template, statement)):
        return None, True
    return max(0, min(safe, breaks - 1)), whole and safe + 1 == breaks <= top


def _proved_at_a_glance(trials: Trials, top: int, budget: Budget) -> tuple[int, Findings] | None:
    found, safe, doubtful = None, 0, top + 1
    while safe + 1 < doubtful:
        ticks = _between(safe, doubtful) if safe else 1
        outcome = trials.run((ticks,), budget)
        if isinstance(outcome, Findings) and outcome.status == "proved":
            found, safe = (ticks, outcome), ticks
        else:
            doubtful = ticks
    return found


def _between(low: int, high: int) -> int:
    """Halves the number of digits while the two are far apart."""
    return isqrt((low + 1) * high) if high > 4 * (low + 1) else (low + high) // 2


def _has_deadline(template: Template, statement: int) -> bool:
    """Such a statement is safe with a time past its deadline only if it never runs."""
    sites = [thread.sites[statement] for thread in template.threads if statement in thread.sites]
    return all(
        any(isinstance(loop.statement, Every) and loop.statement.deadline is not None for loop in site.loops)
        for site in sites
    )


def _shares_variables(program: Program) -> bool:
    """Whether any variable could have a conflict or a race, whatever the timing."""
    users: dict[str, set[int]] = {}
    written: set[str] = set()
    for index, thread in enumerate(program.threads):
        for statement in walk(thread.body):
            if isinstance(statement, Timed):
                written |= statement.writes
                for name in statement.reads | statement.writes:
                    users.setdefault(name, set()).add(index)
    allowed = program.allowed_races if program.may_overlap else program.allowed_conflicts
    return any(len(users[name]) > 1 for name in written - allowed)
