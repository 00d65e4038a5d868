"""Explains code that lacks an annotation, and code that was meant to be something else."""

from tickproof.model.lowering.constants import Constants
from tickproof.model.lowering.notes import Notes
from tickproof.model.lowering.resources import Resources
from tickproof.model.times import format_time
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.numbers import NANOSECONDS
from tickproof.syntax.spelling import error, insertion, quote, replacement, warning
from tickproof.syntax.tree import Token, span_of

_SLEEPS = {"sleep": "sleep", "sleepuntil": "sleep_until"}
# Calls that wait for as long as their argument says, with its unit where the name fixes one.
_DELAYS = {
    **dict.fromkeys(("wait", "pause", "nanosleep", "vtaskdelay", "osdelay", "ksleep"), ""),
    **dict.fromkeys(("delay", "delayms", "haldelay", "msleep", "kmsleep", "mdelay", "sleepms"), "ms"),
    **dict.fromkeys(("delaymicroseconds", "delayus", "usleep", "udelay", "kbusywait", "sleepus"), "us"),
}
_OTHER_SLEEPS = dict.fromkeys(("delayuntil", "waituntil", "vtaskdelayuntil"), "sleep_until")


def is_code(node: tree.Statement | None) -> bool:
    """Whether it could all stand under one annotation."""
    if isinstance(node, tree.Block):
        return all(map(is_code, node.statements))
    if isinstance(node, tree.If):
        return node.condition is not None and is_code(node.then) and is_code(node.otherwise)
    return node is None or isinstance(node, tree.Action | Token)


def report_missing(constants: Constants, node: tree.Statement) -> None:
    notes = constants.notes
    if call := _lone_call(node):
        name, plain = call.name, _plain(call.name)
        if plain in _DELAYS:
            message = f"{quote(name.text)} is not a keyword; did you mean `sleep`, or a timed statement?"
            hint, readings = _readings(constants, call, node.start)
            notes.error("near-miss", message, span_of(name), *readings, hint=hint)
            return
        meant = _SLEEPS.get(plain) or _OTHER_SLEEPS.get(plain)
        if meant := meant or notes.suggest("sleep", name.text, _SLEEPS.values()):
            message = f"{quote(name.text)} is not a keyword; did you mean `{meant}`?"
            hint = "a call needs an annotation to say how long it takes"
            fixes = replacement(span_of(name), meant), insertion(node.start, "@1 ", "Add the annotation `@1`")
            notes.error("near-miss", message, span_of(name), *fixes, hint=hint)
            return
    is_test = isinstance(node, tree.If)
    notes.error(
        "no-annotation",
        f"{'the test of this `if`' if is_test else 'this code'} has no annotation to say how long it takes",
        Span(node.start, node.head_end if isinstance(node, tree.If) else node.end),
        insertion(node.start, "@1 ", "Add the annotation `@1`"),
        hint="write its time before it, as in `@2` or `//@1..3@//`",
    )


def report_called_keyword(notes: Notes, resources: Resources, whole: tree.Statement) -> bool:
    """`wait(e);` where `e` is an event. With an annotation it is valid, and so gets a warning."""
    call = _lone_call(whole.body if isinstance(whole, tree.Annotated) else whole)
    if call is None or not isinstance(name := call.arguments[0], Token):
        return False
    word = call.name.text
    if word in ("signal", "wait") and resources.has("event", name.text):
        meant = f"{word} {name.text}"
        fixes = [replacement(Span(whole.start, call.end), meant)]
    elif word in ("lock", "unlock") and resources.has("mutex", name.text):
        meant, fixes = f"lock {name.text} {{ … }}", []
    else:
        return False
    message = (
        f"{notes.quote(call)} is an opaque call, and does nothing to `{name.text}`: write {quote(meant)}"
    )
    report = warning if isinstance(whole, tree.Annotated) else error
    notes.report(report("near-miss", message, span_of(call), *fixes))
    return True


def report_plain_branches(notes: Notes, node: tree.If) -> bool:
    """`@2 if (x) { y = 1; }` times the test alone, but may be meant to time it all."""
    bare = [each for branch in (node.then, node.otherwise) for each in tree.statements_of(branch)]
    if not bare or not is_code(node) or any(isinstance(each, Token) for each in bare):
        return False
    whole = (Edit(Span(node.start, node.start), "{ "), Edit(Span(node.end, node.end), " }"))
    notes.error(
        "no-annotation",
        "this code has no annotation to say how long it takes",
        span_of(bare[0]),
        Fix("Run the whole `if` as one timed statement", whole),
        Fix("Add the annotation `@1`", tuple([Edit(Span(each.start, each.start), "@1 ") for each in bare])),
        hint="the annotation before `if` is for its test alone, unless the `if` stands in braces",
    )
    return True


def check_for_sleep(constants: Constants, node: tree.Annotated, longest: int) -> None:
    """`longest` is the top of the annotation's range."""
    if (call := _lone_call(node.body)) is None:
        return
    name, notes = call.name, constants.notes
    if meant := _SLEEPS.get(_plain(name)):
        message = f"{quote(name.text)} is an opaque call that holds the processor; did you mean `{meant}`?"
        notes.report(
            warning("near-miss", message, span_of(name), replacement(Span(node.start, name.end), meant))
        )
    elif (ticks := _ticks_of_delay(constants, call)) and ticks > longest:
        time = format_time(longest, constants.tick_ns)
        message = f"{notes.quote(call)} is an opaque call, so it takes no more than its annotation's {time}"
        hint, readings = _readings(constants, call, node.start)
        notes.report(warning("near-miss", message, span_of(name), *readings, hint=hint))


def _readings(constants: Constants, call: tree.Call, start: int) -> tuple[str, tuple[Fix, Fix]]:
    """A hint and two fixes: a delay may give the processor up, or hold it. `start` is its statement's."""
    text, argument = constants.notes.text, call.arguments[0]
    time = text[argument.start : argument.end]
    if ticks := _ticks_of_delay(constants, call):
        time = format_time(ticks, constants.tick_ns)
    annotation = f"@{time}" if isinstance(argument, Token) else f"@({time})"
    sleep, busy = f"sleep({time})", f"{annotation} {text[call.start : call.end]}"
    hint = (
        f"{quote(sleep + ';')} lets other threads run meanwhile; "
        f"{quote(busy + ';')} holds the processor, as Arduino's `delay` does"
    )
    return hint, (
        replacement(Span(start, call.end), sleep, f"Let other threads run: {quote(sleep)}"),
        replacement(Span(start, call.start), f"{annotation} ", f"Hold the processor: {quote(busy)}"),
    )


def _ticks_of_delay(constants: Constants, call: tree.Call) -> int | None:
    """Where the argument is a plain number or constant, in the unit that the function is known to take."""
    unit, argument = _DELAYS.get(_plain(call.name)), call.arguments[0]
    if not (unit and constants.tick_ns and isinstance(argument, Token)) or constants.mentions_unit(argument):
        return None
    number = int(argument.text) if argument.text.isdecimal() else constants.values.get(argument.text)
    ticks, rest = divmod((number or 0) * NANOSECONDS[unit], constants.tick_ns)
    return ticks if ticks > 0 and not rest else None


def _lone_call(node: tree.Statement) -> tree.Call | None:
    """A call with one argument that is a whole statement."""
    if isinstance(node, tree.Action) and node.target is None and isinstance(node.value, tree.Call):
        return node.value if len(node.value.arguments) == 1 and not node.value.method else None
    return None


def _plain(name: Token) -> str:
    return name.text.casefold().replace("_", "")
