"""The wording of violations."""

import re

from tickproof.engine.claims.checks import descendants
from tickproof.engine.findings import Instance, Verdict, Witness
from tickproof.model.code import Variable
from tickproof.model.program import Ensure, Every
from tickproof.model.properties import Before, Comparison, DataPath, Not
from tickproof.report.deadlock import cycle, spell_deadlock
from tickproof.report.lateness import inversion, lateness, spell_inversion, where_the_time_went
from tickproof.report.meaning import RELATIONS, spell_property, spell_sum
from tickproof.report.names import Names, resolve
from tickproof.report.run import Run
from tickproof.report.story import related_steps, spell_values
from tickproof.syntax.collector import collector_paused
from tickproof.syntax.diagnostic import Diagnostic, Related, Span


@collector_paused()
def word_violation(names: Names, verdict: Verdict) -> Diagnostic:
    run = run_of(names, verdict)
    witness, span, hint = run.witness, names.check_span(verdict.check), None
    involved = [
        Related(names.span(instance.statement), f"{names.phrase(instance)} is here")
        for instance in dict.fromkeys(witness.focus)
    ]
    match verdict.check.kind:
        case "assert":
            code, message = _assertion(run, verdict)
        case "ensure":
            code, message = "ensure-violated", _ensure(names, verdict, witness)
        case "deadline":
            code, (message, hint) = "deadline-missed", _deadline(run, verdict)
        case "division":
            code, message = "division-by-zero", _division(names, verdict, witness)
        case "deadlock":
            needs = cycle(run)
            code, (message, hint) = "deadlock", spell_deadlock(run, needs)
            span = names.span(needs[0].instance.statement) if needs else span
        case "overflow":
            code, message = "overflow", _overflow(run, verdict)
            hint = "raise its capacity, or let the thread that waits for it run sooner"
    notes = [Related(span, note) for note in notes_on(names, verdict)]
    related = (*involved, *related_steps(names, witness, span), *notes)
    return Diagnostic(code, "error", message, span, related, hint)


def run_of(names: Names, verdict: Verdict) -> Run:
    assert verdict.witness
    return Run.of(names, verdict.witness)


def notes_on(names: Names, verdict: Verdict) -> list[str]:
    """What follows the schedule: where the time of a missed deadline went, or the path of a chain's data."""
    run, check = run_of(names, verdict), verdict.check
    if check.kind == "deadline" and (late := lateness(run, check)):
        return [*filter(None, [where_the_time_went(run, late)])]
    if check.kind == "assert":
        part = names.program.assertions[check.id].parts[verdict.part]
        if isinstance(part, DataPath):
            path = [names.phrase(instance) for instance in run.witness.focus]
            passed = f"the data passes from {' to '.join(path[: len(part.statements)])}"
            return [
                passed
                + (f"; newer input is answered by {path[-1]} at the soonest" * (part.kind == "reaction"))
            ]
    return []


def _assertion(run: Run, verdict: Verdict) -> tuple[str, str]:
    names = run.names
    part = names.program.assertions[verdict.check.id].parts[verdict.part]
    binding = dict(verdict.binding)
    if isinstance(part, Before):
        first, second = names.reference(part.first, binding), names.reference(part.second, binding)
        return "order-violated", f"`{second}` can start before `{first}` has ended"
    if isinstance(part, DataPath) or (isinstance(part, Comparison) and part.terms):
        total = f"`{spell_sum(names, part, binding)}`"
        limit = names.time(part.constant)
        value = _sum_in(run, part, binding)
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


def moments_in(
    run: Run, part: Comparison | DataPath, binding: dict[str, int]
) -> list[tuple[int, int]] | None:
    """The factor and the time of each term. None if the witness stops before one of them."""
    if isinstance(part, DataPath):
        terms = [(-1, run.witness.focus[0], "start"), (1, run.witness.focus[-1], "end")]
    else:
        terms = [
            (each.factor, resolve(each.reference, binding), each.edge) for each in part.terms if each.factor
        ]
    moments = [(factor, run.moment(instance, edge)) for factor, instance, edge in terms]
    known = [(factor, time) for factor, time in moments if time is not None]
    return known if len(known) == len(moments) else None


def _sum_in(run: Run, part: Comparison | DataPath, binding: dict[str, int]) -> int | None:
    moments = moments_in(run, part, binding)
    return None if moments is None else sum(factor * time for factor, time in moments)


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


def _deadline(run: Run, verdict: Verdict) -> tuple[str, str | None]:
    """The message and its hint."""
    names, (_, thread, loop) = run.names, verdict.check
    assert thread is not None
    every = names.statement(thread, loop)
    assert isinstance(every, Every) and every.deadline is not None
    message = f"`{names.thread(thread)}` can miss its deadline of {names.time(every.deadline)}"
    if (late := lateness(run, verdict.check)) is None:
        return message, None
    message += f": iteration {late.iteration.iteration[-1]} is released at {names.time(late.release)} and "
    if late.has_ended:
        message += f"runs until {names.time(late.end)}, which is {names.time(late.end - late.due)} too late"
    elif late.end == late.due:
        message += f"is unfinished at {names.time(late.end)}, when it is due"
    else:
        message += f"is unfinished at {names.time(late.end)}, too late to end by {names.time(late.due)}"
    if found := inversion(run, late):
        cure = f"mutex {names.program.mutexes[found.mutex].name} inherit;"
        hint = f"with `{cure}`, the holder runs at the priority of the thread that it blocks"
        return f"{message}; {spell_inversion(run, found)}", hint
    return message, None


def _overflow(run: Run, verdict: Verdict) -> str:
    names, event = run.names, run.names.program.events[verdict.check.id]
    message = f"`{event.name}` can overflow its capacity of {event.capacity}"
    signals = (call for call in reversed(run.witness.calls) if call.instance in run.witness.focus)
    if (lost := next(signals, None)) is None:
        return message
    return (
        f"{message}: a signal from `{names.thread(lost.instance.thread)}` is lost at {names.time(lost.time)}"
    )


def _division(names: Names, verdict: Verdict, witness: Witness) -> str:
    check = verdict.check
    if check.thread is None:
        return f"{names.check(check._replace(kind='ensure'))} can divide by zero"
    mine = [instance for instance in witness.focus if instance[:2] == (check.thread, check.id)]
    return f"{names.phrase(mine[0] if mine else Instance(check.thread, check.id, ()))} can divide by zero"
