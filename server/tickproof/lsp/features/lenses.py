"""A code lens on each check, race and conflict, with its verdict."""

from lsprotocol import types

from tickproof.engine.findings import Verdict
from tickproof.lsp import commands
from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features.status import Mark, least_confirmed, marks
from tickproof.lsp.snapshot import Snapshot
from tickproof.render import timeline
from tickproof.report.conflicts import kind_of
from tickproof.report.figures import extremes
from tickproof.report.names import listing
from tickproof.report.reach import explain, no_fault, reach_of, spell_confirmation
from tickproof.syntax.diagnostic import Span

_SUBJECTS = {
    "deadline": "deadline ",
    "division": "division ",
    "deadlock": "absence of deadlock ",
    "overflow": "capacity ",
}
_SIGNS = {"proved": "✓", "bounded": "◐", "violated": "✗", "unknown": "?", "vacuous": "∅"}


def code_lenses(snapshot: Snapshot, abilities: Abilities) -> list[types.CodeLens]:
    lenses: dict[tuple[Span, str], Mark] = {}
    for mark in marks(snapshot):
        lenses.setdefault((mark.span, _title(snapshot, mark)), mark)
    return [
        types.CodeLens(snapshot.positions.range(span), _command(snapshot, mark, title, abilities))
        for (span, title), mark in sorted(lenses.items(), key=lambda item: item[0])
    ]


def _title(snapshot: Snapshot, mark: Mark) -> str:
    results, finding = snapshot.current, mark.finding
    if results is None or mark.status == "outOfDate":
        return "checking…" if snapshot.solving else "out of date"
    sign, names, findings = _SIGNS[mark.status], results.report.names, results.findings
    if not isinstance(finding, Verdict):
        statement = next(s for _, s, _ in finding.instances if names.span(s) == mark.span)
        variables: dict[str, dict[str, None]] = {}
        for clash in results.clashes[statement]:
            alike = results.report.clashes_like(clash)
            variables.setdefault(kind_of(clash), {}).update(dict.fromkeys(each.variable for each in alike))
        return f"{sign} " + "; ".join(f"{kind} on {listing([*used])}" for kind, used in variables.items())
    subject = _SUBJECTS.get(finding.check.kind, "")
    detail = ""
    if finding.status == "proved":
        detail = " forever" * findings.forever + " with the holes filled" * bool(results.holes)
    elif finding.status == "bounded":
        detail = f", not proved: {no_fault(names, reach_of(findings, finding))}"
    elif reason := explain(names, findings, finding):
        detail = f": {reason}"
    if finding.check.kind == "overflow" and finding.extent and not finding.witness:
        detail += f" · highest count {extremes(finding.extent)[1].spell(names, is_time=False)}"
    if confirmed := least_confirmed(results.verdicts[names.check_span(finding.check)], finding):
        detail += " · confirmed by Z3" + f" {spell_confirmation(confirmed, findings)}" * (not finding.witness)
    return f"{sign} {subject}{finding.status}{detail}"


def _command(snapshot: Snapshot, mark: Mark, title: str, abilities: Abilities) -> types.Command:
    if abilities.timeline_panel and mark.status not in ("outOfDate", "unknown"):
        arguments = [snapshot.uri, timeline.subject_id(mark.finding)]
        return types.Command(f"{title} · timeline", commands.SHOW_TIMELINE, arguments=arguments)
    return types.Command(title, commands.CHECK, arguments=[snapshot.uri])
