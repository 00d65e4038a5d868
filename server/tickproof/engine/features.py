"""What a program uses that an analysis must be written for."""

from collections.abc import Iterator
from typing import Literal, get_args

from tickproof.engine.claims.checks import uses_values
from tickproof.model.program import (
    UNLIMITED,
    Block,
    Every,
    Loop,
    Program,
    Range,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Timed,
    Wait,
    statements_of,
)
from tickproof.model.properties import DataPath, terms_in

Feature = Literal[
    "values",
    "rates",  # a period that is no whole number of ticks
    "unknown phases",
    "sporadic releases",
    "late policies",  # other than catching up
    "release terms",
    "preemption",
    "handlers",
    "sections",  # `critical` and `exclusive`
    "mutexes",
    "events",
    "cores",
    "chains",
    "unlimited times",
    "optional loops",
]
ALL_FEATURES: frozenset[Feature] = frozenset(get_args(Feature))


def features_of(program: Program) -> frozenset[Feature]:
    parts = [part for assertion in program.assertions for part in assertion.parts]
    tests: dict[Feature, bool] = {
        "values": uses_values(program),
        "preemption": program.is_preemptive,
        "handlers": any(thread.is_handler for thread in program.threads),
        "cores": any(thread.core for thread in program.threads),
        "events": bool(program.events),
        "chains": any(isinstance(part, DataPath) for part in parts),
        "release terms": any(term.edge == "release" for part in parts for term in terms_in(part)),
    }
    found = {feature for statement in statements_of(program) for feature in _of_statement(statement)}
    return frozenset(found.union(feature for feature, is_used in tests.items() if is_used))


def _of_statement(statement: Statement) -> Iterator[Feature]:
    match statement:
        case Timed(duration=Range(_, high)) | Sleep(length=Range(_, high)) | SleepUntil(time=Range(_, high)):
            if high >= UNLIMITED:
                yield "unlimited times"
        case Every():
            tests: dict[Feature, object] = {
                "rates": statement.fraction,
                "unknown phases": statement.spread,
                "sporadic releases": statement.sporadic,
                "late policies": statement.late != "catch_up",
            }
            yield from (feature for feature, is_used in tests.items() if is_used)
        case Loop(may_stop=True):
            yield "optional loops"
        case Block():
            yield "mutexes" if statement.kind == "lock" else "sections"
        case Signal() | Wait():
            yield "events"
