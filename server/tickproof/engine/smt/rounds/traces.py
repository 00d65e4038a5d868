"""From a model of the rounds to a Trace."""

from collections.abc import Iterator

from tickproof.engine.findings import Call
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.smt.encoding.rules import Numbers
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.rounds.plan import RoundsPlan
from tickproof.engine.smt.session import Model
from tickproof.model.program import Every


def read_rounds(plan: RoundsPlan, model: Model, trace: Trace) -> None:
    steps = [[step for step in own if model.get(step.reached)] for own in plan.steps]
    pieces: dict[Event, list[tuple[int, int]]] = {}
    for round in range(1, plan.rounds + 1):
        for threads in plan.cores.values():
            time = model.get(f"now.{round - 1}", 0)
            for thread, share in _shares(
                threads, [bool(own) and _is_full(own[0], round, model) for own in steps], round, model
            ):
                own = pieces.setdefault(steps[thread][0], [])
                own.append((own.pop()[0] if own and own[-1][1] == time else time, time := time + share))
        for own_steps in steps:
            while (
                own_steps
                and model.get(f"round.{own_steps[0].name}", 0) == round
                and model.get(own_steps[0].happened)
            ):
                step = own_steps.pop(0)
                start = model.get(step.start.text, 0)
                if step.timed:
                    trace.steps.append((step.node.instance, start, model.get(step.end.text, 0)))
                else:
                    trace.calls.append(Call(step.node.instance, start, step.node.site.closing))
    trace.pieces = {
        step.node.instance: tuple(own)
        for step, own in pieces.items()
        if own[1:] or not model.get(step.happened)
    }
    trace.until = model.get("prefix.end", 0)
    for event in plan.events:
        instance = event.node.instance
        if event.sleeps and model.get(event.happened):
            trace.sleep_ends[instance] = model.get(event.end.text, 0)
            if isinstance(event.node.statement, Every):
                trace.releases[instance] = _release(event, model)
        elif event.is_choice and model.get(event.reached):
            trace.choices[instance] = bool(model.get(event.choice))


def _is_full(step: Event, round: int, model: Model) -> bool:
    """Whether it has had all its time by the end of the round."""
    if model.get(step.happened):
        return model.get(step.end.text) == model.get(f"now.{round}")
    return bool(model.get(step.is_finishing)) and model.get(f"now.{round}") == model.get("prefix.end")


def _shares(threads: list[int], is_full: list[bool], round: int, model: Model) -> Iterator[tuple[int, int]]:
    """The thread that leads has the first tick, and one whose statement ends has the last."""
    shares = {
        each: model.get(f"work.{each}.{round}", 0) - model.get(f"work.{each}.{round - 1}", 0)
        for each in threads
    }
    for thread in threads:
        if model.get(f"is.leading.{thread}.{round}"):
            yield thread, 1
            shares[thread] -= 1
    yield from (
        (thread, shares[thread]) for thread in sorted(threads, key=is_full.__getitem__) if shares[thread]
    )


def _release(event: Event, model: Model) -> int:
    numbers, node = Numbers(), event.node
    release = numbers.release(node)
    if release.text.startswith("release."):
        return model.get(release.text, 0)
    return int(release.low) + model.get(numbers.phase(node).text, 0)
