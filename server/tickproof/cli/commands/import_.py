"""`tickproof import`."""

import json
import os
from argparse import Namespace
from typing import Any

from tickproof.cli import console, exits, files
from tickproof.cli.files import Source
from tickproof.importing.draft import print_draft
from tickproof.importing.problems import Problem, Refused, listed, quote
from tickproof.importing.tables.headers import FIELDS, read_heading
from tickproof.importing.tables.options import Options
from tickproof.importing.tables.reader import read_table
from tickproof.render import escape
from tickproof.syntax import limits
from tickproof.syntax.formatter import format_text

_MOST_SHOWN = 20


def run(given: Namespace) -> int:
    source = Source(given.table)
    text, warnings, problems = None, list[str](), list[Problem]()
    try:
        if given.output and os.path.lexists(given.output) and not given.force:
            raise Refused(f"{given.output} exists; give `--force` to write over it")
        text, warnings = _from_firmware(given) if given.firmware else _from_table(source, given)
        if given.output:
            _save(text, given.output, source)
    except Refused as refusal:
        text, problems = None, refusal.problems

    if given.format == "json":
        rows = [_row(problem) for problem in problems]
        console.write(
            json.dumps({"version": 1, "draft": text, "warnings": warnings, "problems": rows}) + "\n"
        )
    else:
        if text and not given.output:
            console.write_file(text.encode(), text)
        for warning in _some(warnings, "warnings"):
            console.tell(f"tickproof: warning: {escape.terminal(f'{source.name}: {warning}')}\n")
        # What an option settles comes first, or it might be lost among the rows.
        for problem in _some([str(each) for each in sorted(problems, key=lambda p: bool(p.row))], "problems"):
            console.complain(f"{source.name}: {problem}")
    return exits.INVALID if problems else exits.OK


def _from_table(source: Source, given: Namespace) -> tuple[str, list[str]]:
    columns = {_field(name): header for name, header in given.columns}
    options = Options(
        given.scheduler, given.unit, given.urgent, given.decimal, given.encoding, given.sheet, columns
    )
    source = files.load(source)
    if source.problem:
        raise Refused(source.problem)
    draft, warnings = read_table(source.content, os.path.basename(source.name), options)
    text = print_draft(draft)
    if len(text) > limits.CHARACTERS:
        raise Refused(
            f"the draft would pass the limit of {limits.CHARACTERS:,} characters; import fewer rows"
        )
    return text, warnings


def _from_firmware(given: Namespace) -> tuple[str, list[str]]:
    from tickproof.cli.firmware import Firmware
    from tickproof.firmware.text.sources import is_description, is_source

    if given.output and (is_source(given.output) or is_description(given.output)):
        raise Refused(f"{given.output} is named like a source of firmware; give `-o` a name that ends in .tp")
    report, draft = Firmware.given(given, [given.table, *given.more]).read()
    lines, said = report.document.lines, {"error": list[str](), "warning": list[str]()}
    for each in report.document.diagnostics:
        path, line = lines.sheet(each.span.start).path, lines.position(each.span.start)[0] + 1
        where = f"{path}:{line}: " if path else ""
        said.get(each.severity, []).append(where + each.message + (f"; {each.hint}" if each.hint else ""))
    if said["error"]:
        raise Refused(said["error"][0])
    hiding = sum(each.hides for each in report.origins.unfollowed)
    warning = f"{hiding:,} of the places that the header lists may hide a race, which the draft cannot show"
    return format_text(draft) or draft, said["warning"] + [warning] * bool(hiding)


def _field(name: str) -> str:
    """`wcet=…` will do for `longest=…`."""
    if field := name.lower() if name.lower() in FIELDS else next(iter(read_heading(name).ranks), None):
        return field
    raise Refused(f"`--column` knows no field {quote(name)}; there are {listed(list(FIELDS), len(FIELDS))}")


def _save(text: str, path: str, source: Source) -> None:
    try:
        if os.path.exists(path) and os.path.exists(source.path) and os.path.samefile(path, source.path):
            raise Refused("the draft would take the place of its own source; give `-o` another name")
        files.replace_content(path, text.encode())
    except OSError as problem:
        raise Refused(f"{path} was not written: {files.reason(problem)}") from None


def _some(messages: list[str], what: str) -> list[str]:
    more = len(messages) - _MOST_SHOWN
    return messages[:_MOST_SHOWN] + [f"and {more:,} more {what}"] * (more > 0)


def _row(problem: Problem) -> dict[str, Any]:
    question = problem.question
    asked = question and {**question._asdict(), "choices": [choice._asdict() for choice in question.choices]}
    return {"message": str(problem), "row": problem.row, "column": problem.column, "question": asked}
