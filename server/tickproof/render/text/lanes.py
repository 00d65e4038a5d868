"""A witness as a small timeline, with a lane for each thread.

The axis is not to scale: each moment at which something happens gets a column, wide enough to be read.
"""

from itertools import groupby, pairwise

from tickproof.engine.findings import Witness
from tickproof.render import escape
from tickproof.render.text.style import Style, pad, width
from tickproof.report.names import Names
from tickproof.report.story import Fold, Scene, tell

_NARROWEST = 4


def draw(names: Names, witness: Witness, style: Style) -> list[str]:
    story = tell(names, witness)
    rows = [escape.terminal(story.opening)] if story.opening else []
    margin = max((width(names.thread(scene.step.instance.thread)) for scene in story.scenes), default=0) + 3
    for folded, entries in groupby(story.entries, key=lambda entry: isinstance(entry, Fold)):
        if folded:
            rows += [style.paint("faint", f"({entry.text})") for entry in entries]
        else:
            scenes = [each for each in entries if isinstance(each, Scene)]
            for block in _blocks(names, scenes, style.columns - margin):
                rows += _block(names, block, margin, style)
    notes = [
        *(
            f"after {names.phrase(each.step.instance)}: {each.effects}"
            for each in story.scenes
            if each.effects
        ),
        *(text for _, text in story.asides),
        *([story.choice.text.replace("`", "")] if story.choice else []),
    ]
    return rows + [escape.terminal(note) for note in notes]


def _blocks(names: Names, scenes: list[Scene], room: int) -> list[list[Scene]]:
    """Breaks the timeline where it would be wider than the terminal."""
    blocks: list[list[Scene]] = [[]]
    for scene in scenes:
        longer = [*blocks[-1], scene]
        needed = max(_columns(names, longer).values()) + width(names.time(scene.step.end))
        if blocks[-1] and needed > room:
            blocks.append([])
        blocks[-1].append(scene)
    return blocks


def _columns(names: Names, scenes: list[Scene]) -> dict[int, int]:
    """The column of each moment."""
    begin = scenes[0].step.start
    moments = {max(time, begin) for scene in scenes for time in scene.step[1:4]}
    ending = {scene.step.end: scene.step for scene in scenes}
    columns = {begin: 0}
    for earlier, later in pairwise(sorted(moments)):
        columns[later] = columns[earlier] + max(_NARROWEST, width(names.time(earlier)) + 1)
        if step := ending.get(later):
            columns[later] = max(columns[later], columns[step.start] + width(names.short(step.instance)) + 1)
    return columns


def _block(names: Names, scenes: list[Scene], margin: int, style: Style) -> list[str]:
    running, ended, sleeping = tuple(style.glyphs)
    columns = _columns(names, scenes)
    axis = ""
    for moment, column in columns.items():
        axis = pad(axis, column) + names.time(moment)
    rows = [" " * margin + style.paint("faint", axis)]

    for thread in sorted({scene.step.instance.thread for scene in scenes}):
        mine = [scene for scene in scenes if scene.step.instance.thread == thread]
        row = pad(escape.terminal(names.thread(thread)), margin)
        at = 0
        for scene, following in zip(mine, [*mine[1:], None], strict=True):
            step = scene.step
            start, end = columns[step.start], columns[step.end]
            awake = max(columns.get(step.ready, 0), at)
            label = escape.terminal(names.short(step.instance))
            is_closed = following is None or following.step.start > step.end
            bar = label + running * (end - start - width(label)) + ended * is_closed
            row += style.paint("faint", sleeping * (awake - at)) + " " * (start - awake)
            row += style.paint("error" if scene.in_focus else None, bar)
            at = end + is_closed
        rows.append(row)
    return rows
