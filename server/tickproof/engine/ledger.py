"""The evidence of one check so far, and what it leaves open. Evidence that clashes is an internal error."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from math import inf

from tickproof.engine.claims.checks import checks_of
from tickproof.engine.evidence import (
    CONFLICTS,
    RACES,
    Confirmed,
    Doubt,
    EndsSeen,
    Evidence,
    Exercised,
    Limit,
    NeverRun,
    NoFault,
    Quantity,
    ResponseOf,
    Seen,
    Subject,
    Violation,
    Windows,
)
from tickproof.engine.findings import (
    Check,
    CheckKind,
    Confirmation,
    Conflict,
    ConflictKey,
    Instance,
    Race,
    Reach,
    Window,
    Witness,
)
from tickproof.engine.options import InternalError
from tickproof.engine.unrolled.threads import UnrolledThread
from tickproof.model.paths import most_statements
from tickproof.model.program import UNLIMITED, Every, Program, is_unlimited, walk
from tickproof.model.properties import Comparison, DataPath

Ends = tuple[int, int]


class Ledger:
    def __init__(self, program: Program, threads: Sequence[UnrolledThread] = (), quick: bool = False) -> None:
        self.program = program
        self.quick = quick
        self.forever = program.bound is None and any(
            most_statements(thread.body) == inf for thread in program.threads
        )
        self.checks = checks_of(program)
        self.quantities = [] if quick else _quantities(program, self.checks)
        self.violations: dict[Check, Violation] = {}
        self.conflicts: dict[ConflictKey, Conflict] = {}
        self.races: dict[ConflictKey, Race] = {}  # with those on an allowed variable whose value matters
        self.clear: dict[Subject, NoFault] = {}  # the one that reaches furthest
        self.exercised: set[Subject] = {CONFLICTS, RACES, *self.of_kind("deadlock", "overflow")}
        self.unexercised: dict[Subject, NoFault] = {}  # likewise, of those that found nothing to check
        self.doubts: dict[Subject, str] = {}
        self.confirmations: dict[Subject, Confirmation] = {}
        self.limits: dict[Quantity, Ends | None] = {}
        self.sightings: dict[Quantity, Ends] = {}
        self.surveys: dict[Quantity, Reach] = {}  # how far no schedule goes past what was seen
        self.windows: tuple[Window, ...] = ()
        self.has_all_windows = False
        self.unreachable: set[tuple[int, int]] = set()
        self.starved: set[tuple[int, int]] = set()
        self._ends_seen: dict[Instance, Ends] = {}
        self._threads = threads
        self._earliest: set[Hashable] = set()
        if not program.may_overlap:
            self.add(NoFault(RACES, None, True))

    def is_whole(self, reach: Reach | None) -> bool:
        """Whether that is as far as was asked."""
        return depth_of(reach) >= (inf if self.program.bound is None else self.program.bound)

    def is_clear(self, subject: Subject) -> bool:
        """Whether no schedule breaks it, though none may reach it either."""
        return subject in self.clear and self.is_whole(self.clear[subject].reach)

    def is_idle(self, subject: Subject) -> bool:
        return subject in self.unexercised and self.is_whole(self.unexercised[subject].reach)

    def is_open(self, subject: Subject) -> bool:
        """Whether more work could tell more."""
        if subject in self.violations or self.is_idle(subject):
            return False
        return not (subject in self.exercised and self.is_clear(subject))

    def of_kind(self, *kinds: CheckKind) -> list[Check]:
        return [check for check in self.checks if check.kind in kinds]

    def open(self, *kinds: CheckKind) -> list[Check]:
        """Of these kinds, or of all."""
        return [check for check in self.checks if (not kinds or check.kind in kinds) and self.is_open(check)]

    @property
    def conflicts_open(self) -> bool:
        return self.is_open(CONFLICTS)

    @property
    def races_open(self) -> bool:
        return self.is_open(RACES)

    @property
    def has_open_verdicts(self) -> bool:
        return self.conflicts_open or self.races_open or any(map(self.is_open, self.checks))

    @property
    def conflict_keys(self) -> frozenset[ConflictKey]:
        return frozenset(self.conflicts)

    @property
    def has_fault(self) -> bool:
        shown = (race for race in self.races.values() if race.variable not in self.program.allowed_races)
        return bool(self.violations or self.conflicts or any(shown))

    def limit(self, quantity: Quantity) -> Ends | None:
        return self.limits.get(quantity)

    def seen(self, quantity: Quantity) -> Ends | None:
        return self.sightings.get(quantity)

    def is_pinned(self, quantity: Quantity) -> bool:
        """Whether its safe limits have been reached."""
        return quantity in self.limits and self.limits[quantity] == self.sightings.get(quantity)

    def open_quantities(self) -> list[Quantity]:
        return [quantity for quantity in self.quantities if not self.is_pinned(quantity)]

    @property
    def windows_open(self) -> bool:
        """An endless program has no end of them, so there they are no reason to go on."""
        if self.quick or self.forever:
            return False
        return not (self.has_all_windows and all(window.exact for window in self.windows))

    def add(self, evidence: Evidence, is_earliest: bool = False) -> None:
        match evidence:
            case Violation(check):
                if self._is_better(check, check in self.violations, is_earliest):
                    self.violations[check] = evidence
                self.exercised.add(check)
                self._cross_check(check, [evidence.witness])
            case Conflict(key=key):
                if key not in self.conflicts:
                    self._cross_check(CONFLICTS, evidence.witnesses)
                if self._is_better(key, key in self.conflicts, is_earliest):
                    self.conflicts[key] = evidence
            case Race(key=key):
                if key not in self.races:
                    self._cross_check(RACES, [evidence.witness])
                if self._is_better((RACES, key), key in self.races, is_earliest):
                    self.races[key] = evidence
            case NoFault():
                self._add_no_fault(evidence)
            case Exercised(check):
                self.exercised.add(check)
                self._cross_check(check)
            case Doubt(subject, cause):
                self.doubts[subject] = cause
            case Limit() | Seen():
                self._add_value(evidence)
            case Windows():
                self._add_windows(evidence)
            case EndsSeen(ends):
                for instance, (low, high) in ends.items():
                    earlier = self._ends_seen.get(instance, (low, high))
                    self._ends_seen[instance] = min(low, earlier[0]), max(high, earlier[1])
                self._fill_windows()
            case NeverRun(statements, starved):
                (self.starved if starved else self.unreachable).update(statements)
            case Confirmed(subject, confirmation):
                known = self.confirmations.get(subject, confirmation)
                self.confirmations[subject] = max(known, confirmation, key=lambda each: each.depth or inf)

    def _is_better(self, fault: Hashable, is_known: bool, is_earliest: bool) -> bool:
        is_better = not is_known or (is_earliest and fault not in self._earliest)
        self._earliest.update([fault] * is_earliest)
        return is_better

    def _add_no_fault(self, evidence: NoFault) -> None:
        subject = evidence.subject
        for record in (self.clear, self.unexercised) if evidence.exercised is False else (self.clear,):
            if subject not in record or _distance(evidence.reach) >= _distance(record[subject].reach):
                record[subject] = evidence
        if evidence.exercised:
            self.exercised.add(subject)
        violation = self.violations.get(subject) if isinstance(subject, Check) else None
        self._cross_check(subject, [violation.witness] if violation else ())

    def _cross_check(self, subject: Subject, witnesses: Sequence[Witness] = ()) -> None:
        if witnesses and subject in self.clear:
            length = max(inf if each.begins else len(each.steps) for each in witnesses)
            if self.is_clear(subject) or length < depth_of(self.clear[subject].reach):
                raise InternalError(f"one analysis finds a fault in {subject}, where another rules it out")
        if subject in self.exercised and self.is_idle(subject):
            raise InternalError(f"one analysis reaches {subject}, where another finds that none does")

    def _add_value(self, evidence: Limit | Seen) -> None:
        quantity, ends = (
            evidence.quantity,
            evidence.ends and (_capped(evidence.ends[0]), _capped(evidence.ends[1])),
        )
        if isinstance(evidence, Limit):
            known = self.limits.get(quantity, ends)
            both = known and ends and (max(known[0], ends[0]), min(known[1], ends[1]))
            self.limits[quantity] = both if both and both[0] <= both[1] else None
        elif ends:
            low, high = self.sightings.get(quantity, ends)
            self.sightings[quantity] = min(low, ends[0]), max(high, ends[1])
            if evidence.reach:
                furthest = self.surveys.get(quantity, evidence.reach)
                self.surveys[quantity] = max(furthest, evidence.reach, key=_distance)
        if quantity in self.limits and (seen := self.sightings.get(quantity)):
            limit = self.limits[quantity]
            if limit is None or seen[0] < limit[0] or limit[1] < seen[1]:
                raise InternalError(f"{quantity} was seen to be {seen}, outside its safe limits {limit}")

    def _add_windows(self, evidence: Windows) -> None:
        rows = evidence.rows
        if self.windows:
            known = {window.instance: window for window in self.windows}
            merged = {row.instance: _tighter(known.get(row.instance, row), row) for row in rows}
            if self.has_all_windows:
                merged = {instance: row for instance, row in merged.items() if instance in known}
            if evidence.whole or merged.keys() >= known.keys():
                rows = tuple(merged.values())
            elif known.keys() >= merged.keys():
                rows = tuple((known | merged).values())
            else:
                rows = tuple(sorted((known | merged).values(), key=self._place))
        self.windows = rows
        self.has_all_windows |= evidence.whole
        self._fill_windows()

    def _fill_windows(self) -> None:
        if self._ends_seen:
            self.windows = tuple(_filled(row, self._ends_seen.get(row.instance)) for row in self.windows)

    def _place(self, window: Window) -> tuple[int, int]:
        thread, statement, iteration = window.instance
        node = self._threads[thread].find(statement, iteration)
        return thread, node.rank if node else 0


def depth_of(reach: Reach | None) -> float:
    return inf if reach is None else reach.statements


def _capped(ticks: int) -> int:
    return ticks if not is_unlimited(ticks) else UNLIMITED if ticks > 0 else -UNLIMITED


def _distance(reach: Reach | None) -> tuple[float, int]:
    return depth_of(reach), (reach.time or 0) if reach else 0


def _tighter(one: Window, other: Window) -> Window:
    if one is other or one == other:
        return other
    low, high = max(one.earliest_end, other.earliest_end), min(one.latest_end, other.latest_end)
    if any(each.exact and (each.earliest_end, each.latest_end) != (low, high) for each in (one, other)):
        raise InternalError(f"two analyses disagree on a window: {one} and {other}")
    # Limits that do not meet are both safe for an instance that never happens.
    return Window(one.instance, low, high, one.exact or other.exact) if low <= high else one


def _filled(window: Window, seen: Ends | None) -> Window:
    if seen and (seen[0] < window.earliest_end or window.latest_end < seen[1]):
        raise InternalError(f"an end was seen in {seen}, outside its safe limits: {window}")
    return window._replace(exact=True) if seen == window[1:3] else window


def _quantities(program: Program, checks: list[Check]) -> list[Quantity]:
    responses = [
        ResponseOf(index, statement.id)
        for index, thread in enumerate(program.threads)
        for statement in walk(thread.body)
        if isinstance(statement, Every)
    ]
    sums = [
        Check("assert", None, index)
        for index, (part, *others) in enumerate(assertion.parts for assertion in program.assertions)
        if not others and (isinstance(part, DataPath) or (isinstance(part, Comparison) and part.terms))
    ]
    return [*responses, *sums, *(check for check in checks if check.kind == "overflow")]
