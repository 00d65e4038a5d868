"""What is known about the statement or the check under the cursor."""

from collections import Counter
from collections.abc import Iterator

from lsprotocol import types

from tickproof.engine.findings import Verdict
from tickproof.engine.synthesis.repair import NoRepair
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features.navigation import symbol_at
from tickproof.lsp.features.page import Page
from tickproof.lsp.features.status import is_pending, least_confirmed, worst
from tickproof.lsp.features.timing import show_responses, show_windows
from tickproof.lsp.features.witness import account
from tickproof.lsp.snapshot import Results, Snapshot
from tickproof.model.document import Document
from tickproof.model.program import Block, Branch, Signal, Timed, Wait
from tickproof.model.properties import Comparison, DataPath
from tickproof.report.conflicts import kind_of, spell_variables
from tickproof.report.figures import extremes
from tickproof.report.meaning import spell_assertion, spell_sum
from tickproof.report.names import count
from tickproof.report.reach import explain, reach_of_figures, searches, spell_confirmation, spell_reach
from tickproof.report.report import Fault
from tickproof.syntax.diagnostic import Span

_PROTOCOLS = {
    "plain": "its holder keeps its own priority",
    "inherit": "its holder runs at the priority of the most urgent thread that it blocks",
    "ceiling": "its holder runs at its ceiling, which is priority {}",
}
_HOLDS = {"division": "it is safe", "deadlock": "it is free of deadlock", "overflow": "each signal is kept"}
_MOST_CLASHES = 3
_MOST_PARTS = 12


def hover(snapshot: Snapshot, offset: int, abilities: Abilities) -> types.Hover | None:
    page = Page(snapshot.uri, abilities)
    span = _describe(page, snapshot, offset)
    content = page.content()
    return types.Hover(content, snapshot.positions.range(span)) if span and content else None


def slack_subject(snapshot: Snapshot, offset: int) -> int | None:
    """The timed statement at the offset, if the program has passed its check."""
    results = snapshot.current
    if results is None or snapshot.state not in ("proved", "bounded"):
        return None
    for span, statement in _subjects(snapshot.document):
        if span.start <= offset <= span.end and statement is not None and statement in results.windows:
            return statement if _is_timed(results, statement) else None
    return None


def _is_timed(results: Results, statement: int) -> bool:
    found = results.report.names.statement(results.windows[statement][0].instance.thread, statement)
    return isinstance(found, Timed | Branch)


def _describe(page: Page, snapshot: Snapshot, offset: int) -> Span | None:
    """Gives the span that the page is about."""
    results = snapshot.results
    for span, statement in _subjects(results.document) if results else ():
        moved = snapshot.moved(span)
        if results and moved and moved.start <= offset <= moved.end:
            writer = _Writer(page, snapshot, results)
            if statement is None:
                writer.declaration(span)
                writer.label_at(offset)
            else:
                writer.statement(statement)
            return moved
    for span, _ in _subjects(snapshot.document) if snapshot.document.program else ():
        if span.start <= offset <= span.end:
            page.say("it is being checked" if snapshot.solving else "it has not been checked yet")
            return span
    return None


def _subjects(document: Document) -> Iterator[tuple[Span, int | None]]:
    """Statements with their ids, then top-level items. Of two that touch, the later comes first."""
    places = document.places
    for statement in sorted(places.statements, reverse=True):
        yield places.statements[statement].head, statement
    for span in sorted(
        (*places.assertions, *places.postconditions, *places.events, *places.mutexes), reverse=True
    ):
        yield span, None


