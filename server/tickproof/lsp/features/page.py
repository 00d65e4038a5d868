"""The text of a hover, in Markdown or plain."""

import json
from collections.abc import Iterable
from urllib.parse import quote

from lsprotocol import types

from tickproof.lsp import commands
from tickproof.lsp.abilities import Abilities
from tickproof.render import escape, timeline
from tickproof.render.text.style import Style, table
from tickproof.report.report import Fault


class Page:
    """It takes plain sentences with the user's words between backticks, and lets none of them be markup."""

    def __init__(self, uri: str, abilities: Abilities) -> None:
        self._uri, self._abilities = uri, abilities
        self._markdown = abilities.markdown
        self._blocks: list[str] = []

    def title(self, text: str) -> None:
        if self._blocks and self._markdown:
            self._blocks.append("---")
        line = self._inline(_capitalised(text))
        self._blocks.append(f"**{line}**" if self._markdown else line)

    def say(self, *sentences: str) -> None:
        if sentences:
            self._blocks.append(self._inline(" ".join(f"{_capitalised(each)}." for each in sentences)))

    def list(self, heading: str, items: Iterable[str]) -> None:
        self._blocks.append(self._inline(f"{_capitalised(heading)}:"))
        self._blocks.append("\n".join(f"- {self._inline(item)}" for item in items))

    def table(self, rows: Iterable[Iterable[str]]) -> None:
        """The first row is the heading, and the first column names the rows."""
        lines = table([[escape.terminal(cell) for cell in row] for row in rows], 1, Style())
        self._blocks.append(escape.markdown_block(lines, "text") if self._markdown else "\n".join(lines))

    def link_timeline(self, finding: Fault | None) -> None:
        if self._markdown and self._abilities.timeline_panel:
            arguments = [self._uri, *([timeline.subject_id(finding)] if finding else [])]
            # VS Code decodes the query twice, which would spoil the escapes within the uri.
            query = quote(json.dumps(arguments).replace("%", "\\u0025"), safe="")
            target = f"command:{commands.SHOW_TIMELINE}?{query}"
            self._blocks.append(f"[Show the timeline]({target})")

    def content(self) -> types.MarkupContent | None:
        kind = types.MarkupKind.Markdown if self._markdown else types.MarkupKind.PlainText
        return types.MarkupContent(kind, "\n\n".join(self._blocks)) if self._blocks else None

    def _inline(self, text: str) -> str:
        return escape.markdown_message(text) if self._markdown else escape.terminal(text)


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
