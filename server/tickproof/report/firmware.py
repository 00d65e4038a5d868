"""The Report of firmware: findings in its sources' words."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from os.path import basename
from typing import NamedTuple

from tickproof.engine.findings import Conflict, Findings, Race, Verdict
from tickproof.firmware.origins import FoundThread, Origins, Side
from tickproof.model.program import Loop, Timed, is_unlimited
from tickproof.report.conflicts import Clash, by_pair, orders
from tickproof.report.firmware_trust import trusted
from tickproof.report.names import Names, listing
from tickproof.report.report import Fault, Report
from tickproof.report.story import related_steps
from tickproof.syntax.diagnostic import Diagnostic, Related, Span

_MOST_CALLS = 6


class Harm(NamedTuple):
    kind: str  # "torn" or "lost update"
    victim: Side
    intruder: Side


@dataclass(frozen=True)
class FirmwareReport(Report):
    origins: Origins = field(default_factory=Origins)
    harms: dict[tuple[str, int, int], Harm] = field(default_factory=dict)  # by the key of each race

    def with_findings(self, findings: Findings) -> "FirmwareReport":
        races, harms, seen = self._races(findings)
        conflicts = [
            replace(each, variable=self.origins.variables[each.variable]) for each in findings.conflicts
        ]
        findings = replace(findings, races=races, conflicts=tuple(conflicts))
        return replace(self, findings=trusted(findings, self.origins, self.names, seen), harms=harms)

    def _races(
        self, findings: Findings
    ) -> tuple[tuple[Race, ...], dict[tuple[str, int, int], Harm], set[tuple[int, int]]]:
        """One for each pair of accesses, with its harm. Also the pairs of sites that were seen to overlap."""
        found: dict[object, tuple[Race, Harm]] = {}
        seen = set()
        for race in findings.races:
            possible = list(self._harms(race))
            seen |= {(each.victim.site, each.intruder.site) for each in possible}
            if harm := min(possible, key=lambda each: each.intruder.kind == "read", default=None):
                named = replace(race, variable=self.origins.variables[race.variable])
                key = named.variable, frozenset([harm.victim.span, harm.intruder.span])
                if key not in found or self._is_at_access(race, harm) > self._is_at_access(*found[key]):
                    found[key] = named, harm
        # Two statements get one report for a variable, however many accesses they hold.
        kept = {
            race.key: (race, harm) for race, harm in sorted(found.values(), key=lambda each: each[1].kind)
        }
        races = sorted(kept.values(), key=lambda each: self._order(each[1].victim.span))
        return tuple([race for race, _ in races]), {race.key: harm for race, harm in races}, seen

    def _is_at_access(self, race: Race, harm: Harm) -> bool:
        spans = [self.names.span(each.statement) for each in race.instances]
        return any(start <= harm.victim.span.start < end for start, end in spans)

    def _order(self, span: Span) -> tuple[str, Span]:
        return self.path_at(span), span

    def _harms(self, race: Race) -> Iterator[Harm]:
        """First those in which the witness has the victim start."""
        sides = [self.origins.sides.get((race.variable, each.statement), ()) for each in race.witness.focus]
        for victims, intruders in (sides, sides[::-1]) if race.variable not in self.origins.orders else ():
            for victim in victims:
                for intruder in intruders:
                    if kind := self.origins.harms.get((victim.site, intruder.site)):
                        yield Harm(kind, victim, intruder)

    @cached_property
    def _pairs(self) -> dict[tuple[str, int, int], list[Clash]]:
        """One message for each line in which a variable can be harmed."""
        pairs: dict[tuple[str, int, int], list[Clash]] = {}
        for race in self.findings.races if self.findings else ():
            pairs.setdefault(self._pair_of(race), []).append(race)
        return pairs | by_pair(self.findings.conflicts if self.findings else ())

    def _pair_of(self, clash: Clash) -> tuple[str, int, int]:
        if isinstance(clash, Conflict):
            return "conflict", *clash.key[1:]
        span = self.harms[clash.key].victim.span
        whole = clash.variable.partition("[")[0]
        return whole, self.document.lines.sheet(span.start).start, self.names.line_of(span)

    def clashes_like(self, clash: Clash) -> list[Clash]:
        return self._pairs[self._pair_of(clash)]

    @cached_property
    def worded(self) -> dict[Diagnostic, Fault | None]:
        worded: dict[Diagnostic, Fault | None] = {self.word(each): each for each in self.clashes}
        rest = self.findings and replace(self.findings, races=(), conflicts=())
        for diagnostic, fault in Report(self.document, rest, self.path, self.stopped).worded.items():
            worded[self.word(fault) if isinstance(fault, Verdict) and fault.witness else diagnostic] = fault
        for each in self.origins.unfollowed:
            message = f"not followed: {each.message}" + "; it may hide a race" * each.hides
            worded[Diagnostic("not-followed", "warning" if each.hides else "info", message, each.span)] = None
        return worded

    def word(self, fault: Fault, names: Names | None = None) -> Diagnostic:
        names = names or self.names
        if isinstance(fault, Race):
            return self._word_race(fault, names)
        if isinstance(fault, Conflict):
            return self._word_conflict(fault, names)
        diagnostic = super().word(fault, names)
        return replace(diagnostic, hint=self._missing_time(fault, names) or diagnostic.hint)

    def _missing_time(self, verdict: Verdict, names: Names) -> str | None:
        """The usual cause of a fault in the times of firmware."""
        steps = verdict.witness.steps if verdict.witness and verdict.check.kind != "deadlock" else ()
        for step in sorted(steps, key=lambda each: each.start - each.end):
            thread, statement, _ = step.instance
            timed = names.statement(thread, statement)
            if isinstance(timed, Timed) and is_unlimited(timed.duration[1]):
                where = _brief(names.span(statement), names)
                return f"the code at {where} can take any time; give it one, such as `//@ 10us..50us @//`"
        for thread in dict.fromkeys(step.instance.thread for step in steps):
            handler = names.program.threads[thread]
            if handler.is_handler and isinstance(handler.body[0], Loop):
                return f"`{handler.name}` can come at any rate; give it one, such as `//@ sporadic 1ms @//`"
        return None

    def _word_race(self, race: Race, names: Names) -> Diagnostic:
        kind, victim, intruder = self.harms[race.key]
        variable = f"`{race.variable}`"
        does = "reads" if intruder.kind == "read" else "writes"
        if kind == "torn":
            size = victim.size or 0
            width = f"its {size:,} bytes" if size > self.origins.word_size else "it piece by piece"
            meanwhile = f"`{victim.thread}` {victim.kind}s {width}"
            message = f"{variable} can be torn: `{intruder.thread}` {does} it while {meanwhile}"
        else:
            message = (
                f"lost update of {variable}: `{intruder.thread}` can write it "
                f"after `{victim.thread}` has read it, and before `{victim.thread}` writes it"
            )
        related = [self._mark(victim), self._mark(intruder)]
        if victim.read and _brief(victim.read, names) != _brief(victim.span, names):
            related.append(Related(victim.read, f"`{victim.thread}` reads it first"))
        related += related_steps(names, race.witness, victim.span, "")
        allowance = race.variable.partition("[")[0].rpartition("::")[2]
        hint = f"{self._cure(victim, intruder)}; if it does no harm, add `//@ allow race {allowance}; @//`"
        return Diagnostic("race", "error", message, victim.span, tuple(related), hint)

    def _mark(self, side: Side) -> Related:
        verb = "reads" if side.kind == "read" else "writes"
        return Related(
            side.span,
            f"`{side.thread}` {verb} it, with {listing(list(side.guards)) if side.guards else 'no guard'}",
        )

    def _cure(self, victim: Side, intruder: Side) -> str:
        first, second = self._threads_of(victim, intruder)
        extent = "from the read to the write" if victim.read else "around the access"
        if first.core is None or first.core != second.core:
            lock = "spinlock" if "handler" in (first.kind, second.kind) else "mutex"
            return f"they can be on different cores, so let both hold the same {lock} {extent}"
        if second.kind == "handler" and not victim.blocks:
            return f"turn interrupts off in `{victim.thread}` {extent}"
        if second.kind == "handler":
            return "read and write it in one go, with interrupts off"
        return f"let both hold the same mutex {extent}"

    def _word_conflict(self, conflict: Conflict, names: Names) -> Diagnostic:
        variables = list(dict.fromkeys(each.variable for each in self.clashes_like(conflict)))
        spelled = listing([f"`{each}`" for each in variables])
        one, other = map(names.phrase, conflict.instances)
        span = names.span(conflict.instances[0].statement)
        related = [
            Related(names.span(each.statement), f"{names.phrase(each)} uses it")
            for each in conflict.instances
        ]
        for title, witness in orders(names, conflict):
            related += related_steps(names, witness, span, f"{title}, ")
        hint = f"if either order is fine, add `//@ allow conflict {', '.join(variables)}; @//`"
        message = f"{one} and {other} use {spelled}, one of them to write it, and either can run first"
        return Diagnostic("conflict", "error", message, span, tuple(related), hint)

    def marks(self, diagnostic: Diagnostic) -> int:
        race = self.finding_of(diagnostic)
        read = self.harms[race.key].victim.read if isinstance(race, Race) else None
        return 2 + (read is not None and _brief(read, self.names) != _brief(diagnostic.span, self.names))

    def notes(self, fault: Fault | None, names: Names | None = None) -> list[str]:
        if not isinstance(fault, Race):
            return super().notes(fault, names)
        harm, names = self.harms[fault.key], names or self.names
        notes = [_route(side, names) for side in harm[1:] if len(side.calls) > 1]
        notes += self._openings(harm)
        others = [self.harms[each.key].intruder for each in self.clashes_like(fault)]
        places = dict.fromkeys(f"`{each.thread}` at {_brief(each.span, names)}" for each in others)
        if len(places) > 1:
            notes.append(f"it also races with {listing(list(places)[1:])}")
        return list(dict.fromkeys(notes))

    def _openings(self, harm: Harm) -> Iterator[str]:
        """What lets the intruder in, where the timeline may not show it."""
        first, second = self._threads_of(harm.victim, harm.intruder)
        if harm.victim.blocks and second.kind != "handler":
            yield f"`{first.name}` may sleep or wait between the read and the write"
        for thread in (first, second):
            if thread.core is None:
                yield f"`{thread.name}` may run on any core"
            elif thread.priority is None and (first.kind == "handler") == (second.kind == "handler"):
                yield f"the priority of `{thread.name}` is not known, so it may be any"

    def _threads_of(self, *sides: Side) -> list[FoundThread]:
        return [next(each for each in self.origins.threads if each.name == side.thread) for side in sides]


def _route(side: Side, names: Names) -> str:
    calls = [f"`{name}` ({_brief(span, names)})" for name, span in side.calls[1:]]
    if len(calls) > _MOST_CALLS:
        calls[2:-3] = ["…"]
    return f"`{side.calls[0][0]}` calls {', which calls '.join(calls)}"


def _brief(span: Span, names: Names) -> str:
    return f"{basename(names.document.lines.sheet(span.start).path or '')}:{names.line_of(span)}"
