"""Z3's second opinion on what the other rungs have found. It takes none of that on trust."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf
from typing import NamedTuple, TypeVar

from tickproof.engine.analysis import Case
from tickproof.engine.budget import Budget
from tickproof.engine.evidence import (
    CONFLICTS,
    RACES,
    Confirmed,
    Evidence,
    NoFault,
    Quantity,
    Subject,
    Violation,
)
from tickproof.engine.findings import Check, Confirmation, Conflict, ConflictKey, Race
from tickproof.engine.options import InternalError
from tickproof.engine.smt.audit import audit
from tickproof.engine.smt.deciding import NO_DEEPER, ever_greater_bounds, find_faults, live_inquirer
from tickproof.engine.smt.encoding import cases
from tickproof.engine.smt.encoding.orders import cuts_into, runs_first
from tickproof.engine.smt.inquiry import UNDECIDED, Inquirer, Inquiry
from tickproof.engine.smt.measures import samples_of
from tickproof.engine.smt.plan.events import Time
from tickproof.engine.smt.plan.plan import longest_schedule
from tickproof.engine.smt.rounds.plan import RoundsPlan, needs_rounds
from tickproof.engine.smt.text import FALSE, TRUE, both, either, number
from tickproof.model.program import is_unlimited

_Answer = TypeVar("_Answer")


class Allowance(NamedTuple):
    effort: int | None  # for each question, in Z3's steps
    events: int
    pairs: int  # of statements, in one formula of the audit
    checks: int | None
    with_times: bool = True  # else limits and windows are looked at only in a whole program


_BRIEF = Allowance(effort=250_000, events=128, pairs=64, checks=64)
_BRIEF_IN_ROUNDS = _BRIEF._replace(effort=1_000_000, with_times=False)
_PATIENT = Allowance(effort=None, events=100_000, pairs=5_000, checks=None)
_PATIENT_IN_ROUNDS = _PATIENT._replace(events=2_000)  # nothing stops Z3 while it reads a formula
_BRIEFLY_WHOLE = 64  # timed statements
_BRIEF_DEPTHS: tuple[int, ...] = (32, 16, 8, 4)
_BRIEFLY_WHOLE_IN_ROUNDS = 4
_BRIEF_DEPTHS_IN_ROUNDS = (2,)
_MOST_SPELLED_OUT = 16


def brief_opinion(case: Case, budget: Budget) -> Iterator[Evidence]:
    """At the greatest of a few depths that is quick to reach. Where Z3 has no answer, the verdict stands."""
    length, allowance, whole, parts = _length(case), _BRIEF, _BRIEFLY_WHOLE, _BRIEF_DEPTHS
    if needs_rounds(case.program):
        allowance, whole, parts = _BRIEF_IN_ROUNDS, _BRIEFLY_WHOLE_IN_ROUNDS, _BRIEF_DEPTHS_IN_ROUNDS
    for depth in [length] * (length <= whole) + [each for each in parts if each < length]:
        opinion = Opinion(case, live_inquirer(case), depth, allowance, budget)
        if opinion.has_limits():
            yield from opinion.evidence()
            return


def ever_deeper_opinion(case: Case, budget: Budget) -> Iterator[Evidence]:
    """On a second solver, so that the next edit finds the frames of the first as they were."""
    inquirer = case.document.resident("background solver", lambda: Inquirer(case.counters))
    length, allowance = _length(case), _PATIENT_IN_ROUNDS if needs_rounds(case.program) else _PATIENT
    for depth in ever_greater_bounds(case):
        confirmed = _least_confirmed(case)
        if confirmed >= length or budget.spent:
            return
        if depth > confirmed:
            opinion = Opinion(case, inquirer, min(depth, length), allowance, budget)
            if not opinion.has_limits():
                return
            yield from opinion.evidence()
        if depth >= length:
            return


class Opinion:
    """On the first `depth` timed statements of each schedule."""

    def __init__(
        self, case: Case, inquirer: Inquirer, depth: float, allowance: Allowance, budget: Budget
    ) -> None:
        self._case, self._known = case, case.known
        self._inquirer = inquirer
        self._bound = int(depth) if depth < _length(case) else case.program.bound
        self._allowance = allowance
        self._budget = budget

    def has_limits(self) -> bool:
        """Whether there is a plan, and Z3 has proved the limits that keep its formulas small."""

        def prove(inquiry: Inquiry) -> bool:
            if not isinstance(inquiry.plan, RoundsPlan):
                audit(inquiry, self._budget, self._allowance.effort, self._allowance.pairs)
            return True

        return bool(self._ask(("limits", self._known.windows), prove))

    def evidence(self) -> Iterator[Evidence]:
        """A short opinion ends at the first question that is too hard for it."""
        known, most = self._known, self._allowance.checks
        checks = [each for each in known.checks if each in known.violations or each in known.clear]
        steps: list[Callable[[], list[Evidence] | None]] = [
            *(partial(self._on_check, check) for check in checks[:most]),
            *[partial(self._on_pairs, RACES)] * (RACES in known.clear and self._case.program.may_overlap),
            *[partial(self._on_pairs, CONFLICTS)] * (CONFLICTS in known.clear),
        ]
        if self._allowance.with_times or self._bound == self._case.program.bound:
            steps += [partial(self._on_limit, quantity) for quantity in list(known.limits)[:most]]
            steps.append(partial(self._ask, known.windows, self._check_windows))
        for step in steps:
            found = step()
            if found is None and self._allowance.effort:
                return
            yield from found or ()

    def _on_check(self, check: Check) -> list[Evidence] | None:
        if self._is_confirmed(check):
            return []
        is_violated = check in self._known.violations
        found = self._ask(
            (self._key(check), is_violated), lambda inquiry: self._judge(inquiry, check, is_violated)
        )
        if found is True:
            return [Confirmed(check, Confirmation(None))]
        if isinstance(found, NoFault):
            if is_violated and self._case.program.may_overlap and not self._known.is_whole(found.reach):
                return []  # a witness may stop where a statement under way can no longer end in time
            return self._clear(replace(found, subject=check), agrees=not is_violated)
        return [replace(found, check=check)] if isinstance(found, Violation) else None

    def _judge(self, inquiry: Inquiry, check: Check, is_violated: bool) -> Violation | NoFault | bool:
        """True for a violation of which there is a witness already."""
        budget, effort = self._budget, self._allowance.effort
        ways, values = inquiry.cases(check, budget)
        spelled_out = islice(ways.spelled_out(check), _MOST_SPELLED_OUT) if check.kind == "assert" else ()
        is_broken = inquiry.any_possible(spelled_out, budget, effort)
        if not is_violated:
            found = inquiry.decide(check, budget, effort)
            if is_broken and isinstance(found, NoFault):
                raise InternalError(f"Z3 finds a fault in {check}, where its limits rule it out")
            return found
        if is_broken or inquiry.any_possible(ways.breaking(check), budget, effort, values):
            return True
        return NoFault(check, inquiry.reach(budget, effort), exercised=None)

    def _on_limit(self, quantity: Quantity) -> list[Evidence] | None:
        ends = self._known.limit(quantity)

        def check_limit(inquiry: Inquiry) -> list[Evidence]:
            beyond = (
                cases.Case(both(condition, _outside(time, *ends) if ends else TRUE), scope)
                for condition, time, scope in samples_of(inquiry.plan, quantity, self._budget)
            )
            self._refute(inquiry, beyond, f"a value of {quantity} outside its safe limits {ends}")
            return []

        return self._ask((self._key(quantity), "limit", ends), check_limit)

    def _on_pairs(self, subject: Subject) -> list[Evidence] | None:
        """On conflicts or races: that those found are real, and that there are no others."""
        case = self._case
        known: Mapping[ConflictKey, Conflict | Race] = (
            case.known.races if subject == RACES else case.known.conflicts
        )

        def search(inquiry: Inquiry) -> list[Evidence]:
            for fault in islice(known.values(), self._allowance.checks):
                self._check_pair(inquiry, fault)
            return list(find_faults(case, inquiry, subject, self._budget, self._allowance.effort))

        if self._is_confirmed(subject):
            return []
        key = subject, case.program.allowed_conflicts, case.program.allowed_races, frozenset(known)
        if not (found := self._ask(key, search)):
            return None
        *faults, no_others = found
        assert isinstance(no_others, NoFault)
        return [*faults, *self._clear(no_others, agrees=True)]

    def _check_pair(self, inquiry: Inquiry, fault: Conflict | Race) -> None:
        plan = inquiry.plan
        witnesses = fault.witnesses if isinstance(fault, Conflict) else (fault.witness,)
        if any(each.begins or len(each.steps) > (plan.bound or inf) for each in witnesses):
            return
        for witness in witnesses:
            nodes = [plan.threads[each.thread].find(each.statement, each.iteration) for each in witness.focus]
            pair = [plan.event_of[node] for node in nodes if node in plan.event_of]
            order = runs_first if isinstance(fault, Conflict) else cuts_into
            ways = [cases.Case(order(*pair), plan.scope_of_all(pair))] if len(pair) == 2 else []
            if not inquiry.any_possible(ways, self._budget, self._allowance.effort):
                raise InternalError(f"Z3 finds no schedule for the fault on {fault.variable}")

    def _check_windows(self, inquiry: Inquiry) -> list[Evidence]:
        """A plan takes no upper limit from the window of an instance that the bound can cut off."""
        plan = inquiry.plan
        events = {event.node.instance: event for event in plan.events}
        beyond = (
            cases.Case(both(event.happened, _outside(event.end, *window[1:3])), plan.scope_of(event))
            for window in self._known.windows
            if (event := events.get(window.instance))
        )
        self._refute(inquiry, beyond, "a schedule that leaves a window")
        return []

    def _refute(self, inquiry: Inquiry, ways: Iterable[cases.Case], complaint: str) -> None:
        if inquiry.any_possible(ways, self._budget, self._allowance.effort):
            raise InternalError(f"Z3 finds {complaint}")

    def _clear(self, found: NoFault, agrees: bool) -> list[Evidence]:
        """A check that nothing within this depth bears on has not been confirmed to it."""
        known, subject = self._known, found.subject
        is_whole = known.is_whole(found.reach)
        cause = known.clear[subject].cause if subject in known.clear else None
        confirmation = Confirmation(None if is_whole else self._bound)
        confirmed = [Confirmed(subject, confirmation)] if agrees and (found.exercised or is_whole) else []
        return [*confirmed, replace(found, cause=cause or (None if is_whole else NO_DEEPER))]

    def _is_confirmed(self, subject: Subject) -> bool:
        return _confirmed(self._case, subject) >= (self._bound or inf)

    def _key(self, about: Quantity) -> Hashable:
        """An assertion keeps its key when others are put before it."""
        if isinstance(about, Check) and about.kind == "assert":
            return self._case.memo.subject(self._case.program.assertions[about.id])
        return about

    def _ask(self, key: Hashable, question: Callable[[Inquiry], _Answer]) -> _Answer | None:
        case, budget = self._case, self._budget

        def answer() -> _Answer | None:
            with suppress(*UNDECIDED):
                windows, events = self._known.windows, self._allowance.events
                return question(self._inquirer.about(case.program, self._bound, windows, budget, events))
            return None

        return case.memo.get(("opinion", self._bound, self._allowance, key), budget, answer)


def _outside(time: Time, low: int, high: int) -> str:
    below = FALSE if time.low >= low or is_unlimited(low) else f"(< {time.text} {number(low)})"
    return either(
        below, FALSE if time.high <= high or is_unlimited(high) else f"(> {time.text} {number(high)})"
    )


def _length(case: Case) -> float:
    return min(longest_schedule(case.program), case.program.bound or inf)


def _confirmed(case: Case, subject: Subject) -> float:
    confirmation = case.known.confirmations.get(subject)
    return 0 if confirmation is None else confirmation.depth or inf


def _least_confirmed(case: Case) -> float:
    subjects = [
        *case.known.violations,
        *(each for each in case.known.clear if each != RACES or case.program.may_overlap),
    ]
    return min((_confirmed(case, each) for each in subjects), default=inf)
