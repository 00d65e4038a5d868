"""The Report of firmware: findings in its sources' words, and no proof that rests on what was not read."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from os.path import basename
from typing import NamedTuple

from tickproof.engine.findings import Conflict, Findings, Race, Verdict
from tickproof.firmware.origins import Origins, Side
from tickproof.report.conflicts import Clash, by_pair, orders
from tickproof.report.names import Names, count, listing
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
        origins = self.origins
        harms: dict[tuple[str, int, int], Harm] = {}
        races: dict[object, Race] = {}
        seen = set()
        for race in findings.races:
            if possible := list(self._harms(race)):
                seen |= {(each.victim.site, each.intruder.site) for each in possible}
                named = replace(race, variable=origins.variables[race.variable])
                places = frozenset([self.names.span(each.statement) for each in race.instances])
                if races.setdefault((named.variable, places), named) is named:
                    harms[named.key] = min(possible, key=lambda each: each.intruder.kind == "read")
        conflicts = [replace(each, variable=origins.variables[each.variable]) for each in findings.conflicts]
        findings = replace(
            findings,
            races=tuple(sorted(races.values(), key=lambda race: self._order(harms[race.key].victim.span))),
            conflicts=tuple(conflicts),
            verdicts=tuple(map(self._qualified, findings.verdicts)),
            unreachable=(),
        )
        unsure = next((why for pair, why in origins.unsure.items() if pair not in seen), None)
        if reason := self._hidden or origins.incomplete or unsure:
            findings = replace(findings, race_search="unknown", race_reason=reason, races_confirmed=None)
        if origins.seeks_conflicts and (reason := self._hidden or origins.doubts.get(None)):
            findings = replace(
                findings, conflict_search="unknown", conflict_reason=reason, conflicts_confirmed=None
            )
        return replace(self, findings=findings, harms=harms)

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
    def _hidden(self) -> str | None:
        hiding = [each for each in self.origins.unfollowed if each.hides]
        if not hiding:
            return None
        return f"{count(len(hiding), 'place')} could not be followed, and may hide a race"

    def _qualified(self, verdict: Verdict) -> Verdict:
        origins, check = self.origins, verdict.check
        reason = None
        if verdict.status in ("proved", "bounded"):
            is_unread = any(
                each.hides and each.kind not in ("pointer", "size") for each in origins.unfollowed
            )
            reason = "not all of the code was followed" if is_unread else None
            reason = reason or (None if check.kind == "deadlock" else origins.doubts.get(check.thread))
        elif verdict.status == "violated" and check.kind != "deadlock" and origins.loose:
            reason = f"it fails in the model, but {origins.loose}"
        return Verdict(check, "unknown", reason) if reason else verdict

    @cached_property
    def _pairs(self) -> dict[tuple[str, int, int], list[Clash]]:
        """One message for each access that can be harmed."""
        pairs: dict[tuple[str, int, int], list[Clash]] = {}
        for race in self.findings.races if self.findings else ():
            pairs.setdefault(self._pair_of(race), []).append(race)
        return pairs | by_pair(self.findings.conflicts if self.findings else ())

    def _pair_of(self, clash: Clash) -> tuple[str, int, int]:
        if isinstance(clash, Conflict):
            return "conflict", *clash.key[1:]
        return clash.variable.partition(".")[0].partition("[")[0], *self.harms[clash.key].victim.span

    def clashes_like(self, clash: Clash) -> list[Clash]:
        return self._pairs[self._pair_of(clash)]

    @cached_property
    def worded(self) -> dict[Diagnostic, Fault | None]:
        worded: dict[Diagnostic, Fault | None] = {self.word(each): each for each in self.clashes}
        rest = self.findings and replace(self.findings, races=(), conflicts=())
        worded |= Report(self.document, rest, self.path, self.stopped).worded
        for each in self.origins.unfollowed:
            message = f"not followed: {each.message}" + "; it may hide a race" * each.hides
            worded[Diagnostic("not-followed", "warning" if each.hides else "info", message, each.span)] = None
        return worded

    def word(self, fault: Fault, names: Names | None = None) -> Diagnostic:
        names = names or self.names
        if isinstance(fault, Race):
            return self._word_race(fault, names)
        return (
            self._word_conflict(fault, names) if isinstance(fault, Conflict) else super().word(fault, names)
        )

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
        if victim.read and self._brief(victim.read) != self._brief(victim.span):
            related.append(Related(victim.read, f"`{victim.thread}` reads it first"))
        related += related_steps(names, race.witness, victim.span, "")
        allowance = race.variable.partition("[")[0].rpartition("::")[2]
        hint = (
            f"{self._cure(race, victim, intruder)}; if it does no harm, add `//@ allow race {allowance}; @//`"
        )
        return Diagnostic("race", "error", message, victim.span, tuple(related), hint)

    def _mark(self, side: Side) -> Related:
        verb = "reads" if side.kind == "read" else "writes"
        return Related(
            side.span,
            f"`{side.thread}` {verb} it, with {listing(list(side.guards)) if side.guards else 'no guard'}",
        )

    def _cure(self, race: Race, victim: Side, intruder: Side) -> str:
        first, second = (
            next(t for t in self.origins.threads if t.name == s.thread) for s in (victim, intruder)
        )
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
        return 2 + (read is not None and self._brief(read) != self._brief(diagnostic.span))

    def notes(self, fault: Fault | None, names: Names | None = None) -> list[str]:
        if not isinstance(fault, Race):
            return super().notes(fault, names)
        harm = self.harms[fault.key]
        notes = [self.route(side) for side in harm[1:] if len(side.calls) > 1]
        others = [self.harms[each.key].intruder for each in self.clashes_like(fault)]
        places = dict.fromkeys(f"`{each.thread}` at {self._brief(each.span)}" for each in others)
        if len(places) > 1:
            notes.append(f"it also races with {listing(list(places)[1:])}")
        return list(dict.fromkeys(notes))

    def route(self, side: Side) -> str:
        calls = [f"`{name}` ({self._brief(span)})" for name, span in side.calls[1:]]
        if len(calls) > _MOST_CALLS:
            calls[2:-3] = ["…"]
        return f"`{side.calls[0][0]}` calls {', which calls '.join(calls)}"

    def _brief(self, span: Span) -> str:
        return f"{basename(self.document.lines.sheet(span.start).path or '')}:{self.names.line_of(span)}"
