"""How long each instance takes, what is known of its times, and where the bound cuts."""

from collections.abc import Iterator, Sequence
from math import inf

from tickproof.engine.smt.encoding.rules import PREFIX_END, Numbers, Rule
from tickproof.engine.smt.encoding.structure import happened_symbol, reached_symbol
from tickproof.engine.smt.plan.events import Event, Time
from tickproof.engine.smt.text import FALSE, TRUE, any_of, both, either, implies, number
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Sleep, is_unlimited


def length_rules(event: Event, numbers: Numbers) -> Iterator[Rule]:
    if not (event.timed or event.sleeps):
        return
    if event.timed:
        sentence = "A timed statement runs without interruption for its annotated time."
        yield Rule(sentence, lasts(event.start, event.end, event.node, numbers))
    elif isinstance(event.node.statement, Sleep):
        sentence = "A sleep adds its length to the thread's ready time."
        yield Rule(sentence, lasts(event.start, event.end, event.node, numbers))
    else:
        low, high = (time.text for time in numbers.range(event.node))
        start, end = event.start.text, event.end.text
        top = TRUE if is_unlimited(event.node.time.high) else f"(or (<= {end} {start}) (<= {end} {high}))"
        yield Rule(
            "A sleep_until, or the release of an iteration, raises the ready time to at least its time.",
            both(f"(>= {end} {start})", f"(>= {end} {low})", top),
        )


def lasts(start: Time, end: Time, node: Node, numbers: Numbers) -> str:
    low, high = numbers.range(node)
    length = f"(- {end.text} {start.text})"
    return both(
        f"(>= {length} {low.text})", TRUE if is_unlimited(node.time.high) else f"(<= {length} {high.text})"
    )


def known_facts(event: Event, bounded: bool, entered: bool = True) -> Iterator[Rule]:
    """The other rules leave out whatever follows from these."""
    happened = happened_symbol(event, bounded)
    if happened != event.happened:
        sentence = "Only prefixes are looked at that run all that the bound cannot cut off."
        yield Rule(sentence, f"(= {happened} {event.happened})")
    if (reached := reached_symbol(event, bounded)) != event.reached:
        yield Rule("A thread reaches what no branch and no bound keeps it from.", reached)
    own = (event.start, event.end) if event.timed else (event.end,) if event.sleeps else ()
    for time in own if entered else (event.ready, *own):
        yield Rule("An instance keeps to its window.", implies(event.happened, within_limits(time)))


def prefix_rules(events: Sequence[Event], room: int, standard: bool = False) -> Iterator[Rule]:
    """`room` is what the bound leaves after those that always run."""
    timed = [event for event in events if event.timed]
    if all(event.certain for event in timed):
        return
    yield Rule("At most as many timed statements run as the bound allows.", at_most(timed, room, standard))
    least = max((event.end.low for event in timed if event.always), default=0)
    last = [event for event in timed if event.end.high > least]
    yield Rule(
        "The prefix lasts no longer than to the end of its last timed statement.",
        either(
            f"(<= {PREFIX_END.text} {least})",
            any_of(both(event.happened, f"(<= {PREFIX_END.text} {event.end.text})") for event in last),
        ),
    )


def at_most(events: Sequence[Event], count: int, standard: bool = False) -> str:
    """That no more of them run, apart from those that always do."""
    ran = [event.happened for event in events if event.timed and not (event.always or event.dead)]
    return no_more_than(count, ran, standard)


def no_more_than(count: int, formulas: Sequence[str], standard: bool) -> str:
    """Z3's own form is the faster."""
    if not 0 <= count < len(formulas):
        return TRUE if count >= 0 else FALSE
    if standard:
        return f"(<= (+ 0 {' '.join(f'(ite {each} 1 0)' for each in formulas)}) {count})"
    return f"((_ at-most {count}) {' '.join(formulas)})"


def within_limits(time: Time) -> str:
    lower = f"(>= {time.text} {time.low})"
    if time.high < inf:
        return both(lower, f"(<= {time.text} {number(int(time.high))})")
    return lower if time.low else TRUE
