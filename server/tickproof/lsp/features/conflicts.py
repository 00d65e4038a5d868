"""What the text can say of a conflict or a race: that one order is meant, or that it is harmless."""

from collections.abc import Iterator, Sequence
from itertools import count

from tickproof.engine.findings import Conflict, Instance
from tickproof.model.document import Document
from tickproof.report.conflicts import Clash, allowance, kind_of
from tickproof.report.names import Names
from tickproof.syntax.diagnostic import Edit, Fix, Span

_LONGEST_LIST = 80  # characters of single elements; beyond it, only whole arrays are offered


def clash_fixes(names: Names, clashes: Sequence[Clash]) -> Iterator[Fix]:
    """For those of one kind and one pair of statements."""
    if isinstance(clashes[0], Conflict):
        yield from _assertions(names, clashes[0])
    kind = kind_of(clashes[0])
    for listed in dict.fromkeys(allowance(clashes, whole_arrays) for whole_arrays in (False, True)):
        if len(listed) <= _LONGEST_LIST or "[" not in listed:
            yield Fix(
                f"Allow the {kind} on {listed}", (_appended(names.document, f"allow {kind} {listed};"),)
            )


def _assertions(names: Names, conflict: Conflict) -> Iterator[Fix]:
    document = names.document
    statements = sorted({instance.statement for instance in conflict.instances})
    unused = _unused_names(document)
    added = {statement: next(unused) for statement in statements if names.label(statement) is None}
    starts = {statement: document.places.statements[statement].whole.start for statement in added}
    labelling = [Edit(Span(starts[key], starts[key]), f"{label}: ") for key, label in added.items()]
    # Two instances of the same iteration stand for every iteration, which is what leaving indexes out means.
    every_time = conflict.instances[0].iteration == conflict.instances[1].iteration

    def reference(instance: Instance) -> str:
        instance = instance._replace(iteration=()) if every_time else instance
        if instance.statement not in added:
            return names.instance(instance)
        thread = names.thread(instance.thread)
        indexes = "".join(f"[{n}]" for n in instance.iteration)
        return f"{thread}." * thread.endswith("]") + added[instance.statement] + indexes

    one, other = map(reference, conflict.instances)
    for order in (f"{one} before {other}", f"{other} before {one}"):
        title = f"Turn the conflict into an assertion: {order}"
        yield Fix(title, (*labelling, _appended(document, f"assert {order};")))


def _unused_names(document: Document) -> Iterator[str]:
    taken = {symbol.name for symbol in document.symbols}
    return (name for number in count(1) if (name := f"s{number}") not in taken)


def _appended(document: Document, item: str) -> Edit:
    text, line_end = document.text, document.lines.line_end
    lead = "" if text.endswith(("\n", "\r")) else line_end
    return Edit(Span(len(text), len(text)), lead + item + line_end)
