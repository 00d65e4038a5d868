"""A program and its assertions as a script that any SMT-LIB solver can read."""

from math import inf
from typing import Literal

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.smt.export.events import events_script
from tickproof.engine.smt.export.rounds import rounds_script
from tickproof.engine.smt.export.script import ExportError, Names
from tickproof.engine.smt.plan.plan import longest_schedule, timeless_plan
from tickproof.engine.synthesis.parameters import has_holes
from tickproof.model.program import Program

__all__ = ["ExportError", "export"]


def export(
    program: Program, encoding: Literal["events", "rounds"] = "events", bound: int | None = None
) -> str:
    """`bound` overrides the program's."""
    bound = program.bound if bound is None else bound
    if has_holes(program):
        raise ExportError("a program with holes cannot be exported: fill them in first, with `tickproof fix`")
    if bound is None and longest_schedule(program) == inf:
        raise ExportError("a program with an endless loop needs a bound to be exported: give `--bound N`")
    names = Names(program)
    write = events_script if encoding == "events" else rounds_script
    try:
        return write(timeless_plan(program, bound, names.instance), names, Budget(inf))
    except OutOfBudget as problem:
        raise ExportError(f"{problem}: give a smaller `--bound`") from None
