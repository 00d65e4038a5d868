"""Conflicts and races that are not there, and those that are missed by a search that claims to be whole."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from tests.oracle.answer import Answer
from tests.oracle.layout import TooBig
from tickproof.engine.findings import Findings, Reach

Key = tuple[str, int, int]


def conflict_keys(answer: Answer) -> set[Key]:
    """Two members of a family can conflict with their statements either way round."""
    return {(name, *sorted(ids)) for name, *ids in answer.conflicts}


def conflict_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    for conflict in findings.conflicts:
        key = conflict.variable, *(instance.statement for instance in conflict.instances)
        is_there = key in answer.conflicts and (
            answer.layout.forever or conflict.instances in answer.conflicts[key]
        )
        is_known = answer.has_all_conflicts and (answer.layout.forever or not answer.layout.unnumbered)
        a, b = (answer.layout.nodes[instance[:2]] for instance in conflict.instances)
        if conflict.variable not in answer.contested(a, b) or (is_known and not is_there):
            yield f"none on {conflict.variable} between {[tuple(i) for i in conflict.instances]}"
    yield from _missed(
        answer, conflict_keys, findings.conflicts, findings.conflict_search, findings.conflict_reach
    )


def race_faults(answer: Answer, findings: Findings) -> Iterator[str]:
    for race in findings.races:
        if answer.whole and race.key not in answer.races:
            yield f"none on {race.variable} between {[tuple(i) for i in race.instances]}"
    yield from _missed(
        answer, lambda each: each.races, findings.races, findings.race_search, findings.race_reach
    )


def _missed(answer: Answer, keys: Callable[[Answer], set[Key]], pairs, search: str, reach: Reach | None):
    found, missed = {pair.key for pair in pairs}, set()
    if len(found) < len(pairs):
        yield "one is listed twice"
    if search == "bounded" and reach is None:
        yield "the search does not say how far it got"
        return
    with suppress(TooBig):
        if search == "proved":
            missed |= keys(answer) - found
            missed |= keys(answer.unbounded) - found
        elif search == "bounded" and keys(answer) - found:
            for part in _prefixes(answer, reach.statements):
                missed |= keys(part) - found
    yield from ("missed on {} between statements {} and {}".format(*key) for key in sorted(missed))


def _prefixes(answer: Answer, most: int) -> Iterator[Answer]:
    """Ever longer, as the longest may be too big."""
    if most >= (answer.case.bound or most + 1):
        yield answer
        return
    # Here a bound keeps all statements that end together, though only one of them may be within it.
    most = max(0, most + 1 - len({thread.core for thread in answer.case.threads}))
    for bound in sorted({most >> halvings for halvings in range(most.bit_length())}):
        yield Answer(replace(answer.case, bound=bound), answer.limit)
