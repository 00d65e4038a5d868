"""From a subject to its Picture."""

from collections.abc import Iterator

from tickproof.engine.findings import Conflict, Findings, Race, Verdict, Witness
from tickproof.render.timeline.faults import fault_marks, overlap
from tickproof.render.timeline.picture import Chart, Picture, Sentence
from tickproof.render.timeline.schedule import Schedule
from tickproof.render.timeline.subject import Subject
from tickproof.render.timeline.windows import windows_chart
from tickproof.report.reach import least_reach, spell_reach
from tickproof.report.report import Report
from tickproof.report.run import Run
from tickproof.report.story import Fold, Story, tell
from tickproof.report.summary import summarise


def compose(report: Report, subject: Subject | None) -> Picture:
    findings = report.findings
    if subject is None or findings is None:
        return Picture(
            report.status, (_verdict(report), Sentence("context", "There is no schedule to draw."))
        )
    if isinstance(subject.finding, Conflict):
        return _conflict(report, subject.finding)
    if isinstance(subject.finding, Race):
        return _race(report, subject.finding)
    if subject.finding and subject.finding.witness:
        return _violation(report, subject.finding, subject.finding.witness)
    charts = tuple(_overview(report, findings))
    return Picture(report.status, (_verdict(report),), charts, tick_ns=report.names.program.tick_ns)


def _verdict(report: Report) -> Sentence:
    return Sentence("heading", f"{report.status.capitalize()}: {summarise(report)}")


def _schedule(report: Report, witness: Witness) -> Schedule:
    return Schedule(Run.of(report.names, witness))


def _violation(report: Report, verdict: Verdict, witness: Witness) -> Picture:
    names = report.names
    diagnostic = report.word(verdict)
    span = diagnostic.span
    heading = (
        Sentence("heading", diagnostic.message),
        Sentence("context", f"Line {names.line_of(span)}: `{names.quote(span)}`"),
    )
    schedule, story = _schedule(report, witness), tell(names, witness)
    chart = schedule.chart(None, story, fault_marks(schedule, verdict))
    notes = [Sentence("context", f"{note[0].upper()}{note[1:]}.") for note in report.notes(verdict)]
    return Picture("violated", (*heading, *notes), (chart,), tuple(_steps(story)), names.program.tick_ns)


def _race(report: Report, race: Race) -> Picture:
    schedule, story = _schedule(report, race.witness), tell(report.names, race.witness)
    heading = Sentence("heading", f"Race: {report.word(race).message}")
    chart = schedule.chart(None, story, overlap(schedule))
    return Picture("violated", (heading,), (chart,), tuple(_steps(story)), report.names.program.tick_ns)


def _steps(story: Story) -> Iterator[Sentence]:
    yield Sentence("caption", "Step by step")
    if story.opening:
        yield Sentence("step", story.opening)
    for entry in story.entries:
        if isinstance(entry, Fold):
            yield Sentence("note", entry.text)
        else:
            yield Sentence("fault-step" if entry.in_focus else "step", entry.text, entry.statement)
    for instance, text in story.pending:
        yield Sentence("fault-step", text, instance.statement)


def _conflict(report: Report, conflict: Conflict) -> Picture:
    names = report.names
    charts = tuple(
        _schedule(report, witness).chart(f"With {names.phrase(first)} first", tell(names, witness))
        for first, witness in zip(conflict.instances, conflict.witnesses, strict=True)
    )
    heading = Sentence("heading", report.word(conflict).message)
    return Picture("violated", (heading,), charts, tick_ns=names.program.tick_ns)


def _overview(report: Report, findings: Findings) -> Iterator[Chart]:
    sample = findings.sample and _schedule(report, findings.sample).chart("One of the schedules")
    if sample:
        yield sample
    if findings.windows:
        reach = least_reach(findings)
        within = spell_reach(report.names, reach) if reach else "over all schedules"
        caption = f"When each statement can end, {within}"
        yield windows_chart(report.names, findings.windows, caption, sample.view.end if sample else None)
