"""From the paths of firmware to a Document whose places are in its sources.

The draft is printed and then compiled like any .tp file, so that `import` and `check` cannot differ.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tickproof.firmware import caveats
from tickproof.firmware.draft.draft import Draft
from tickproof.firmware.draft.hazards import Site
from tickproof.firmware.draft.marks import MOST_HAZARDS, Mark
from tickproof.firmware.draft.printer import Line, comment
from tickproof.firmware.draft.uses import Route
from tickproof.firmware.follow.threads import Thread, find_threads
from tickproof.firmware.follow.values import Guard, Handle
from tickproof.firmware.origins import Atlas, FoundThread, Origins, Request, Side, Unfollowed
from tickproof.firmware.places import Place, Refusal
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
        self._draft = Draft(project, self._threads, self._follower.memory, request.seeks_conflicts)
        self._sites: dict[Site, int] = {}
        self._atlas = Atlas()

    def reading(self) -> Reading:
        subjects = self._project, self._threads, self._follower, self._draft
        gaps, assumed = caveats.gaps(*subjects), tuple(caveats.assumptions(*subjects))
        doubts = self._doubts()
        header = [f"Drafted by `tickproof import --firmware` from {' '.join(self._request.paths)}"]
        header += ["Of the code, it has only the accesses that could race, and what bears on their times."]
        header += [f"Assumed: {each}" for each in assumed]
        header += [
            f"Times are not exact: {each}" for each in dict.fromkeys([*doubts.values(), *self._draft.loose])
        ]
        header += [
            f"Not followed{' (may hide a race)' * gap.hides}: {gap.place.brief}: {gap.message}"
            for gap in gaps
        ]
        names = self._draft.marks.names
        header += [f"{name} stands for some uses of {each}" for name, each in names.items() if name != each]
        lines = [*(Line(comment(each)) for each in header), Line(""), *self._draft.lines]
        text = "".join(f"{line.text}\n" for line in lines)
        drafted = compile_text(text, bound=self._request.bound)

        def line_of(span: Span) -> Line:
            return lines[min(drafted.lines.position(span.start)[0], len(lines) - 1)]

        def moved(span: Span) -> Span:
            return self._atlas.span(line_of(span).place)

        span, old = self._atlas.span, drafted.places
        statements = {key: StatementPlace(*[moved(place.head)] * 3) for key, place in old.statements.items()}
        places = Places(
            statements,
            *(
                tuple(map(moved, each))
                for each in (old.threads, old.assertions, old.postconditions, old.mutexes, old.events)
            ),
        )
        written = {each.place for each in self._draft.annotations.items}
        diagnostics = [
            replace(
                each,
                span=moved(each.span),
                related=tuple(Related(moved(r.span), r.message) for r in each.related),
                fixes=(),
            )
            for each in drafted.diagnostics
            if each.severity == "error" or line_of(each.span).place in written
        ]
        warnings = caveats.warnings(self._draft, self._threads)
        diagnostics += [
            Diagnostic("annotation", "warning", message, span(place)) for place, message in warnings.items()
        ]
        sides: dict[tuple[str, int], tuple[Side, ...]] = {}
        for key, place in old.statements.items():
            for mark in line_of(place.head).marks:
                sides[mark.name, key] = (*sides.get((mark.name, key), ()), self._side(mark))

        marks, platform = self._draft.marks, self._project.platform
        doubt = caveats.doubt_of(None, *subjects[1:])
        pairs = {(self._number(each.victim), self._number(each.intruder)): each for each in marks.drafted}
        origins = Origins(
            threads=tuple([self._found(each) for each in self._threads if not each.suspicion]),
            unfollowed=tuple([Unfollowed(gap.kind, gap.message, span(gap.place), gap.hides) for gap in gaps]),
            assumptions=assumed,
            systems=tuple([each.name for each in platform.systems if each.name]),
            word_size=platform.word,
            headers=tuple(sorted(set(self._project.sources.loaded) - set(self._project.sources.paths))),
            variables=marks.names,
            orders=frozenset(marks.orders),
            sides=sides,
            harms={key: each.harm for key, each in pairs.items()},
            unsure={
                key: why for key, each in pairs.items() if (why := caveats.unsure(each, doubt, self._draft))
            },
            incomplete=None
            if marks.is_whole
            else f"only {MOST_HAZARDS} of the {len(self._draft.hazards.open):,} ways to race were looked at",
            doubts=doubts,
            loose=next(iter(self._draft.loose), None),
            seeks_conflicts=self._request.seeks_conflicts,
        )
        program = drafted.program
        if program:  # `loop` is no name in a .tp file
            named = zip(program.threads, self._draft.threads, strict=True)
            program = replace(program, threads=tuple([replace(each, name=own.name) for each, own in named]))
        return Reading(Document(self._atlas, program, places, (), tuple(diagnostics)), origins, text)

    def _doubts(self) -> dict[int | None, str]:
        if not (self._draft.annotations.has_times or self._draft.annotations.items):
            return {}
        subjects = self._threads, self._follower, self._draft
        doubts: dict[int | None, str | None] = {
            n: caveats.doubt_of(t, *subjects) for n, t in enumerate(self._draft.threads)
        }
        doubts[None] = caveats.doubt_of(None, *subjects) or caveats.doubt_of_orders(self._draft)
        return {key: doubt for key, doubt in doubts.items() if doubt}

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
