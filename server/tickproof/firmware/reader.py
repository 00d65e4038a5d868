"""From the paths of firmware to a Document whose places are in its sources.

The draft is printed and then compiled like any .tp file, so that `import` and `check` cannot differ.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tickproof.firmware import caveats
from tickproof.firmware.draft.draft import Draft
from tickproof.firmware.draft.printer import Line, comment
from tickproof.firmware.draft.races.marks import Mark
from tickproof.firmware.draft.races.uses import Route, Site
from tickproof.firmware.follow.threads import Thread, find_threads
from tickproof.firmware.follow.values import Guard, Handle
from tickproof.firmware.origins import Atlas, FoundThread, Origins, Request, Side, Trust, Unfollowed
from tickproof.firmware.places import Gap, Place, Refusal
from tickproof.firmware.project import Cache, Project
from tickproof.model.compile import compile_text
from tickproof.model.document import Document, Places, StatementPlace
from tickproof.syntax.collector import collector_paused
from tickproof.syntax.diagnostic import Diagnostic, Related, Span

__all__ = ["Cache", "Reading", "read_firmware"]

_DEEPEST_STACK = 20_000
_GUARDS = {"critical": "interrupts off", "exclusive": "the scheduler locked"}


class Reading(NamedTuple):
    document: Document
    origins: Origins
    draft: str = ""


@collector_paused()
def read_firmware(request: Request, cache: Cache | None = None) -> Reading:
    """Never raises on bad sources."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _DEEPEST_STACK))
    try:
        return _Reader(request, cache or Cache()).reading()
    except RecursionError:
        return _refused(Refusal("limit", "the code is nested too deeply to follow"))
    except Refusal as refusal:
        return _refused(refusal)
    finally:
        sys.setrecursionlimit(limit)


def _refused(refusal: Refusal) -> Reading:
    atlas = Atlas()
    error = Diagnostic(refusal.code, "error", refusal.message, atlas.span(refusal.place), hint=refusal.hint)
    return Reading(Document(atlas, None, Places(), (), (error,)), Origins())


