"""A Report as plain data: one of the `files` of `check --format json`."""

from functools import partial
from typing import Any

from tickproof.engine.findings import (
    Confirmation,
    Conflict,
    Extent,
    Findings,
    Holes,
    Instance,
    Race,
    Step,
    Verdict,
    Witness,
)
from tickproof.model.program import Every, is_unlimited
from tickproof.render import firmware
from tickproof.report.firmware import FirmwareReport
from tickproof.report.names import Names
from tickproof.report.reach import Search, explain, searches
from tickproof.report.report import Report
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.syntax.lines import Lines

Row = dict[str, Any]

# Python, and so many a reader of the JSON, refuses decimal integers of more than 4,300 digits.
_MOST_BITS = 14_000
_SURELY_LIMITED = 1 << 64


def file_row(report: Report) -> Row:
    program = report.document.program
    findings = report.findings or Findings()
    checks = [
        (verdict.check.kind == "division", _verdict(report.names, findings, verdict))
        for verdict in report.verdicts
    ]
    row = {
        "path": report.path,
        "status": report.status,
        "tick_ns": program.tick_ns if program else None,
        "bound": findings.bound,
        "covered": findings.covered,
        "forever": findings.forever,
        "utilisation": findings.utilisation,
        "cores": [{"core": core, "utilisation": share} for core, share in findings.core_utilisation],
        "diagnostics": [_diagnostic(report.document.lines, each) for each in report.diagnostics],
        "assertions": [row for is_division, row in checks if not is_division],
        "divisions": [row for is_division, row in checks if is_division],
        "conflicts": [_conflict(report.names, conflict) for conflict in findings.conflicts],
        "races": [_race(report.names, race) for race in findings.races],
        **{f"{search.noun}_search": _search(report, findings, search) for search in searches(findings)},
        "statements": _statements(report.names, findings) if findings.windows else [],
        "responses": _responses(report.names, findings) if findings.responses else [],
        "holes": _holes(report.names, findings.holes) if findings.holes else None,
    }
    if isinstance(report, FirmwareReport):
        firmware.extend(row, report, partial(_place, report.document.lines))
    return row


def firmware_row(report: FirmwareReport) -> Row:
    return firmware.summary(report, partial(_place, report.document.lines))


def statement_row(names: Names, thread: int, statement: int) -> Row:
    row = {"thread": names.thread(thread), "label": names.label(statement), "line": names.line(statement)}
    return row | _path(names.document.lines, names.span(statement))


def _path(lines: Lines, span: Span) -> Row:
    """Firmware has many files."""
    return {"path": path} if (path := lines.sheet(span.start).path) else {}


def _place(lines: Lines, span: Span) -> Row:
    (line, column), (end_line, end_column) = lines.position(span.start), lines.position(span.end)
    row = {"line": line + 1, "column": column + 1, "end_line": end_line + 1, "end_column": end_column + 1}
    return _path(lines, span) | row


def _diagnostic(lines: Lines, diagnostic: Diagnostic) -> Row:
    return {
        "code": diagnostic.code,
        "severity": diagnostic.severity,
        "message": diagnostic.message,
        **_place(lines, diagnostic.span),
        "hint": diagnostic.hint,
        "related": [{"message": each.message, **_place(lines, each.span)} for each in diagnostic.related],
    }


def _verdict(names: Names, findings: Findings, verdict: Verdict) -> Row:
    check, witness = verdict.check, verdict.witness
    return {
        "kind": check.kind,
        "name": names.check_name(check),
        "line": names.line_of(names.check_span(check)),
        **_path(names.document.lines, names.check_span(check)),
        "thread": None if check.thread is None else names.thread(check.thread),
        "status": verdict.status,
        "reason": explain(names, findings, verdict),
        "covered": verdict.reach.time if verdict.reach else None,
        "confirmed": _confirmed(verdict.confirmed),
        "range": _range(verdict.extent) if verdict.extent else None,
        "binding": {name: value for name, value in verdict.binding if not name.startswith("#")},
        "initial_values": {name: _value(value) for name, value in witness.initial_values} if witness else {},
        "witness": _witness(names, witness) if witness else None,
        "witness_from": witness.begins if witness else None,
    }


