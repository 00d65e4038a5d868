"""A repair, as advice to someone who reads the source."""

from tickproof.engine.synthesis.guards import Guarded
from tickproof.engine.synthesis.repair import Repair
from tickproof.model.guards import guard_fix
from tickproof.model.rewrite import Change, change_fix
from tickproof.report.names import Names, listing
from tickproof.report.reach import first_statements
from tickproof.syntax.lines import apply_edits
from tickproof.syntax.spelling import quote

_DOING = {"Use": "using", "Put": "putting"}


def advise(names: Names, repair: Repair | Guarded) -> str:
    if isinstance(repair, Guarded):
        verb, rest = guard_fix(names.document, repair.guard, quote).title.split(" ", 1)
        changes = f"{_DOING[verb]} {rest}"
    else:
        changes = listing([_spell(names, change) for change in repair.changes], most=len(repair.changes))
    reach = ""
    if repair.status == "bounded":
        reach = f" in {first_statements(repair.bound)}" if repair.bound else " up to a bound"
        reach += ", which is no proof"
    assert names.document.program
    races = ", no race" * names.document.program.may_overlap
    return f"{changes} leaves no violation{races} and no conflict{reach}"


def _spell(names: Names, change: Change) -> str:
    line = names.line(change.statement)
    if change.kind != "shift":
        label = names.label(change.statement)
        neighbour = f"`{label}`" if label else "the statement"
        return f"adding `sleep({names.time(change.ticks)})` {change.kind} {neighbour} on line {line}"
    place, text = names.document.places.statements[change.statement], names.document.text
    changed = apply_edits(text, change_fix(names.document, [change]).edits)
    old, new = (
        " ".join(each[place.core.start : place.head.end + len(each) - len(text)].split()).rstrip("; ")
        for each in (text, changed)
    )
    return f"changing `{old}` on line {line} to `{new}`"
