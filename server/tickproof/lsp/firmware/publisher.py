"""Sends the diagnostics of each file, open or not, and the status of each open one."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from lsprotocol import types
from pygls.uris import from_fs_path

from tickproof.lsp.client import Client
from tickproof.lsp.features.status import status
from tickproof.lsp.firmware import features
from tickproof.lsp.firmware.view import View
from tickproof.lsp.positions import Positions
from tickproof.report.firmware import FirmwareReport
from tickproof.report.names import listing
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import Lines

_MOST_NAMED = 20

Locate = Callable[[Span], types.Location | None]


def locator(report: FirmwareReport, views: Sequence[View], encoding: str) -> Locate:
    """Where a span of the report is now. What is about the whole program goes at the top of an open file."""
    by_path = {view.path: view for view in views}

    @cache
    def positions(lines: Lines) -> Positions:
        return Positions(lines, encoding)

    def locate(span: Span) -> types.Location | None:
        path, lines, start = report.document.lines.sheet(span.start)
        if path is None:
            return types.Location(views[0].uri, views[0].positions.range(Span(0, 0))) if views else None
        if view := by_path.get(path):
            moved = view.moved(span)
            return moved and types.Location(view.uri, view.positions.range(moved))
        within = Span(span.start - start, span.end - start)
        return types.Location(from_fs_path(path) or path, positions(lines).range(within))

    return locate


def _status(view: View) -> dict[str, Any]:
    """A verdict says nothing of a thread that was not found, so it names those that were."""
    answer = status(view)
    if view.report and view.current and not view.solving:
        names = [each.name for each in view.report.origins.threads]
        answer["summary"] += f". Threads and handlers: {listing(names, _MOST_NAMED)}"
    return answer


class Publisher:
    """It sends only what differs from the last time: a keystroke in one file leaves most as they were."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._diagnostics: Mapping[str, list[types.Diagnostic]] = {}
        self._statuses: Mapping[str, object] = {}
        self._warned: list[str] = []

    def publish(
        self,
        report: FirmwareReport | None,
        views: Sequence[View],
        encoding: str,
        is_final: bool,
        is_stale: bool,
    ) -> None:
        found: dict[str, list[types.Diagnostic]] = {view.uri: [] for view in views}
        if report:
            locate = locator(report, views, encoding)
            for diagnostic in features.shown(report, is_final):
                if converted := features.convert(diagnostic, locate, is_stale):
                    found.setdefault(converted[0], []).append(converted[1])
        statuses = {view.uri: _status(view) for view in views}

        # These go first, since the client may take two spellings of a uri for one.
        for uri in self._diagnostics.keys() - found.keys():
            self._client.publish_diagnostics(uri, [])
        for uri in self._statuses.keys() - statuses.keys():
            self._client.withdraw_status(uri)
        for uri, listed in found.items():
            if listed != self._diagnostics.get(uri):
                self._client.publish_diagnostics(uri, listed)
        for uri, each in statuses.items():
            if each != self._statuses.get(uri):
                self._client.publish_status(each)
        self._diagnostics, self._statuses = found, statuses
        if report and not is_stale:
            self._warn_of_refusal(report)

    def _warn_of_refusal(self, report: FirmwareReport) -> None:
        """A wrong path in the setting leaves no file that could show the error."""
        lines = report.document.lines
        errors = [each for each in report.document.diagnostics if each.severity == "error"]
        messages = [each.message for each in errors if lines.sheet(each.span.start).path is None]
        for message in messages if messages != self._warned else ():
            # A notification turns `[text](target)` into a link, and a path may hold anything.
            self._client.warn(f"tickproof.firmware was not checked: {message}.".replace("](", "] ("))
        self._warned = messages
