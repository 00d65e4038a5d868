"""What the Report of firmware has beyond that of a .tp file, as text and as data."""

from collections.abc import Callable
from os.path import basename, join
from typing import Any

from tickproof.engine.findings import Race
from tickproof.firmware.origins import FoundThread, Side
from tickproof.render import escape
from tickproof.render.text.style import Style
from tickproof.report.firmware import FirmwareReport
from tickproof.syntax.diagnostic import Span

_MOST_LISTED = 20
_KINDS = {"main": "main", "thread": "task", "callback": "callback", "handler": "handler"}


def sections(report: FirmwareReport, style: Style) -> list[list[str]]:
    """The threads, what was not followed, and what was assumed."""
    origins, lines = report.origins, report.document.lines
    if not origins.threads:
        return []

    def where(span: Span) -> str:
        path = lines.sheet(span.start).path or ""
        short = basename(path) if path == report.path else path.removeprefix(join(report.path, ""))
        return f"{short}:{lines.position(span.start)[0] + 1}"

    has_cores = any(each.core != 0 for each in origins.threads)
    rows = [
        (each.name, _KINDS[each.kind], _standing(each, has_cores), where(each.span))
        for each in origins.threads
    ]
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    threads = ["  ".join([*map(str.ljust, row, widths), row[3]]) for row in rows]
    gaps = [
        f"{where(each.span)}: {each.message}" + " (may hide a race)" * each.hides
        for each in origins.unfollowed
    ]
    if len(gaps) > _MOST_LISTED + 1:
        gaps[_MOST_LISTED:] = [f"and {len(gaps) - _MOST_LISTED:,} more; `--format json` lists all"]
    systems = f" ({', '.join(origins.systems)})" if origins.systems else ""
    titled = (
        (f"threads and handlers{systems}", threads),
        ("not followed", gaps),
        ("assumed", origins.assumptions),
    )
    return [
        [
            style.paint("strong", escape.terminal(f"{title}:")),
            *(f"  {escape.terminal(each)}" for each in entries),
        ]
        for title, entries in titled
        if entries
    ]


def _standing(thread: FoundThread, has_cores: bool) -> str:
    priority = "priority unknown" if thread.priority is None else f"priority {thread.priority}"
    return priority + (", any core" if thread.core is None else f", core {thread.core}") * has_cores


def extend(row: dict[str, Any], report: FirmwareReport, place: Callable[[Span], dict[str, Any]]) -> None:
    def access(side: Side) -> dict[str, Any]:
        return {
            "thread": side.thread,
            "kind": side.kind,
            **place(side.span),
            "read": place(side.read) if side.read else None,
            "guards": [each.replace("`", "") for each in side.guards],
            "calls": [{"function": name, **place(span)} for name, span in side.calls],
        }

    races: tuple[Race, ...] = report.findings.races if report.findings else ()
    for race, its_row in zip(races, row["races"], strict=True):
        harm = report.harms[race.key]
        its_row |= {"kind": harm.kind, "accesses": [access(harm.victim), access(harm.intruder)]}
    row["firmware"] = summary(report, place)
    for diagnostic in row["diagnostics"]:  # some are about the whole program
        diagnostic.setdefault("path", report.path)


def summary(report: FirmwareReport, place: Callable[[Span], dict[str, Any]]) -> dict[str, Any]:
    origins = report.origins
    return {
        "systems": list(origins.systems),
        "word_size": origins.word_size,
        "threads": [
            {
                "name": each.name,
                "kind": _KINDS[each.kind],
                "priority": each.priority,
                "core": each.core,
                **place(each.span),
            }
            for each in origins.threads
        ],
        "not_followed": [
            {"kind": each.kind, "message": each.message, "may_hide_race": each.hides, **place(each.span)}
            for each in origins.unfollowed
        ],
        "assumptions": list(origins.assumptions),
    }
