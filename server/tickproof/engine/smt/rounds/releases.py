"""When the iterations of an `every` are released, where that is not fixed."""

from collections.abc import Iterator

from tickproof.engine.smt.encoding.rules import Numbers, Rule, plus
from tickproof.engine.smt.plan.events import Event
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import any_of, both, either, implies, times, total
from tickproof.model.program import Every


def release_rules(plan: Plan, numbers: Numbers) -> Iterator[Rule]:
    timed_in: dict[tuple[int, int, tuple[int, ...]], list[Event]] = {}
    for event in plan.events:
        thread, _, iteration = event.node.instance
        for depth, loop in enumerate(event.node.site.loops if event.timed and not event.dead else ()):
            timed_in.setdefault((thread, loop.statement.id, iteration[: depth + 1]), []).append(event)
    phases = {}
    for event in plan.events:
        node, every = event.node, event.node.statement
        if not isinstance(every, Every):
            continue
        if every.spread:
            phases[numbers.phase(node).text] = numbers.named("spread", node, every, every.spread).text
        *outer, count = node.instance.iteration
        last = node.thread.find(every.id, (*outer, count - 1))
        if every.sporadic:
            least = plus(numbers.release(last), numbers.gap(node)) if last else numbers.on_grid(node)
            sentence = "A sporadic release comes at any time, at least its gap after the one before."
            yield Rule(sentence, f"(>= {numbers.release(node).text} {least.text})")
        elif every.late != "catch_up" and last:
            timed = timed_in.get((event.thread, every.id, last.instance.iteration), [])
            yield from _late_rules(event, every, plan.event_of[last], timed, numbers)
    for phase, spread in phases.items():
        yield Rule("A phase is one value in its range, for the whole schedule.", f"(<= 0 {phase} {spread})")


def _late_rules(
    event: Event, every: Every, last: Event, timed: list[Event], numbers: Numbers
) -> Iterator[Rule]:
    """`timed` are the statements of the iteration before, which `last` has released."""
    release, start = numbers.release(event.node).text, f"began.{last.name}"
    has_run = any_of(each.happened for each in timed)
    first = both(
        any_of(both(each.happened, f"(= {start} {each.start.text})") for each in timed),
        *(implies(each.happened, f"(<= {start} {each.start.text})") for each in timed),
    )
    yield Rule(
        "An iteration starts with its first timed statement. One with none starts as it is released.",
        both(implies(has_run, first), either(has_run, f"(= {start} {numbers.release(last.node).text})")),
    )
    if every.late == "shift":
        sentence = "Under `late shift`, the next release is a period after this iteration's start."
        yield Rule(sentence, f"(= {release} (+ {start} {numbers.gap(event.node).text}))")
        return
    slot = f"slot.{event.name}"
    following = total(["0" if last.node.instance.iteration[-1] == 1 else f"slot.{last.name}", "1"])
    first_release = numbers.on_grid(event.node, periods=0).text
    (at_slot, spare), (before_slot, spare_before) = (
        _span(every, index, f"{kind}.{event.name}")
        for kind, index in (("spare", slot), ("sparebefore", f"(- {slot} 1)"))
    )
    yield Rule(
        "Under `late skip`, releases before this iteration's start are dropped, and one at it may be.",
        both(
            spare,
            spare_before,
            f"(= {release} (+ {first_release} {at_slot}))",
            f"(>= {slot} {following})",
            f"(>= {release} {start})",
            either(f"(= {slot} {following})", f"(<= (+ {first_release} {before_slot}) {start})"),
        ),
    )


def _span(every: Every, periods: str, spare: str) -> tuple[str, str]:
    """The whole ticks in so many periods, and what makes `spare` the part that their fractions add."""
    whole = times(every.period, periods)
    if not every.fraction:
        return whole, "true"
    rest = f"(- {times(every.fraction.numerator, periods)} {times(every.fraction.denominator, spare)})"
    return total([whole, spare]), f"(<= 0 {rest} {every.fraction.denominator - 1})"
