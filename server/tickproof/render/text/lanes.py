"""A witness as a small timeline, with a lane for each thread.

The axis is not to scale: each moment at which something happens gets a column, wide enough to be read.
"""

from itertools import groupby, pairwise

from tickproof.engine.findings import Blocking, Witness
from tickproof.render import escape
from tickproof.render.text.style import Style, pad, width
from tickproof.report.names import Names
from tickproof.report.remarks import Remark
from tickproof.report.run import Run
from tickproof.report.story import Fold, Scene, tell

_NARROWEST = 4


def draw(names: Names, witness: Witness, style: Style) -> list[str]:
    story = tell(names, witness)
    rows = [escape.terminal(story.opening)] if story.opening else []
    absences = _absences(names, witness, story.scenes)
    threads = _threads(story.scenes, absences)
    margin = max((width(_title(names, thread)) for thread in threads), default=0) + 3
    drawn = (entry for entry in story.entries if not isinstance(entry, Remark))
    for folded, entries in groupby(drawn, key=lambda entry: isinstance(entry, Fold)):
        if folded:
            rows += [style.paint("faint", f"({entry.text})") for entry in entries]
        else:
            scenes = [each for each in entries if isinstance(each, Scene)]
            for block in _blocks(names, scenes, absences, style.columns - margin):
                rows += _block(names, block, absences, margin, style)
    notes = [
        *(
            f"after {names.phrase(each.step.instance)}: {each.effects}"
            for each in story.scenes
            if each.effects
        ),
        *(
            each.text.replace("`", "")
            for each in story.entries
            if isinstance(each, Remark) and each.is_trouble
        ),
        *(text for _, text in story.asides),
        *([story.choice.text.replace("`", "")] if story.choice else []),
    ]
    return rows + [escape.terminal(note) for note in notes]


def _absences(names: Names, witness: Witness, scenes: list[Scene]) -> list[Blocking]:
    """When each thread was blocked or, with no holder, asleep. In a plain schedule, the steps tell that."""
    if not scenes or Run.of(names, witness).is_plain:
        return []
    return _during(scenes, [*witness.blockings, *(Blocking(*pause, None) for pause in witness.pauses)])


def _threads(scenes: list[Scene], absences: list[Blocking]) -> set[int]:
    return {scene.step.instance.thread for scene in scenes} | {
        each.instance.thread for each in absences if each.holder is not None
    }


def _title(names: Names, thread: int) -> str:
    threads = names.program.threads
    return names.thread(thread) + f" (core {threads[thread].core})" * names.has_cores


def _blocks(names: Names, scenes: list[Scene], absences: list[Blocking], room: int) -> list[list[Scene]]:
    """Breaks the timeline where it would be wider than the terminal."""
    blocks: list[list[Scene]] = [[]]
    for scene in scenes:
        columns = _columns(names, [*blocks[-1], scene], absences)
        if blocks[-1] and max(columns.values()) + width(names.time(max(columns))) > room:
            blocks.append([])
        blocks[-1].append(scene)
    return blocks


def _during(scenes: list[Scene], absences: list[Blocking]) -> list[Blocking]:
    """Cut to the time that the scenes take."""
    begin, stop = scenes[0].step.start, max(scene.step.end for scene in scenes)
    inside = [each for each in absences if max(each.start, begin) < min(each.end, stop)]
    shown = _threads(scenes, inside)
    inside = [each for each in inside if each.instance.thread in shown]
    return [each._replace(start=max(each.start, begin), end=min(each.end, stop)) for each in inside]


def _columns(names: Names, scenes: list[Scene], absences: list[Blocking]) -> dict[int, int]:
    """The column of each moment."""
    begin = scenes[0].step.start
    moments = {max(time, begin) for scene in scenes for time in scene.step[1:4]}
    moments.update(time for blocking in _during(scenes, absences) for time in blocking[1:3])
    columns = {begin: 0}
    for earlier, later in pairwise(sorted(moments)):
        ending = (scene.step for scene in scenes if scene.step.end == later)
        columns[later] = max(
            [
                columns[earlier] + max(_NARROWEST, width(names.time(earlier)) + 1),
                *(columns[step.start] + width(names.short(step.instance)) + 1 for step in ending),
            ]
        )
    return columns


def _block(
    names: Names, scenes: list[Scene], absences: list[Blocking], margin: int, style: Style
) -> list[str]:
    columns, absences = _columns(names, scenes, absences), _during(scenes, absences)
    axis = ""
    for moment, column in columns.items():
        axis = pad(axis, column) + names.time(moment)
    rows = [" " * margin + style.paint("faint", axis)]
    threads = _threads(scenes, absences)
    for thread in sorted(threads, key=lambda thread: (names.program.threads[thread].core, thread)):
        mine = [scene for scene in scenes if scene.step.instance.thread == thread]
        blocked = [each for each in absences if each.instance.thread == thread]
        title = pad(escape.terminal(_title(names, thread)), margin)
        rows.append(title + _lane(names, mine, blocked, columns, style))
    return rows


def _lane(
    names: Names, scenes: list[Scene], absences: list[Blocking], columns: dict[int, int], style: Style
) -> str:
    running, ended, sleeping, blocked = tuple(style.glyphs)
    row, at = "", 0

    def fill(glyph: str, until: int, role: str | None = None) -> None:
        nonlocal row, at
        row, at = row + style.paint(role, glyph * (until - at)), max(at, until)

    starts = {scene.step.start for scene in scenes}
    spans: list[Scene | Blocking] = [*scenes, *absences]
    for span in sorted(spans, key=lambda each: each.step.start if isinstance(each, Scene) else each.start):
        if isinstance(span, Blocking):
            fill(" ", columns[span.start])
            glyph, role = (sleeping, "faint") if span.holder is None else (blocked, "warning")
            fill(glyph, columns[span.end], role)
            continue
        step = span.step
        fill(sleeping, columns.get(step.ready, 0), "faint")
        fill(" ", columns[step.start])
        label = escape.terminal(names.short(step.instance))
        is_closed = step.finished and step.end not in starts
        bar = label + running * (columns[step.end] - at - width(label)) + ended * is_closed
        row += style.paint("error" if span.in_focus else None, bar)
        at = columns[step.end] + is_closed
    return row
