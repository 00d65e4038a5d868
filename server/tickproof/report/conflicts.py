"""The wording of conflicts. All those of one pair of statements make one message."""

from collections.abc import Iterable, Sequence

from tickproof.engine.findings import Conflict, Instance
from tickproof.report.names import Names, listing
from tickproof.report.story import related_steps
from tickproof.syntax.diagnostic import Diagnostic, Related

_MOST_VARIABLES = 50


def by_pair(conflicts: Iterable[Conflict]) -> dict[tuple[int, int], list[Conflict]]:
    """By the ids of the two statements. The first of each list stands for the rest."""
    pairs: dict[tuple[int, int], list[Conflict]] = {}
    for conflict in conflicts:
        pairs.setdefault(conflict.key[1:], []).append(conflict)
    return pairs


def spell_variables(conflicts: Iterable[Conflict], most: int = _MOST_VARIABLES) -> str:
    return _quoted([conflict.variable for conflict in conflicts], most)


def allowance(conflicts: Iterable[Conflict], whole_arrays: bool) -> str:
    """What follows `allow conflict`."""
    variables = (each.variable.partition("[")[0] if whole_arrays else each.variable for each in conflicts)
    return ", ".join(dict.fromkeys(variables))


def word_conflicts(names: Names, conflicts: Sequence[Conflict]) -> Diagnostic:
    """For those of one pair of statements. The schedules are those of the first."""
    first = conflicts[0]
    threads = {instance[:2] for instance in first.instances}
    shown = [each for each in conflicts if {instance[:2] for instance in each.instances} == threads]
    variables = [each.variable for each in shown]
    message = f"{spell_accesses(names, first.instances, variables)}, and either can run first"
    if others := [each for each in conflicts if each.variable not in variables]:
        message += f"; in other threads, the same statements conflict on {spell_variables(others)}"
    span = names.span(first.instances[0].statement)
    related = [
        Related(names.span(each.statement), f"{names.phrase(each)} {_uses(names, each, variables)}")
        for each in first.instances
    ]
    for instance, witness in zip(first.instances, first.witnesses, strict=True):
        related += related_steps(names, witness, span, f"with {names.phrase(instance)} first, ")
    hint = f"if either order is fine, add `allow conflict {allowance(conflicts, whole_arrays=True)};`"
    return Diagnostic("conflict", "error", message, span, tuple(related), hint)


def spell_accesses(names: Names, pair: tuple[Instance, Instance], variables: Sequence[str]) -> str:
    """Such as "`a` writes `x` and `b` reads it"."""
    one, other = map(names.phrase, pair)
    writes = [names.timed(instance.thread, instance.statement).writes for instance in pair]
    clauses = []
    if both := [each for each in variables if each in writes[0] and each in writes[1]]:
        clauses.append(f"{one} and {other} both write {_quoted(both)}")
    for writer, reader, written in ((one, other, writes[0]), (other, one, writes[1])):
        if own := [each for each in variables if each in written and each not in both]:
            reads = f" and {reader} reads it" if len(own) == 1 else f", which {reader} reads"
            clauses.append(f"{writer} writes {_quoted(own)}{reads}")
    return "; ".join(clauses)


def _uses(names: Names, instance: Instance, variables: Sequence[str]) -> str:
    writes = names.timed(instance.thread, instance.statement).writes
    uses = {
        "writes": [each for each in variables if each in writes],
        "reads": [each for each in variables if each not in writes],
    }
    return ", and ".join(f"{verb} {_quoted(used)}" for verb, used in uses.items() if used)


def _quoted(variables: Sequence[str], most: int = _MOST_VARIABLES) -> str:
    return listing([f"`{variable}`" for variable in variables], most)
