"""SMT-LIB formulas as text. Constants fold, so that what is already known never reaches the solver."""

from collections.abc import Iterable
from urllib.parse import quote

TRUE = "true"
FALSE = "false"


def number(value: int) -> str:
    return str(value) if value >= 0 else f"(- {-value})"


def spelled(name: str) -> str:
    """Any text as a part of a symbol. Different texts stay different."""
    return quote(name, safe="", errors="surrogatepass").replace("%5B", "<").replace("%5D", ">")


def negation(formula: str) -> str:
    if formula in (TRUE, FALSE):
        return FALSE if formula == TRUE else TRUE
    return formula[5:-1] if formula.startswith("(not ") else f"(not {formula})"


def all_of(formulas: Iterable[str]) -> str:
    return _connect("and", TRUE, FALSE, formulas)


def any_of(formulas: Iterable[str]) -> str:
    return _connect("or", FALSE, TRUE, formulas)


def both(*formulas: str) -> str:
    return all_of(formulas)


def either(*formulas: str) -> str:
    return any_of(formulas)


def implies(premise: str, conclusion: str) -> str:
    if premise in (TRUE, FALSE) or conclusion in (TRUE, FALSE):
        return either(negation(premise), conclusion)
    return f"(=> {premise} {conclusion})"


def total(summands: Iterable[str]) -> str:
    kept = [summand for summand in summands if summand != "0"]
    return f"(+ {' '.join(kept)})" if len(kept) > 1 else kept[0] if kept else "0"


def times(factor: int, term: str) -> str:
    return term if factor == 1 else f"(- {term})" if factor == -1 else f"(* {number(factor)} {term})"


def _connect(connective: str, neutral: str, decisive: str, formulas: Iterable[str]) -> str:
    kept: dict[str, None] = {}
    for formula in formulas:
        if formula == decisive:
            return decisive
        if formula != neutral:
            kept[formula] = None
    return f"({connective} {' '.join(kept)})" if len(kept) > 1 else next(iter(kept), neutral)
