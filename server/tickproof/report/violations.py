"""The wording of violations."""

import re

from tickproof.engine.claims.checks import descendants
from tickproof.engine.findings import Findings, Instance, Verdict, Witness
from tickproof.model.code import Variable
from tickproof.model.program import Ensure, Every, Hole, walk
from tickproof.model.properties import Before, Comparison, Not
from tickproof.report.meaning import RELATIONS, spell_property, spell_sum
from tickproof.report.names import Names, resolve
from tickproof.report.story import related_steps, spell_values
from tickproof.syntax.diagnostic import Diagnostic, Related, Span


def word_violation(names: Names, findings: Findings, verdict: Verdict, witness: Witness) -> Diagnostic:
    match verdict.check.kind:
        case "assert":
            code, message = _assertion(names, verdict, witness)
        case "ensure":
            code, message = "ensure-violated", _ensure(names, verdict, witness)
        case "deadline":
            code, message = "deadline-missed", _deadline(names, findings, verdict, witness)
        case "division":
            code, message = "division-by-zero", _division(names, verdict, witness)
    involved = [
        Related(names.span(instance.statement), f"{names.phrase(instance)} is here")
        for instance in dict.fromkeys(witness.focus)
    ]
    span = names.check_span(verdict.check)
    return Diagnostic(code, "error", message, span, (*involved, *related_steps(names, witness, span)))


def _assertion(names: Names, verdict: Verdict, witness: Witness) -> tuple[str, str]:
    part = names.program.assertions[verdict.check.id].parts[verdict.part]
    binding = dict(verdict.binding)
    if isinstance(part, Before):
        first, second = names.reference(part.first, binding), names.reference(part.second, binding)
        return "order-violated", f"`{second}` can start before `{first}` has ended"
    if isinstance(part, Comparison) and part.terms:
        total = f"`{spell_sum(names, part, binding)}`"
        limit = names.time(part.constant)
        value = _sum_in(witness, part, binding)
        if part.operator == "!=":
            return "timing-violated", f"{total} can be exactly {limit}"
        if value is None:
            return "timing-violated", f"{total} is not always {RELATIONS[part.operator]} {limit}"
        return "timing-violated", (
            f"{total} can be {names.time(value)}, but must be {RELATIONS[part.operator]} {limit}"
        )
    if isinstance(part, Not):
        return "assertion-violated", f"it can happen that {spell_property(names, part.operand, binding)}"
    return "assertion-violated", f"it is not always true that {spell_property(names, part, binding)}"


def _sum_in(witness: Witness, comparison: Comparison, binding: dict[str, int]) -> int | None:
    """None if the witness ends before one of the instances has happened."""
    times = {step.instance: (step.start, step.end) for step in witness.steps}
    times |= {pause.instance: (pause.start, pause.end) for pause in witness.pauses}
    total = 0
    for term in comparison.terms:
        edges = times.get(resolve(term.reference, binding))
        if edges is None:
            return None
        total += term.factor * edges[term.edge == "end"]
    return total


def _ensure(names: Names, verdict: Verdict, witness: Witness) -> str:
    check = verdict.check
    if check.thread is None:
        condition = names.program.postconditions[check.id].condition
        span = names.check_span(check)
    else:
        statement = names.statement(check.thread, check.id)
        assert isinstance(statement, Ensure)
        condition = statement.condition
        span = names.document.places.statements[check.id].core
    source = names.document.text[span.start : span.end]
    keyword = re.match(r"ensure(\s*\w+\s*:)?", source)
    text = (
        names.quote(Span(span.start + (keyword.end() if keyword else 0), span.end)).removesuffix(";").rstrip()
    )
    where = "" if check.thread is None else f" in `{names.thread(check.thread)}`"

    state = dict(witness.initial_values)
    for step in witness.steps:
        state.update(step.values)
    # `descendants` goes from right to left.
    used = [each.name for each in descendants(condition) if isinstance(each, Variable)][::-1]
    values = tuple((name, state[name]) for name in dict.fromkeys(used) if name in state)
    return f"`{text}` can be false{where}" + (f", with {spell_values(values)}" if values else "")


def _deadline(names: Names, findings: Findings, verdict: Verdict, witness: Witness) -> str:
    thread, loop = verdict.check.thread, verdict.check.id
    assert thread is not None
    every = names.statement(thread, loop)
    assert isinstance(every, Every) and every.deadline is not None
    inside = {statement.id for statement in walk(every.body)}
    depth = len(names.loops_around(thread, loop))
    filled = dict(findings.holes.values) if findings.holes else {}
    offset = filled.get(loop, 0) if isinstance(every.offset, Hole) else every.offset
    missed = f"`{names.thread(thread)}` can miss its deadline of {names.time(every.deadline)}"

    ran = [(step.instance, step.end, True) for step in witness.steps]
    now = witness.steps[-1].end if witness.steps else 0
    for instance, end, has_run in [*ran, *((instance, now, False) for instance, _ in witness.waiting)]:
        if instance.thread != thread or instance.statement not in inside:
            continue
        number = instance.iteration[depth]
        release = offset + (number - 1) * every.period
        released = f"{missed}: iteration {number} is released at {names.time(release)}"
        if not has_run:
            due = names.time(release + every.deadline)
            return f"{released} and is unfinished at {names.time(end)}, too late to end by {due}"
        if end > release + every.deadline:
            late = names.time(end - release - every.deadline)
            return f"{released} and runs until {names.time(end)}, which is {late} too late"
    return missed


def _division(names: Names, verdict: Verdict, witness: Witness) -> str:
    check = verdict.check
    if check.thread is None:
        return f"{names.check(check._replace(kind='ensure'))} can divide by zero"
    mine = [instance for instance in witness.focus if instance[:2] == (check.thread, check.id)]
    return f"{names.phrase(mine[0] if mine else Instance(check.thread, check.id, ()))} can divide by zero"
