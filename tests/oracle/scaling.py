"""The same case with all times many times greater. It has every schedule of the case, stretched, and more."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from tests.oracle.answer import Answer
from tests.oracle.case import Before, Case, Claim, Every, Logic, Statement, Time, rewrite
from tests.oracle.pairs import conflict_keys
from tickproof.engine.findings import Findings


def scaled(case: Case, factor: int) -> Case:
    def stretched(_, each: Statement) -> Statement:
        if isinstance(each, Every):
            times = {
                name: getattr(each, name) for name in ("period", "offset", "jitter", "spread", "deadline")
            }
            return replace(each, **{name: t * factor for name, t in times.items() if not isinstance(t, str)})
        return replace(each, time=Time(*(t * factor for t in each.time))) if hasattr(each, "time") else each

    def claim(old: Claim) -> Claim:
        if isinstance(old, Logic):
            return replace(old, operands=tuple(map(claim, old.operands)))
        return old if isinstance(old, Before) else replace(old, constant=old.constant * factor)

    # A tick as much shorter keeps each rate as it is. The plainest style keeps `@1` from becoming `@0..1`.
    tick = case.tick_ns // factor if case.tick_ns and case.tick_ns % factor == 0 else None
    return replace(
        rewrite(case, stretched), assertions=tuple(map(claim, case.assertions)), tick_ns=tick, style=0
    )


def lost_schedules(answer: Answer, findings: Findings, factor: int) -> Iterator[str]:
    """What the case was seen to do, but the findings for the scaled one rule out."""
    statements = (node.statement for node in answer.layout.nodes.values())
    if answer.cut or any(isinstance(each, Every) and each.period % 1 for each in statements):
        return  # Finer ticks round a release differently, and leave more time for what a bound cuts off.
    for verdict in findings.verdicts:
        truth = answer.verdicts.get(tuple(verdict.check), "vacuous")
        if (verdict.status, truth) in (
            ("proved", "violated"),
            ("vacuous", "violated"),
            ("vacuous", "proved"),
        ):
            yield f"scaled: {tuple(verdict.check)} is {verdict.status}, but before scaling it is {truth}"
    for kind, found, search, truth in (
        ("conflict", findings.conflicts, findings.conflict_search, conflict_keys(answer)),
        ("race", findings.races, findings.race_search, answer.races),
    ):
        if search == "proved":
            yield from (f"scaled: the {kind} {key} is lost" for key in truth - {each.key for each in found})
    limits = [
        (row, row[2:4], answer.response_times.get(row[:2], ())) for row in findings.responses if row.safe
    ]
    limits += [(row, row[1:3], answer.windows.get(row.instance, ())) for row in findings.windows]
    for verdict in findings.verdicts:
        if verdict.extent and verdict.check.kind == "assert":
            limits.append(
                (verdict.check, verdict.extent[:2], answer.judgements[verdict.check.id].measured[0])
            )
    for what, (low, high), values in limits:
        if low is not None and any(not low <= value * factor <= high for value in values if value < inf):
            yield f"scaled: {what} is limited to {low}..{high}, but was {min(values)}..{max(values)}"
