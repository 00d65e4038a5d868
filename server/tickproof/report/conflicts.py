"""The wording of conflicts and races. All those of one kind and one pair of statements make one message."""

from collections.abc import Iterable, Sequence

from tickproof.engine.findings import Conflict, Instance, Race, Witness
from tickproof.report.names import Names, listing
from tickproof.report.story import related_steps
from tickproof.syntax.diagnostic import Diagnostic, Related

Clash = Conflict | Race

_MOST_VARIABLES = 50


def kind_of(clash: Clash) -> str:
    return "race" if isinstance(clash, Race) else "conflict"


def pair_of(clash: Clash) -> tuple[str, int, int]:
    return kind_of(clash), *clash.key[1:]


def by_pair(clashes: Iterable[Clash]) -> dict[tuple[str, int, int], list[Clash]]:
    """The first of each list stands for the rest."""
    pairs: dict[tuple[str, int, int], list[Clash]] = {}
    for clash in clashes:
        pairs.setdefault(pair_of(clash), []).append(clash)
    return pairs


def orders(names: Names, conflict: Conflict) -> list[tuple[str, Witness]]:
    """Its two schedules, each with a title."""
    titles = [f"with {names.phrase(instance)} first" for instance in conflict.instances]
    return list(zip(titles, conflict.witnesses, strict=True))


def spell_variables(clashes: Iterable[Clash], most: int = _MOST_VARIABLES) -> str:
    return _quoted([clash.variable for clash in clashes], most)


def allowance(clashes: Iterable[Clash], whole_arrays: bool) -> str:
    """What follows `allow conflict` or `allow race`."""
    variables = (each.variable.partition("[")[0] if whole_arrays else each.variable for each in clashes)
    return ", ".join(dict.fromkeys(variables))


def word_clashes(names: Names, clashes: Sequence[Clash]) -> Diagnostic:
    """For those of one pair of statements. The schedules are those of the first."""
    first, kind = clashes[0], kind_of(clashes[0])
    threads = {instance[:2] for instance in first.instances}
    variables = [each.variable for each in clashes if {at[:2] for at in each.instances} == threads]
    allow = f"`allow {kind} {allowance(clashes, whole_arrays=True)};`"
    if isinstance(first, Race):
        victim = first.witness.focus[0]
        how, cure = _overlap(names, victim, first.witness.focus[1])
        span, schedules = names.span(victim.statement), [("", first.witness)]
        hint = f"{cure}; if a torn value does no harm, add {allow}"
    else:
        how, hint = "either can run first", f"if either order is fine, add {allow}"
        span, schedules = names.span(first.instances[0].statement), orders(names, first)
    message = f"{spell_accesses(names, first.instances, variables)}, and {how}"
    if others := [each for each in clashes if each.variable not in variables]:
        message += f"; in other threads, the same statements {kind} on {spell_variables(others)}"
    related = [
        Related(names.span(each.statement), f"{names.phrase(each)} {_uses(names, each, variables)}")
        for each in first.instances
    ]
    for title, witness in schedules:
        related += related_steps(names, witness, span, title and f"{title}, ")
    return Diagnostic(kind, "error", message, span, tuple(related), hint)


def _overlap(names: Names, victim: Instance, intruder: Instance) -> tuple[str, str]:
    """How the two come to overlap, and what would stop that."""
    first, second = (names.program.threads[each.thread] for each in (victim, intruder))
    if first.core != second.core:
        cores = " and ".join(map(str, sorted((first.core, second.core))))
        return (
            f"they can run at the same time, on cores {cores}; "
            "`critical` alone does not stop a race between cores",
            "let both hold the same mutex"
            + ", locked inside `critical`" * (first.is_handler or second.is_handler),
        )
    statement = names.phrase(victim._replace(iteration=()))
    if second.is_handler:
        return f"`{second.name}` can interrupt {statement} halfway", f"put {statement} in `critical {{ … }}`"
    cure = f"let both hold the same mutex, or put {statement} in `critical {{ … }}`"
    return f"`{second.name}` can preempt {statement} halfway", cure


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