class _Reader:
    def __init__(self, request: Request, cache: Cache) -> None:
        self._request = request
        self._project = project = Project(request.paths, dict(request.defines), request.word_size, cache)
        self._threads, self._follower = find_threads(project)
        if all(each.suspicion for each in self._threads):
            hint = "threads start at `main`, `setup`, a call like `xTaskCreate`, or a handler like `ISR(…)`"
            raise Refusal(
                "no-threads", "no thread or handler was found, so there is nothing to check", hint=hint
            )
        self._draft = Draft(project, self._threads, self._follower, request.seeks_conflicts)
        self._sites: dict[Site, int] = {}
        self._atlas = Atlas()

    def reading(self) -> Reading:
        draft = self._draft
        subjects = self._project, self._threads, self._follower, draft
        gaps, assumed = caveats.gaps(*subjects), (*caveats.assumptions(*subjects), *draft.assumptions())
        origins = self._origins(gaps, assumed)
        self._lines = [*(Line(comment(each)) for each in self._header(origins, gaps)), Line(""), *draft.lines]
        text = "".join(f"{line.text}\n" for line in self._lines)
        self._drafted = drafted = compile_text(text, bound=self._request.bound)
        sides: dict[tuple[str, int], tuple[Side, ...]] = {}
        for key, place in drafted.places.statements.items():
            for mark in self._line_of(place.head).marks:
                sides[mark.name, key] = (*sides.get((mark.name, key), ()), self._side(mark))
        program = drafted.program
        if program:  # `loop` is no name in a .tp file
            named = zip(program.threads, draft.threads, strict=True)
            program = replace(program, threads=tuple([replace(each, name=own.name) for each, own in named]))
        document = Document(self._atlas, program, self._places(), (), tuple(self._diagnostics()))
        return Reading(document, replace(origins, sides=sides), text)

    def _origins(self, gaps: Sequence[Gap], assumed: tuple[str, ...]) -> Origins:
        draft, project, span = self._draft, self._project, self._atlas.span
        marks, doubts = draft.marks, draft.doubts
        pairs = {(self._number(each.victim), self._number(each.intruder)): each for each in marks.drafted}
        unpaired = next(
            (f"the guards at {g.place.brief} may not hold" for g in gaps if g.kind == "guard"), None
        )
        deadlock = doubts.of_deadlock()
        return Origins(
            threads=tuple([self._found(each) for each in self._threads if not each.suspicion]),
            unfollowed=tuple([Unfollowed(gap.kind, gap.message, span(gap.place), gap.hides) for gap in gaps]),
            assumptions=assumed,
            systems=tuple([each.name for each in project.platform.systems if each.name]),
            word_size=project.platform.word,
            headers=tuple(sorted(set(project.sources.loaded) - set(project.sources.paths))),
            variables=marks.names,
            orders=frozenset(marks.orders),
            harms={key: each.harm for key, each in pairs.items()},
            unsure={key: why for key, each in pairs.items() if (why := doubts.of_hazard(each))},
            incomplete=marks.incomplete,
            deadlines=tuple(map(doubts.of_deadline, draft.threads)),
            times=doubts.of_all(draft.annotations.is_asserted),
            deadlock=Trust(deadlock.doubt or unpaired, deadlock.looseness),
            blocking=draft.blocking_events,
            seeks_conflicts=self._request.seeks_conflicts,
        )

    def _header(self, origins: Origins, gaps: Sequence[Gap]) -> Iterator[str]:
        yield f"Drafted by `tickproof import --firmware` from {' '.join(self._request.paths)}"
        yield "Of the code, it has only the accesses that could race, and what bears on their times."
        yield from (f"Assumed: {each}" for each in origins.assumptions)
        if self._draft.annotations.has_times:
            reasons = dict.fromkeys(
                why for each in (*origins.deadlines, origins.times) for why in each if why
            )
            yield from (f"Times are not exact: {each}" for each in reasons)
        if origins.incomplete:
            yield f"Left out: {origins.incomplete}"
        for gap in gaps:
            yield f"Not followed{' (may hide a race)' * gap.hides}: {gap.place.brief}: {gap.message}"
        for name, variable in origins.variables.items():
            if name != variable:
                yield f"{name} stands for some uses of {variable}"

    def _line_of(self, span: Span) -> Line:
        return self._lines[min(self._drafted.lines.position(span.start)[0], len(self._lines) - 1)]

    def _moved(self, span: Span) -> Span:
        """From the draft to the sources."""
        return self._atlas.span(self._line_of(span).place)

    def _places(self) -> Places:
        old = self._drafted.places
        statements = {
            key: StatementPlace(*[self._moved(each.head)] * 3) for key, each in old.statements.items()
        }
        others = old.threads, old.assertions, old.postconditions, old.mutexes, old.events
        return Places(statements, *(tuple(map(self._moved, each)) for each in others))

    def _diagnostics(self) -> Iterator[Diagnostic]:
        """Of the draft's own warnings, only those about what the user wrote."""
        written = {each.place for each in self._draft.annotations.items}
        for each in self._drafted.diagnostics:
            if each.severity == "error" or self._line_of(each.span).place in written:
                related = tuple([Related(self._moved(r.span), r.message) for r in each.related])
                yield replace(each, span=self._moved(each.span), related=related, fixes=())
        for place, message in self._draft.warnings(self._threads).items():
            yield Diagnostic("annotation", "warning", message, self._atlas.span(place))

    def _found(self, thread: Thread) -> FoundThread:
        return FoundThread(
            thread.name, thread.kind, thread.priority, thread.core, self._atlas.span(thread.function.place)
        )

    def _number(self, site: Site) -> int:
        return self._sites.setdefault(site, len(self._sites))

    def _side(self, mark: Mark) -> Side:
        use, span = mark.use, self._atlas.span
        calls = [(name, span(place)) for name, place in _calls(use.route)][::-1]
        guards = tuple(dict.fromkeys(_spelled(each) for each in use.guards if each.kind != "tried"))
        read = span(use.read.access.place) if use.read else None
        kind, size = mark.site.kind, use.access.size
        return Side(
            self._number(mark.site),
            use.thread.name,
            kind,
            span(use.access.place),
            read,
            size,
            guards,
            tuple(calls),
            use.blocks,
        )


def _calls(route: Route | None) -> Iterator[tuple[str, Place]]:
    while route:
        yield route.call.summary.function.full_name, route.call.place
        route = route.outer


def _spelled(guard: Guard) -> str:
    if isinstance(guard.key, Handle):
        return f"`{guard.key.name}` held"
    return _GUARDS.get(guard.kind) or f"interrupt {guard.key} off"
