"""Reports as a SARIF 2.1.0 log, with each witness as a code flow."""

import os
import re
from collections import Counter
from hashlib import sha256
from pathlib import PurePath
from typing import Any
from urllib.parse import quote

from tickproof.engine.findings import Conflict, Race, Verdict, Witness
from tickproof.firmware.origins import Side
from tickproof.render import escape
from tickproof.render.data import firmware_row
from tickproof.render.rules import rule
from tickproof.report.firmware import FirmwareReport
from tickproof.report.report import Report
from tickproof.report.story import Fold, tell
from tickproof.syntax.diagnostic import Diagnostic, Span
from tickproof.version import __version__

Object = dict[str, Any]

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_LEVELS = {"error": "error", "warning": "warning", "info": "note", "hint": "note"}
_MOST_STEPS = 100


def log(results: list[Object], properties: Object | None = None) -> Object:
    levels = {result["ruleId"]: result["level"] for result in results}
    rules = [_rule(code, level) for code, level in sorted(levels.items())]
    run = {
        "tool": {"driver": {"name": "Tickproof", "semanticVersion": __version__, "rules": rules}},
        "columnKind": "unicodeCodePoints",
        "newlineSequences": ["\r\n", "\n", "\r"],
        "results": results,
        **({"properties": properties} if properties else {}),
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def results(report: Report) -> list[Object]:
    found, seen = [], Counter[str]()
    for diagnostic in report.diagnostics:
        digest = _fingerprint(report, diagnostic)
        seen[digest] += 1  # equal statements are told apart by their order
        fingerprints = {
            "primaryLocationLineHash": f"{digest[:16]}:{seen[digest]}",  # the only one that GitHub reads
            "tickproof/v1": digest if seen[digest] == 1 else f"{digest}:{seen[digest]}",
        }
        found.append({**_result(report, diagnostic), "partialFingerprints": fingerprints})
    return found


def properties(report: Report) -> Object | None:
    """What a run says of firmware that is no result: its threads, and what was assumed."""
    return {"firmware": firmware_row(report)} if isinstance(report, FirmwareReport) else None


def _rule(code: str, level: str) -> Object:
    summary, meaning, cure = rule(code)
    return {
        "id": code,
        "shortDescription": {"text": summary},
        "fullDescription": {"text": f"{summary} {meaning}"},
        "help": {"text": cure, "markdown": cure},
        "defaultConfiguration": {"level": level},
    }


def _result(report: Report, diagnostic: Diagnostic) -> Object:
    text = diagnostic.message + (f" ({diagnostic.hint})" if diagnostic.hint else "")
    result: Object = {
        "ruleId": diagnostic.code,
        "level": _LEVELS[diagnostic.severity],
        "message": _message(text),
        "locations": [_location(report, diagnostic.span)],
    }
    related, fault = diagnostic.related, report.finding_of(diagnostic)
    schedules = report.schedules(fault)
    if schedules:  # the steps go into the flows
        related = related[
            : len(set(schedules[0][1].focus)) if isinstance(fault, Verdict) else report.marks(diagnostic)
        ]
    flows = [
        _flow(
            report,
            witness,
            title[:1].upper() + title[1:] or "A schedule in which it fails",
            report.notes(fault),
        )
        for title, witness in schedules
        if witness.steps or witness.calls
    ]
    if flows:
        result["codeFlows"] = flows
    if isinstance(report, FirmwareReport) and isinstance(fault, Race):
        harm = report.harms[fault.key]
        result["stacks"] = [_stack(report, side) for side in (harm.victim, harm.intruder)]
    if related:
        result["relatedLocations"] = [
            {"id": number, **_location(report, each.span, each.message)}
            for number, each in enumerate(related, 1)
        ]
    if diagnostic.fixes:
        result["fixes"] = [
            {
                "description": _message(fix.title),
                "artifactChanges": [
                    {
                        "artifactLocation": {"uri": _uri(report.path)},
                        "replacements": [
                            {"deletedRegion": _region(report, span), "insertedContent": {"text": new}}
                            for span, new in fix.edits
                        ],
                    }
                ],
            }
            for fix in diagnostic.fixes
        ]
    return result


def _stack(report: Report, side: Side) -> Object:
    """The calls that lead to an access, the innermost first."""
    spans = [*(span for _, span in side.calls[1:]), side.span]
    frames = [
        {"location": _location(report, span, f"in `{function}`")}
        for (function, _), span in zip(side.calls, spans, strict=False)
    ]
    return {"message": _message(f"The {side.kind} by `{side.thread}`"), "frames": frames[::-1]}


def _flow(report: Report, witness: Witness, title: str, notes: list[str]) -> Object:
    """One thread flow in order of time: viewers would show a flow for each thread as separate paths."""
    story = tell(report.names, witness, _MOST_STEPS)
    steps: list[Object] = []
    skipped = f"{story.opening}; " if story.opening else ""
    for entry in story.entries:
        if isinstance(entry, Fold):
            skipped += f"{entry.text}; then "
            continue
        span = report.names.span(entry.statement)
        importance = "essential" if entry.in_focus else "important"
        steps.append({"location": _location(report, span, skipped + entry.text), "importance": importance})
        skipped = ""
    for instance, text in story.asides:
        span = report.names.span(instance.statement)
        steps.append({"location": _location(report, span, text), "importance": "essential"})
    locations = [{**step, "executionOrder": order} for order, step in enumerate(steps, 1)]
    message = f"{title}: {story.choice.text}" if story.choice else title
    return {"message": _message("; ".join([message, *notes])), "threadFlows": [{"locations": locations}]}


def _message(text: str) -> Object:
    # In SARIF's plain text, `[words](target)` is a link and braces enclose placeholders.
    plain = escape.terminal(text)
    if "](" in plain:
        plain = re.sub(r"[\\\[\]]", r"\\\g<0>", plain)
    return {"text": plain.replace("{", "{{").replace("}", "}}")}


def _location(report: Report, span: Span, message: str | None = None) -> Object:
    place = {"artifactLocation": {"uri": _uri(report.path_at(span))}, "region": _region(report, span)}
    return {"physicalLocation": place, **({"message": _message(message)} if message else {})}


def _region(report: Report, span: Span) -> Object:
    (line, column), (end_line, end_column) = map(report.document.lines.position, span)
    return {
        "startLine": line + 1,
        "startColumn": column + 1,
        "endLine": end_line + 1,
        "endColumn": end_column + 1,
    }


def _uri(path: str) -> str:
    pure = PurePath(path)
    return pure.as_uri() if pure.is_absolute() else quote(os.fsencode(pure.as_posix()))


def _fingerprint(report: Report, diagnostic: Diagnostic) -> str:
    """It outlasts moved lines and changed times, so that a service can follow one result across commits."""
    start, end = diagnostic.span
    parts = [diagnostic.code, *report.document.text[start:end].split()]
    match report.finding_of(diagnostic):
        case Verdict(check) if check.thread is not None:
            parts.append(report.names.thread(check.thread))
        case Conflict(variable, instances) | Race(variable, instances):
            parts.append(variable)
            for instance in instances:
                names = report.names
                parts += [names.thread(instance.thread), names.quote(names.span(instance.statement))]
    return sha256(" ".join(parts).encode(errors="replace")).hexdigest()[:32]
