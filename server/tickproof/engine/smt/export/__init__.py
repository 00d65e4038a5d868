"""A program and its checks as a script that any SMT-LIB solver can read."""

from math import inf
from typing import Literal

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.smt.export.events import events_encoding
from tickproof.engine.smt.export.rounds import rounds_encoding
from tickproof.engine.smt.export.script import ExportError, Names, assemble
from tickproof.engine.smt.plan.plan import longest_schedule, timeless_plan
from tickproof.model.program import Program, has_holes

__all__ = ["ExportError", "export"]


def export(
    program: Program,
    encoding: Literal["events", "rounds"] = "events",
    bound: int | None = None,
    everything: bool = False,
) -> str:
    """`bound` overrides the program's. With `everything`, checks of deadlines and conflicts follow."""
    bound = program.bound if bound is None else bound
    if has_holes(program):
        raise ExportError("a program with holes cannot be exported: fill them in first, with `tickproof fix`")
    if bound is None and longest_schedule(program) == inf:
        raise ExportError("a program with an endless loop needs a bound to be exported: give `--bound N`")
    names = Names(program)
    encode = events_encoding if encoding == "events" else rounds_encoding
    try:
        plan, budget = timeless_plan(program, bound, names.instance), Budget(inf)
        return assemble(encoding, plan, names, encode(plan, names, budget), everything, budget)
    except OutOfBudget as problem:
        raise ExportError(f"{problem}: give a smaller `--bound`") from None
