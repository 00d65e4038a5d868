"""Explains code that lacks an annotation, and code that was meant to be something else."""

from tickproof.model.notes import Notes
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.spelling import insertion, quote, replacement, warning
from tickproof.syntax.tree import Token, span_of

_SLEEPS = {"sleep": "sleep", "sleepuntil": "sleep_until"}
_OTHER_SLEEPS = {
    **dict.fromkeys(("delay", "wait", "pause", "usleep", "msleep", "nanosleep", "vtaskdelay"), "sleep"),
    **dict.fromkeys(("delayuntil", "waituntil", "vtaskdelayuntil"), "sleep_until"),
}


def is_code(node: tree.Statement | None) -> bool:
    """Whether it could all stand under one annotation."""
    if isinstance(node, tree.Block):
        return all(map(is_code, node.statements))
    if isinstance(node, tree.If):
        return node.condition is not None and is_code(node.then) and is_code(node.otherwise)
    return node is None or isinstance(node, tree.Action | Token)


def report_missing(notes: Notes, node: tree.Statement) -> None:
    if name := _lone_call(node):
        plain = _plain(name)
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


def check_for_sleep(notes: Notes, node: tree.Annotated) -> None:
    if (name := _lone_call(node.body)) and (meant := _SLEEPS.get(_plain(name))):
        message = f"{quote(name.text)} is an opaque call that holds the processor; did you mean `{meant}`?"
        notes.report(
            warning("near-miss", message, span_of(name), replacement(Span(node.start, name.end), meant))
        )


def _lone_call(node: tree.Statement) -> Token | None:
    """The name of a call with one argument that is a whole statement."""
    if isinstance(node, tree.Action) and node.target is None and isinstance(node.value, tree.Call):
        return node.value.name if len(node.value.arguments) == 1 else None
    return None


def _plain(name: Token) -> str:
    return name.text.casefold().replace("_", "")
