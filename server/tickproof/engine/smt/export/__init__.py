"""A program and its checks as a script that any SMT-LIB solver can read."""

from math import inf
from typing import Literal

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.smt.export.ours import our_encoding
from tickproof.engine.smt.export.paper import papers_encoding
from tickproof.engine.smt.export.script import ExportError, Names, assemble
from tickproof.engine.smt.plan.plan import Plan, longest_schedule, timeless_plan
from tickproof.engine.smt.rounds.plan import needs_rounds, rounds_plan
from tickproof.model.program import Program, has_holes

__all__ = ["ExportError", "export"]


def export(
    program: Program,
    encoding: Literal["events", "rounds"] = "events",
    bound: int | None = None,
    everything: bool = False,
) -> str:
    """`bound` overrides the program's. With `everything`, it checks all but values."""
    bound = program.bound if bound is None else bound
    if has_holes(program):
        raise ExportError("a program with holes cannot be exported: fill them in first, with `tickproof fix`")
    if bound is None and longest_schedule(program) == inf:
        raise ExportError("a program with an endless loop needs a bound to be exported: give `--bound N`")
    names, budget = Names(program), Budget(inf)
    try:
        if needs_rounds(program):
            plan: Plan = rounds_plan(program, bound, budget, name=names.instance)
            return assemble("rounds", plan, names, our_encoding(plan, names, budget), everything, budget)
        plan = timeless_plan(program, bound, names.instance)
        encode = our_encoding if encoding == "events" else papers_encoding
        return assemble(encoding, plan, names, encode(plan, names, budget), everything, budget)
    except OutOfBudget as problem:
        raise ExportError(f"{problem}: give a smaller `--bound`") from None
