"""Whether each witness is a schedule, and shows what it is said to."""

from collections.abc import Iterator
from contextlib import suppress

from tests.oracle.answer import Answer
from tests.oracle.case import Chain
from tests.oracle.follow import Illegal, follow
from tests.oracle.layout import Layout, TooBig
from tests.oracle.ticks.bindings import Binder, Target, parts
from tests.oracle.ticks.chains import ChainWatch
from tests.oracle.ticks.watch import Watch
from tickproof.engine.findings import Step


def witness_faults(layout: Layout, findings, answer: Answer | None = None) -> Iterator[str]:
    """With an `answer`, each witness must also be of the first iteration that can go wrong."""
    for verdict in findings.verdicts:
        if (verdict.witness is not None) != (verdict.status == "violated"):
            yield f"{tuple(verdict.check)} must have one if and only if it is violated"
        elif verdict.witness:
            yield from (f"{tuple(verdict.check)}: {f}" for f in violation_faults(layout, verdict, answer))
    for conflict in findings.conflicts:
        yield from (f"conflict on {conflict.variable}: {f}" for f in _conflict_faults(layout, conflict))
    for race in findings.races:
        yield from (f"race on {race.variable}: {f}" for f in _race_faults(layout, race))
    try:
        with suppress(TooBig):
            if findings.sample:
                follow(layout, findings.sample)
    except Illegal as fault:
        yield f"illegal sample: {fault}"


def violation_faults(layout: Layout, verdict, answer: Answer | None = None) -> Iterator[str]:
    try:
        yield from (_assertion_faults if verdict.check.kind == "assert" else _check_faults)(
            layout, verdict, answer
        )
    except Illegal as fault:
        yield f"illegal witness: {fault}"


def _check_faults(layout, verdict, answer) -> Iterator[str]:
    check = tuple(verdict.check)
    failed = [run.failed for run in follow(layout, verdict.witness, check) if run.failed is not None]
    if not failed:
        yield "the witness does not break it"
    elif answer and (first := answer.first_failure(check)) < min(failed):
        yield f"shown in iteration {min(failed)}, but it first fails in {first}"


def _assertion_faults(layout, verdict, answer) -> Iterator[str]:
    part = parts(layout.case.assertions[verdict.check.id])[verdict.part]
    if isinstance(part, Chain):
        watch = ChainWatch(Binder(layout), part)
    else:
        bindings = list(Binder(layout).bindings(part, dict(verdict.binding)))
        if len(bindings) != 1 or any(target.name for target in bindings[0].values()):
            yield f"part {verdict.part} has no binding {verdict.binding}"
            return
        watch = Watch(layout, part, {ref: _numbered(layout, target) for ref, target in bindings[0].items()})
    if all(run.failed is None for run in follow(layout, verdict.witness, watch=watch)):
        yield f"the witness does not break part {verdict.part} with {verdict.binding}"
    elif answer:
        shown = watch.instances(watch.first)
        for number, other in answer.judgements[verdict.check.id].broken:
            if _earlier(other, shown) if number == verdict.part else _wholly_earlier(other, shown):
                yield f"shown for {_iterations(shown)}, but part {number} fails for {_iterations(other)}"
                return


def _numbered(layout: Layout, target: Target) -> Target:
    """A witness is run with no loop folded."""
    return target._replace(
        iteration=layout.unfolded(target.node, target.iteration, target.lap).iteration, lap=0
    )


def _earlier(these, those) -> bool:
    pairs = zip(these, those, strict=True)
    return these != those and all(a.thread == b.thread and a.iteration <= b.iteration for a, b in pairs)


def _wholly_earlier(these, those) -> bool:
    """Two parts are put in order only where there can be no doubt."""
    same_statements = {instance[:2] for instance in these} == {instance[:2] for instance in those}
    return same_statements and max(_iterations(these)) < min(_iterations(those))


def _iterations(instances):
    return [instance.iteration for instance in instances]


def _conflict_faults(layout: Layout, conflict) -> Iterator[str]:
    for witness, pair in zip(conflict.witnesses, (conflict.instances, conflict.instances[::-1]), strict=True):
        try:
            follow(layout, witness)
        except Illegal as fault:
            yield f"illegal witness: {fault}"
        first, second = _steps(witness, pair)
        if not (first and second and first.finished and second.finished and first.end <= second.start):
            yield f"a witness does not run {tuple(pair[0])} and then {tuple(pair[1])}"


def _race_faults(layout: Layout, race) -> Iterator[str]:
    try:
        follow(layout, race.witness)
    except Illegal as fault:
        yield f"illegal witness: {fault}"
    one, other = _steps(race.witness, race.instances)
    if not (one and other and _starts_before_the_end(one, other) and _starts_before_the_end(other, one)):
        yield f"in the witness, {[tuple(instance) for instance in race.instances]} do not overlap"


def _starts_before_the_end(step, other) -> bool:
    return step.start < other.end or not other.finished


def _steps(witness, instances) -> list:
    earlier = [Step(instance, start, start, end) for instance, start, end in witness.earlier]
    by_instance = {step.instance: step for step in (*earlier, *witness.steps)}
    return [by_instance.get(instance) for instance in instances]
