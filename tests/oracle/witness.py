"""Holds a witness against the oracle's own rules of execution."""

from collections.abc import Iterator

from tests.oracle.answer import Answer
from tests.oracle.claims import Binder, parts
from tests.oracle.layout import Layout
from tests.oracle.machine import Checked, Happened, Machine, Move, TooBig
from tests.oracle.values import ANY_INTEGER

_MOST_WAYS = 2000  # each choice that a witness leaves unsaid can double them


class Illegal(Exception):
    pass


def follow(layout: Layout, witness) -> list[Move]:
    """Each way to run the witness: where it stops, and all that happened. It may leave choices unsaid."""
    if layout.case.bound is not None and len(witness.steps) > layout.case.bound:
        raise Illegal(f"it has {len(witness.steps)} steps, past the bound")
    pauses = {pause.instance: (pause.start, pause.end) for pause in witness.pauses}

    def sleeps_agree(events):
        slept = (event for event in events if isinstance(event, Happened) and event.kind != "run")
        return all(pauses.get(e.instance, (e.start, e.end)) == (e.start, e.end) for e in slept)

    machine = Machine(layout)
    moves = [move for move in machine.begin(witness.initial_values) if sleeps_agree(move[1])]
    if not any(_values_agree(layout, witness.initial_values, moment) for moment, _ in moves):
        raise Illegal("it cannot begin with those sleeps and values")
    for number, step in enumerate(witness.steps, 1):
        shown = {value for _, value in step.values + step.returned}
        machine = Machine(layout, tuple(shown.union(ANY_INTEGER)))
        returned = step.returned if layout.checks_values else ()
        ran = Happened("run", step.instance, step.start, step.end, step.ready, returned)
        moves = {
            (after, past + events)
            for moment, past in moves
            for after, events in machine.moves(moment)
            if events[0] == ran and sleeps_agree(events) and _values_agree(layout, step.values, after)
        }
        if not moves:
            raise Illegal(f"step {number}, or a sleep after it, cannot happen: {step}")
        if len(moves) > _MOST_WAYS:
            raise TooBig
    moves = [move for move in moves if set(pauses) <= set(_times(move[1]))]
    if not moves:
        raise Illegal("it lists a sleep that its thread does not pass")
    moves = [
        (moment, past)
        for moment, past in moves
        if set(witness.waiting) <= {(todo[0].instance, ready) for ready, todo in moment.places if todo}
    ]
    if not moves:
        raise Illegal(f"the threads cannot be waiting as it says: {witness.waiting}")
    return [(moment, past + tuple(machine.stop(moment))) for moment, past in moves]


def _values_agree(layout, shown, moment) -> bool:
    values = dict(moment.values)
    return not layout.checks_values or all(values.get(name, value) == value for name, value in shown)


def _times(events):
    return {event.instance: (event.start, event.end) for event in events if isinstance(event, Happened)}


def violation_faults(layout: Layout, verdict, answer: Answer | None = None) -> Iterator[str]:
    """With an `answer`, the witness must also be of the first iteration that can go wrong."""
    try:
        runs = follow(layout, verdict.witness)
    except Illegal as fault:
        yield f"illegal witness: {fault}"
        return
    if verdict.check.kind == "assert":
        yield from _assertion_faults(layout, verdict, runs, answer)
        return
    checked = (event for _, events in runs for event in events if isinstance(event, Checked))
    failed = [event.iteration for event in checked if event.check == verdict.check and not event.held]
    if not failed:
        yield "the witness does not break it"
    elif answer and answer.failures.get(verdict.check, min(failed)) < min(failed):
        yield f"shown in iteration {min(failed)}, but it first fails in {answer.failures[verdict.check]}"


def _assertion_faults(layout, verdict, runs, answer) -> Iterator[str]:
    part = parts(layout.case.assertions[verdict.check.id])[verdict.part]
    binder = Binder(layout, max([len(verdict.witness.steps), *(abs(at) for _, at in verdict.binding)]))
    named = binder.bind(part, dict(verdict.binding))
    if named is None:
        yield f"part {verdict.part} has no binding {verdict.binding}"
    elif all(binder.truth(part, named, _times(events), at.now) is not False for at, events in runs):
        yield f"the witness does not break part {verdict.part} with {verdict.binding}"
    elif answer:
        shown = tuple(named.values())
        for number, other in answer.judgements[verdict.check.id].broken:
            if _earlier(other, shown) if number == verdict.part else _wholly_earlier(other, shown):
                yield f"shown for {_iterations(shown)}, but part {number} fails for {_iterations(other)}"
                return


def _earlier(these, those) -> bool:
    pairs = zip(these, those, strict=True)
    return these != those and all(a.thread == b.thread and a.iteration <= b.iteration for a, b in pairs)


def _wholly_earlier(these, those) -> bool:
    """Two parts are put in order only where there can be no doubt."""
    same_statements = {instance[:2] for instance in these} == {instance[:2] for instance in those}
    return same_statements and max(_iterations(these)) < min(_iterations(those))


def _iterations(instances):
    return [instance.iteration for instance in instances]


def conflict_faults(layout: Layout, conflict) -> Iterator[str]:
    for witness, pair in zip(conflict.witnesses, (conflict.instances, conflict.instances[::-1]), strict=True):
        try:
            follow(layout, witness)
        except Illegal as fault:
            yield f"illegal witness: {fault}"
        if tuple(step.instance for step in witness.steps if step.instance in pair) != tuple(pair):
            yield f"a witness does not run {tuple(pair[0])} and then {tuple(pair[1])}"


def sample_faults(layout: Layout, findings) -> Iterator[str]:
    try:
        if findings.sample:
            follow(layout, findings.sample)
    except Illegal as fault:
        yield f"illegal sample: {fault}"