class _Writer:
    """Of an older text it shows times and witnesses, but nothing that was proved."""

    def __init__(self, page: Page, snapshot: Snapshot, results: Results) -> None:
        self._page, self._snapshot, self._results = page, snapshot, results
        self._names, self._findings = results.report.names, results.findings
        self._current = not snapshot.out_of_date
        if not self._current:
            page.say("out of date: this is from an earlier check, and the text has changed since")

    def statement(self, statement: int) -> None:
        page, results = self._page, self._results
        responses = [each for each in self._findings.responses if each.statement == statement]
        if responses:
            page.title(f"periodic loop of {self._threads([each.thread for each in responses])}")
            show_responses(page, results, statement, self._current)
        elif self._current and any(starved == statement for _, starved in self._findings.starved):
            page.say("it never gets the processor")
        elif statement in results.windows:
            self._windows(statement)
            self._slack(statement)
        elif self._current and any(dead == statement for _, dead in self._findings.unreachable):
            page.say("no schedule runs this")
        elif self._current and not results.final:
            page.say("it is being checked")
        if statement in results.holes:
            page.say(f"the hole can be {self._names.time(results.holes[statement])}")
        clashes = results.clashes.get(statement, [])
        if statement in results.windows and not clashes:
            self._searches_confirmed(statement)
            page.link_timeline(None)
        self.checks(self._names.span(statement))
        self._call(statement)
        for clash in clashes[:_MOST_CLASHES]:
            page.title(f"{kind_of(clash)} on {spell_variables(results.report.clashes_like(clash), most=4)}")
            self._witnesses(clash)
        for kind, number in Counter(map(kind_of, clashes[_MOST_CLASHES:])).items():
            page.say(f"it is part of {count(number, f'more {kind}')}")

    def declaration(self, span: Span) -> None:
        """Of a check, an event or a mutex."""
        places = self._results.document.places
        if span in places.events:
            self._event(places.events.index(span))
        elif span in places.mutexes:
            self._mutex(places.mutexes.index(span))
        else:
            self.checks(span)

    def _call(self, statement: int) -> None:
        match self._names.statement(self._names.owner(statement), statement):
            case Signal(event=event) | Wait(event=event):
                self._event(event)
            case Block(mutex=int(mutex)):
                self._mutex(mutex)

    def _event(self, index: int) -> None:
        event = self._names.program.events[index]
        if event.capacity is None:
            self._page.title(f"event `{event.name}`")
            self._page.say("it is a flag: a signal while it is set is merged, which is no fault")
        self.checks(self._results.document.places.events[index])

    def _mutex(self, index: int) -> None:
        mutex = self._names.program.mutexes[index]
        self._page.title(f"mutex `{mutex.name}`")
        self._page.say(_PROTOCOLS[mutex.protocol].format(mutex.ceiling))
        self.checks(self._results.document.places.mutexes[0])

    def checks(self, span: Span) -> None:
        """A statement can have two: an `ensure` that divides."""
        verdicts = self._results.verdicts.get(span, [])
        for kind in dict.fromkeys(verdict.check.kind for verdict in verdicts):
            self._verdicts([verdict for verdict in verdicts if verdict.check.kind == kind])

    def label_at(self, offset: int) -> None:
        """The windows of a label that an assertion names."""
        found = symbol_at(self._snapshot.document, offset) if self._current else None
        if found and found[0].kind == "label":
            starts = {each.span.start for each in found[0].occurrences if each.role == "definition"}
            for statement in self._results.windows:
                if self._names.span(statement).start in starts:
                    self._windows(statement)

    def _windows(self, statement: int) -> None:
        windows = self._results.windows[statement]
        label = self._names.label(statement)
        subject = f"`{label}`" if label else f"line {self._names.line(statement)}"
        threads = [window.instance.thread for window in (windows[0], windows[-1])]
        self._page.title(f"{subject} of {self._threads(threads)}")
        show_windows(self._page, self._results, windows, self._current)

    def _searches_confirmed(self, statement: int) -> None:
        for search in searches(self._findings):
            if self._current and search.confirmed and _is_timed(self._results, statement):
                depth = spell_confirmation(search.confirmed, self._findings)
                self._page.say(f"Z3 has confirmed {depth} that it is part of no {search.noun}")

    def _slack(self, statement: int) -> None:
        advice, time = self._snapshot.advice, self._names.time
        slack = advice.slacks.get(statement)
        if not self._current:
            return
        if statement in advice.sought and not (slack and slack.exact):
            self._page.say("how far its time can grow is being worked out")
        elif slack is None:
            return
        elif slack.ticks is None:
            self._page.say("its slack has no limit: however long it takes, nothing breaks")
        elif not slack.exact:
            self._page.say(
                f"slack about {time(slack.ticks)}: no fault was found with that much added to its time"
            )
        elif slack.ticks == 0:
            self._page.say("slack 0: if it can take any longer, something breaks")
        else:
            self._page.say(f"slack {time(slack.ticks)}: it can take that much longer before anything breaks")

    def _threads(self, threads: list[int]) -> str:
        first, last = self._names.thread(threads[0]), self._names.thread(threads[-1])
        return f"thread `{first}`" if first == last else f"threads `{first}` to `{last}`"

    def _verdicts(self, verdicts: list[Verdict]) -> None:
        page, names, verdict = self._page, self._names, worst(verdicts)
        subject = names.check(verdict.check)
        if not self._current:
            page.title(f"{subject} was violated" if verdict.witness else subject)
        elif is_pending(self._results, verdict):
            page.title(f"{subject} is being checked")
        else:
            page.title(f"{subject} is {verdict.status}")
        if verdict.check.kind == "assert":
            self._meaning(verdict)
        elif verdict.check.kind == "overflow" and verdict.extent and self._current and not verdict.witness:
            highest = extremes(verdict.extent)[1].spell(names, is_time=False)
            capacity = names.program.events[verdict.check.id].capacity
            page.say(f"the highest count{self._within()} is {highest}, and the capacity {capacity}")
        if verdict.witness:
            self._witnesses(verdict)
        elif self._current and not is_pending(self._results, verdict):
            page.say(*self._extent_of_proof(verdict))
            page.link_timeline(verdict)
        if self._current and (confirmed := least_confirmed(verdicts, verdict)):
            depth = "" if verdict.witness else f" {spell_confirmation(confirmed, self._findings)}"
            page.say(f"Z3 has confirmed this{depth}")
        if self._current and self._results.final and len(verdicts) > 1:
            tally = Counter(each.status for each in verdicts)
            page.say("in this family: " + ", ".join(f"{n:,} {status}" for status, n in tally.items()))

    def _meaning(self, verdict: Verdict) -> None:
        assertion = self._names.program.assertions[verdict.check.id]
        parts = spell_assertion(self._names, assertion)
        if len(parts) == 1:
            self._page.say(f"it says that {parts[0]}")
        else:
            rest = [f"and {count(len(parts) - _MOST_PARTS, 'more part')}"] * (len(parts) > _MOST_PARTS)
            self._page.list("it says that", parts[:_MOST_PARTS] + rest)
        if (
            self._current
            and verdict.extent
            and isinstance(comparison := assertion.parts[0], Comparison | DataPath)
        ):
            total = f"`{spell_sum(self._names, comparison)}`"
            least, greatest = (each.spell(self._names) for each in extremes(verdict.extent))
            within = self._within()
            self._page.say(
                f"the least value of {total} that occurs{within} is {least}, and the greatest {greatest}"
            )

    def _within(self) -> str:
        reach = reach_of_figures(self._findings)
        return f" {spell_reach(self._names, reach)}" if reach else ""

    def _extent_of_proof(self, verdict: Verdict) -> list[str]:
        filled = ", with the holes filled as shown" if self._results.holes else ""
        reason = explain(self._names, self._findings, verdict)
        if verdict.status == "proved":
            holds = _HOLDS.get(verdict.check.kind, "it holds")
            return [f"{holds} in every schedule{', forever' if self._findings.forever else ''}{filled}"]
        if verdict.status == "bounded":
            return [f"it is {reason}{filled}"]
        outcome = "nothing was checked" if verdict.status == "vacuous" else "it was not decided"
        return [outcome, reason] if reason else [outcome]

    def _witnesses(self, finding: Fault) -> None:
        message, schedules = account(self._results.report, finding, self._names)
        self._page.say(message)
        for heading, steps in schedules:
            self._page.list(heading, steps)
        if self._snapshot.repair:
            self._page.say(f"a quick fix repairs the program: {self._snapshot.repair.title}")
        elif self._current and isinstance(self._snapshot.advice.repair, NoRepair):
            self._page.say(self._snapshot.advice.repair.reason)
        self._page.link_timeline(finding)
