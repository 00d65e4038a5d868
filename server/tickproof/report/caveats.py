"""The wording of findings that have no witness: what was not proved, holes, overload and dead code."""

from collections import Counter
from collections.abc import Iterator
from math import ceil

from tickproof.engine.findings import Findings, Holes, Verdict
from tickproof.engine.utilisation import is_overloaded
from tickproof.model.program import Every, walk
from tickproof.report.names import Names, listing
from tickproof.report.reach import explain, searches
from tickproof.syntax.diagnostic import Diagnostic, Span


def word_caveat(names: Names, findings: Findings, verdicts: list[Verdict]) -> Diagnostic:
    """For verdicts of one status on one statement: several, in a family of threads."""
    verdict = verdicts[0]
    check = verdict.check
    subject = names.check(check)
    threads = [f"`{names.thread(each.check.thread)}`" for each in verdicts if each.check.thread is not None]
    if check.kind == "deadline":
        subject = f"the deadline of {listing(threads)}"
    elif threads and threads[0].endswith("]`"):
        subject += f" in {listing(threads)}"
    span = names.check_span(check)
    because = _because(explain(names, findings, verdict))
    if verdict.status == "vacuous":
        return Diagnostic("vacuous", "warning", f"{subject} checks nothing{because}", span)
    if verdict.status == "bounded":
        return Diagnostic("bounded", "info", f"{subject} is {explain(names, findings, verdict)}", span)
    return Diagnostic("unknown", "warning", f"{subject} was not decided{because}", span)


def word_searches(names: Names, findings: Findings) -> Iterator[Diagnostic]:
    span = names.document.places.threads[0]
    for search in searches(findings):
        if search.status == "unknown":
            message = f"{search.subject} did not finish{_because(search.reason)}"
            yield Diagnostic("unknown", "warning", message, span)
        elif search.status == "bounded":
            yield Diagnostic(
                "bounded", "info", f"{search.subject} is {explain(names, findings, search)}", span
            )


def spell_utilisation(names: Names, findings: Findings) -> str | None:
    """Rounded up, since it is a limit."""
    if findings.utilisation is None:
        return None
    shares = [
        f"{ceil(round(share * 1000, 6)) / 10:.1f}% at most" + f" on core {core}" * names.has_cores
        for core, share in findings.core_utilisation or ((0, findings.utilisation),)
    ]
    text = f"utilisation: {', '.join(shares)}"
    if findings.restless:
        restless = listing([f"`{names.thread(thread)}`" for thread in findings.restless])
        text += f", leaving out {restless}, whose share is not known"
    return text


def word_overload(names: Names, findings: Findings) -> Iterator[Diagnostic]:
    # A loop that sleeps slows down when it is held up, so only periodic loops can build a backlog.
    if findings.utilisation is None or findings.utilisation <= 1 or not is_overloaded(names.program):
        return
    core, _ = max(findings.core_utilisation, key=lambda each: each[1], default=(0, 0))
    processor = f"core {core}" if names.has_cores else "the processor"
    endless = (
        names.span(statement.id)
        for thread in names.program.threads
        if thread.core == core
        for statement in walk(thread.body)
        if isinstance(statement, Every) and statement.count is None
    )
    percent = f"{findings.utilisation * 100:.1f}".removesuffix(".0")
    need = "just over 100" if percent == "100" else percent
    yield Diagnostic(
        "overloaded",
        "warning",
        f"{processor} is overloaded: at their longest, the loops have a utilisation of {need}%",
        next(endless, names.document.places.threads[0]),
        hint="the backlog can grow without limit, so shorten a statement or lengthen a period",
    )


def word_holes(names: Names, holes: Holes) -> Iterator[Diagnostic]:
    def span(statement: int) -> Span:
        return names.document.places.statements[statement].low or names.span(statement)

    if holes.outcome == "found":
        quality = "" if holes.least else "; time ran out before a smaller total was ruled out"
        for statement, value in holes.values:
            message = f"this hole can be {names.time(value)}{quality}"
            yield Diagnostic("hole-found", "info", message, span(statement))
        return
    where = span(holes.searched[0][0]) if holes.searched else names.document.places.threads[0]
    ranges = [f"{names.times(low, high)} on line {names.line(hole)}" for hole, low, high in holes.searched]
    searched = f" (searched {listing(ranges, most=12)})" if ranges else ""
    values = "value of the hole" if len(ranges) == 1 else "choice of values for the holes"
    if holes.outcome == "none":
        message = f"no {values} avoids every violation and conflict{searched}"
        yield Diagnostic("holes-none", "error", message, where)
    else:
        message = f"time ran out before a {values} was found{searched}"
        yield Diagnostic("holes-timeout", "warning", message, where)


def word_unreachable(names: Names, findings: Findings) -> Iterator[Diagnostic]:
    """Only where no thread of a family runs the statement, and only the outermost of nested ones."""
    if not findings.unreachable:
        return
    places = names.document.places
    family_sizes = Counter(places.threads)
    never = set(findings.unreachable) - set(findings.starved)
    dead = Counter((statement, places.threads[thread]) for thread, statement in never)
    covered = 0
    for statement, family in sorted(dead):
        span = places.statements[statement].whole
        if dead[statement, family] == family_sizes[family] and span.start >= covered:
            covered = span.end
            label = names.label(statement)
            yield Diagnostic(
                "unreachable", "hint", f"{f'`{label}`' if label else 'this statement'} never runs", span
            )


def word_starved(names: Names, findings: Findings) -> Iterator[Diagnostic]:
    """At the first such statement of each thread: the rest only follow from it."""
    first = dict(sorted(findings.starved, reverse=True))
    by_statement: dict[int, list[int]] = {}
    for thread, statement in sorted(first.items()):
        by_statement.setdefault(statement, []).append(thread)
    for statement, threads in by_statement.items():
        label = names.label(statement)
        subject = f"`{label}`" if label else "this statement"
        starved = listing([f"`{names.thread(thread)}`" for thread in threads])
        message = f"{subject} never runs: {starved} can be ready, but other threads always have the processor"
        hint = "raise its priority, or let the threads above it leave the processor some time"
        yield Diagnostic("never-runs", "warning", message, names.span(statement), hint=hint)


def _because(reason: str | None) -> str:
    return f": {reason}" if reason else ""