def _search(report: Report, findings: Findings, search: Search) -> Row:
    if report.findings is None:
        search = search._replace(status="unknown")
    reason = explain(report.names, findings, search) if report.findings else None
    return {"status": search.status, "reason": reason, "confirmed": _confirmed(search.confirmed)}


def _limited(ticks: int | None) -> int | None:
    return None if ticks is None or is_unlimited(ticks) else ticks


def _confirmed(confirmation: Confirmation | None) -> Row | None:
    return {"depth": confirmation.depth} if confirmation else None


def _range(extent: Extent) -> Row:
    low, high, exact, seen = extent
    seen = (low, high) if exact else seen
    return {
        "least": _limited(low),
        "greatest": _limited(high),
        "exact": exact,
        "seen": {"least": _limited(seen[0]), "greatest": _limited(seen[1])} if seen else None,
    }


def _clash(names: Names, clash: Conflict | Race) -> Row:
    return {
        "variable": clash.variable,
        "statements": [statement_row(names, each.thread, each.statement) for each in clash.instances],
        "iterations": [list(each.iteration) for each in clash.instances],
    }


def _conflict(names: Names, conflict: Conflict) -> Row:
    return _clash(names, conflict) | {
        "witnesses": [_witness(names, witness) for witness in conflict.witnesses],
        "witnesses_from": [witness.begins for witness in conflict.witnesses],
    }


def _race(names: Names, race: Race) -> Row:
    return _clash(names, race) | {
        "witness": _witness(names, race.witness),
        "witness_from": race.witness.begins,
    }


def _witness(names: Names, witness: Witness) -> list[Row]:
    return [_step(names, step) for step in witness.steps]


def _step(names: Names, step: Step) -> Row:
    row = _instance(names, step.instance)
    row["start"], row["end"] = step.start, step.end
    row["core"] = names.program.threads[step.instance.thread].core
    row["pieces"] = [[*piece] for piece in step.pieces] or [[step.start, step.end]]
    if not step.finished:
        row["finished"] = False
    if step.values:
        row["values"] = {name: _value(value) for name, value in step.values}
    if step.returned:
        row["calls"] = [{"function": name, "returned": _value(value)} for name, value in step.returned]
    return row


def _instance(names: Names, instance: Instance) -> Row:
    row = statement_row(names, instance.thread, instance.statement)
    row["iteration"] = list(instance.iteration)
    return row


def _value(value: int) -> int | str:
    return value if value.bit_length() <= _MOST_BITS else hex(value)


def _statements(names: Names, findings: Findings) -> list[Row]:
    # There can be a million of these, so nothing is called for each.
    threads = [thread.name for thread in names.program.threads]
    statements = {window.instance.statement for window in findings.windows}
    labels = {statement: names.label(statement) for statement in statements}
    paths = {statement: _path(names.document.lines, names.span(statement)) for statement in statements}
    lines = {statement: names.line(statement) for statement in statements}
    return [
        {
            "thread": threads[thread],
            "label": labels[statement],
            "line": lines[statement],
            **paths[statement],
            "iteration": [*iteration],
            "earliest_end": earliest,
            "latest_end": latest if latest < _SURELY_LIMITED else _limited(latest),
            "exact": exact,
        }
        for (thread, statement, iteration), earliest, latest, exact in findings.windows
    ]


def _responses(names: Names, findings: Findings) -> list[Row]:
    rows = []
    for thread, statement, best, worst, exact, safe, seen in findings.responses:
        every = names.statement(thread, statement)
        assert isinstance(every, Every)
        times = {"best": best, "worst": _limited(worst), "exact": exact, "deadline": every.deadline}
        if (exact or not safe) and best is not None and worst is not None:
            seen = best, worst
        known = {
            "safe": exact or safe,
            "seen": {"best": seen[0], "worst": _limited(seen[1])} if seen else None,
        }
        rows.append(statement_row(names, thread, statement) | times | known)
    return rows


def _holes(names: Names, holes: Holes) -> Row:
    values = dict(holes.values)
    return {
        "outcome": holes.outcome,
        "least": holes.outcome == "found" and holes.least,
        "values": [
            {
                "label": names.label(hole),
                "line": names.line(hole),
                "value": values.get(hole),
                "searched": limits,
            }
            for hole, *limits in holes.searched
        ],
    }
