"""The two kinds of file: one SVG picture, and an HTML page that holds them all and can zoom."""

import hashlib
import html
import re
from base64 import b64encode
from functools import cache
from importlib.resources import files

from tickproof.render import escape
from tickproof.render.timeline.compose import compose
from tickproof.render.timeline.subject import choose, subjects
from tickproof.render.timeline.svg import draw
from tickproof.report.names import count
from tickproof.report.report import Report

_LARGEST_PAGE = 20_000_000


def to_svg(report: Report, subject: str | None = None) -> str:
    """The subject with that id, or else the first. With nothing to draw, the picture says why."""
    return draw(compose(report, choose(report, subject)), _portable_stylesheet())


def to_html(report: Report, subject: str | None = None) -> str:
    """A page that needs no other file. It opens on `subject`, and offers the others as far as they fit."""
    chosen = choose(report, subject)
    sections, size, left_out = [], 0, 0
    for each in subjects(report) if chosen else [chosen]:
        is_chosen = each == chosen
        if size > _LARGEST_PAGE and not is_chosen:
            left_out += 1
            continue
        title = _text(each.title if each else "")
        picture = draw(compose(report, each))
        sections.append(f'<section data-title="{title}"{" data-chosen" * is_chosen}>{picture}</section>')
        size += len(picture)
    note = f"{count(left_out, 'more picture')} did not fit in this page." if left_out else ""

    style = _resource("picture.css") + _resource("viewer.css")
    script = _resource("plots.js") + re.sub(r"(?m)^import .*\n", "", _resource("viewer.js")) + "showPage();\n"
    policy = f"default-src 'none'; style-src '{_digest(style)}'; script-src '{_digest(script)}'"
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_text(report.path)}: timeline</title>
<style>{style}</style>
</head>
<body data-note="{note}">
{"".join(sections)}
<script type="module">{script}</script>
</body>
</html>
"""


def _text(text: str) -> str:
    return html.escape(escape.terminal(text))


def _digest(source: str) -> str:
    return "sha256-" + b64encode(hashlib.sha256(source.encode()).digest()).decode()


@cache
def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


@cache
def _portable_stylesheet() -> str:
    """Drawing programs know no CSS variables, so each rule also gets the light theme's plain value."""
    sheet = re.sub(r"(?s)/\*.*?\*/", "", _resource("picture.css"))
    light = dict(reversed(re.findall(r"(--[\w-]+): ([^;]+);", sheet)))
    sheet = re.sub(r"([\w-]+): var\((--[\w-]+)\);", lambda use: f"{use[1]}: {light[use[2]]}; {use[0]}", sheet)
    return re.sub(r"\s+", " ", sheet)
