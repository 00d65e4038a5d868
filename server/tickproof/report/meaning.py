"""A timing property, spelled out."""

from collections.abc import Mapping
from dataclasses import replace

from tickproof.engine.findings import Instance
from tickproof.model.properties import (
    And,
    Assertion,
    Before,
    Comparison,
    DataPath,
    Implies,
    Not,
    Or,
    Property,
    Term,
    terms_in,
)
from tickproof.report.names import Names, listing

RELATIONS = {
    "<": "less than",
    "<=": "at most",
    "==": "exactly",
    "!=": "other than",
    ">=": "at least",
    ">": "more than",
}
Binding = Mapping[str, int]


def spell_assertion(names: Names, assertion: Assertion) -> list[str]:
    """One sentence for each part: "for every `k`, `w[k]` ends before `r[k]` starts"."""
    return [_quantifier(part) + spell_property(names, part) for part in assertion.parts]


def spell_property(names: Names, part: Property, binding: Binding | None = None) -> str:
    """With the index names as they were written, or with their values under `binding`."""

    def inner(operand: Property) -> str:
        text = spell_property(names, operand, binding)
        return text if isinstance(operand, Before | Comparison | Not) else f"({text})"

    match part:
        case Before(first, second):
            return (
                f"`{names.reference(first, binding)}` ends before `{names.reference(second, binding)}` starts"
            )
        case Comparison(_, operator, constant):
            return f"`{spell_sum(names, part, binding)}` is {RELATIONS[operator]} {names.time(constant)}"
        case DataPath(kind, _, operator, constant):
            what = "the age of the data" if kind == "age" else "the time to react to a new input"
            return f"{what} along {spell_chain(names, part)} is {RELATIONS[operator]} {names.time(constant)}"
        case Not(Before(first, second)):
            return (
                f"`{names.reference(second, binding)}` starts before `{names.reference(first, binding)}` ends"
            )
        case Not(operand):
            return f"it is false that {inner(operand)}"
        case And(operands):
            return " and ".join(map(inner, operands))
        case Or(operands):
            return " or ".join(map(inner, operands))
        case Implies(premise, conclusion):
            return f"if {inner(premise)}, then {inner(conclusion)}"


def spell_sum(names: Names, comparison: Comparison | DataPath, binding: Binding | None = None) -> str:
    """The side of a comparison that holds its terms: `end(b) - start(a)`, `age(a, b)`."""
    if isinstance(comparison, DataPath):
        return f"{comparison.kind}({', '.join(_chain(names, comparison))})"
    text = ""
    for term in sorted(_as_written(names, comparison.terms), key=lambda term: term.factor < 0):
        factor = "" if abs(term.factor) == 1 else f"{abs(term.factor)}*"
        sign = ("-" if term.factor < 0 else "") if not text else (" - " if term.factor < 0 else " + ")
        text += f"{sign}{factor}{term.edge}({names.reference(term.reference, binding)})"
    return text or "0"


def spell_chain(names: Names, path: DataPath) -> str:
    return listing([f"`{name}`" for name in _chain(names, path)], most=8)


def _chain(names: Names, path: DataPath) -> list[str]:
    return [names.instance(Instance(thread, statement, ())) for thread, statement in path.statements]


def _as_written(names: Names, terms: tuple[Term, ...]) -> list[Term]:
    """A release names its `every`, and has the statement that was written in a term with no factor."""
    unweighted = [term for term in terms if term.factor == 0 and term.edge != "release"]
    written = []
    for term in terms:
        if term.edge == "release":
            loop = term.reference
            inside = (
                each
                for each in unweighted
                if names.encloses(loop.statement, each.reference.statement)
                and each.reference.thread == loop.thread
                and each.reference.iteration[: len(loop.iteration)] == loop.iteration
            )
            if partner := next(inside, None):
                unweighted.remove(partner)
                term = replace(term, reference=partner.reference)
        if term.factor or term.edge == "release":
            written.append(term)
    return written + unweighted


def _quantifier(part: Property) -> str:
    indexes = (
        index for term in terms_in(part) for index in (term.reference.thread, *term.reference.iteration)
    )
    used = list(dict.fromkeys(index.name for index in indexes if index.name))
    written = [f"`{name}`" for name in used if not name.startswith("#")]
    text = f"for every {listing(written, most=8)}, " if written else ""
    return text + ("in each iteration, " if len(written) < len(used) else "")
