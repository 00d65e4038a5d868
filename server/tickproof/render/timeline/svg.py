"""A Picture in SVG, as a stack of blocks. The viewer takes the blocks apart, to fit them to its window."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, tostring

from tickproof.render import escape
from tickproof.render.timeline.chart import Frame, chart_blocks
from tickproof.render.timeline.elements import add, plain, text_width
from tickproof.render.timeline.marks import draw_shape
from tickproof.render.timeline.picture import Kind, Picture, Sentence

_WIDTH, _MARGIN = 960, 20
_INNER = _WIDTH - 2 * _MARGIN
_LEGEND: dict[Kind, str] = {
    "run": "running",
    "wait": "ready, but waiting",
    "preempted": "preempted",
    "blocked": "blocked on a mutex",
    "sleep": "sleeping",
    "section": "critical or exclusive",
    "held": "holds the mutex",
    "count": "count",
    "signal": "signal",
    "lost": "lost signal",
    "link": "path of the data",
    "fault": "at fault",
    "pending": "yet to run",
    "choice": "decisive choice",
    "release": "release",
    "deadline": "deadline",
    "window": "earliest to latest end",
    "limits": "safe limits of the end",
}
_STATUS_SIGNS = {"proved": "✓", "bounded": "≤", "unknown": "?", "violated": "✕", "invalid": "!"}
_SIGNS = {"choice": "▼", "fault-step": "◆", "step": "·"}


def draw(picture: Picture, stylesheet: str | None = None) -> str:
    root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "class": "timeline", "role": "figure"})
    root.set("xml:space", "preserve")  # or drawing programs drop the spaces around code
    add(root, "title", text=plain(picture.heading[0].text))
    if stylesheet:
        add(root, "style").text = stylesheet
    add(root, "rect", "paper", width="100%", height="100%")
    frame = Frame.of(picture, _INNER)
    figure = add(
        root,
        "g",
        "blocks",
        data_status=picture.status,
        data_start=picture.view.start,
        data_end=picture.view.end,
        data_last=max([picture.view.end, *(mark.end for mark in picture.marks)]),
        data_tick_ns=picture.tick_ns,
        data_gutter=frame.gutter,
    )
    top: float = _MARGIN
    for block, height in _blocks(picture, frame):
        block.attrib |= {"x": str(_MARGIN), "y": f"{top:g}", "width": str(_INNER), "height": f"{height:g}"}
        figure.append(block)
        top += height
    height = top + _MARGIN
    root.attrib |= {"width": str(_WIDTH), "height": f"{height:g}", "viewBox": f"0 0 {_WIDTH} {height:g}"}
    return tostring(root, encoding="unicode")


def _blocks(picture: Picture, frame: Frame) -> Iterator[tuple[Element, float]]:
    yield from (_prose(sentence, picture.status) for sentence in picture.heading)
    for chart in picture.charts:
        yield from (_prose(sentence, picture.status) for sentence in chart.sentences)
        yield from chart_blocks(chart, frame)
    if picture.charts:
        yield _legend({mark.kind for mark in picture.marks})
    yield from (_prose(sentence, picture.status) for sentence in picture.footer)


def _prose(sentence: Sentence, status: str) -> tuple[Element, float]:
    size = 16 if sentence.style == "heading" else 13
    above = {"caption": 16, "choice": 6}.get(sentence.style, 0)
    sign = _STATUS_SIGNS[status] if sentence.style == "heading" else _SIGNS.get(sentence.style)
    indent = size + 6 if sign else 0
    block = Element(
        "svg", {"class": f"prose is-{sentence.style}", "data-text": escape.terminal(sentence.text)}
    )
    if sentence.statement is not None:
        block.set("data-statement", str(sentence.statement))
    if sign:
        add(block, "text", "sign", sign, y=above + size)
    baseline, in_code = above - 7, False
    for line in _wrap(sentence.text, (_INNER - indent) / size):
        baseline += size + 7
        text = add(block, "text", x=indent, y=baseline)
        for index, piece in enumerate(line.split("`")):
            in_code ^= index > 0
            add(text, "tspan", "code" * in_code, piece)
    return block, baseline + 8


def _wrap(text: str, ems: float) -> list[str]:
    lines = [""]
    for word in re.findall(r"\S{1,60}\s*", text):
        if text_width(plain(lines[-1] + word), 1) > ems:
            lines.append("")
        lines[-1] += word
    return lines


def _legend(kinds: set[Kind]) -> tuple[Element, float]:
    block = Element("svg", {"class": "legend"})
    left, top = 0.0, 8
    for kind, meaning in _LEGEND.items():
        if kind in kinds:
            sample = 22 if kind not in ("choice", "release", "deadline", "signal", "lost") else 0.1
            width = sample + 26 + text_width(meaning, 10)
            if left + width > _INNER:
                left, top = 0, top + 22
            entry = add(block, "svg", "entry", x=left, y=top, width=width, height=22)
            shift = -5 if kind == "choice" else 2
            shift, height = (11, 0) if kind == "link" else (shift, 18)
            draw_shape(
                add(entry, "svg", f"sample {kind}", x=7, y=shift, width=sample, height=18), kind, height
            )
            add(entry, "text", "", meaning, x=sample + (14 if sample > 1 else 18), y=15)
            left += width
    return block, top + 22
