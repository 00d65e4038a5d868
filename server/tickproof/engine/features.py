"""What a program uses that an analysis must be written for."""

from typing import Literal

from tickproof.engine.claims.checks import uses_values
from tickproof.model.program import Program

Feature = Literal["values"]


def features_of(program: Program) -> frozenset[Feature]:
    return frozenset(["values"] if uses_values(program) else [])
