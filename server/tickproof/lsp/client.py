"""What the server sends without being asked."""

from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from tickproof.lsp.abilities import Abilities
from tickproof.lsp.features.diagnostics import diagnostics
from tickproof.lsp.features.status import status, summary
from tickproof.lsp.fitting import fit_diagnostic
from tickproof.lsp.snapshot import Snapshot

STATUS = "tickproof/status"
NO_STATUS = "tickproof/noStatus"


class Client:
    def __init__(self, server: LanguageServer, stop: Callable[[str], None]) -> None:
        self.abilities = Abilities()
        self._server, self._stop = server, stop
        self._bars: dict[str, _ProgressBar] = {}
        self._tokens = count(1)
        self._refreshing: dict[str, bool] = {}  # by method: whether another is due after the reply

    def publish(self, snapshot: Snapshot) -> None:
        """Diagnostics, status and progress go out together, so that they cannot disagree."""
        found, state = diagnostics(snapshot, self.abilities), status(snapshot)
        self.publish_diagnostics(snapshot.uri, found, snapshot.revision.version)
        self.publish_status(state)
        self._show_progress(snapshot)

    def publish_diagnostics(
        self, uri: str, found: list[types.Diagnostic], version: int | None = None
    ) -> None:
        fitted = [fit_diagnostic(each, self.abilities) for each in found]
        self._server.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, fitted, version))

    def publish_status(self, state: dict[str, Any]) -> None:
        self._server.protocol.notify(STATUS, state)

    def withdraw_status(self, uri: str) -> None:
        self._server.protocol.notify(NO_STATUS, {"uri": uri})

    def clear(self, uri: str) -> None:
        self.publish_diagnostics(uri, [])
        if bar := self._bars.pop(uri, None):
            bar.end("Closed")

    def warn(self, message: str) -> None:
        self._server.window_show_message(types.ShowMessageParams(types.MessageType.Warning, message))

    def request(self, method: str, params: Any, on_result: Callable[[Any], None] = lambda _: None) -> None:
        """An error counts as null."""

        def done(reply: Future[Any]) -> None:
            if not reply.cancelled():
                on_result(None if reply.exception() else reply.result())

        self._server.protocol.send_request(method, params).add_done_callback(done)

    def refresh(self) -> None:
        """Has the client ask again for hints and lenses."""
        for method in self.abilities.refreshes:
            self._refresh(method)

    def _refresh(self, method: str) -> None:
        if method in self._refreshing:
            self._refreshing[method] = True
        else:
            self._refreshing[method] = False
            self.request(
                method, None, lambda _: self._refresh(method) if self._refreshing.pop(method) else None
            )

    def _show_progress(self, snapshot: Snapshot) -> None:
        uri = snapshot.uri
        if not snapshot.solving:
            if bar := self._bars.pop(uri, None):
                bar.end(summary(snapshot))
        elif uri in self._bars:
            self._bars[uri].report(summary(snapshot))
        elif self.abilities.progress:
            title = f"Tickproof: {PurePosixPath(unquote(uri)).name}"
            token = f"tickproof-{next(self._tokens)}"
            self._bars[uri] = _ProgressBar(self._server, token, title, lambda: self._stop(uri))


class _ProgressBar:
    """Nothing may be sent under its token until the client has accepted it. By then it may have ended."""

    def __init__(self, server: LanguageServer, token: str, title: str, on_cancel: Callable[[], None]) -> None:
        self._progress = server.work_done_progress
        self._token, self._title, self._on_cancel = token, title, on_cancel
        self._message = "Checking"
        self._begun = self._ended = False
        server.window_work_done_progress_create(types.WorkDoneProgressCreateParams(token)).add_done_callback(
            self._begin
        )

    def report(self, message: str) -> None:
        if self._begun and message != self._message:
            self._progress.report(self._token, types.WorkDoneProgressReport(message=message))
        self._message = message

    def end(self, message: str) -> None:
        self._message, self._ended = message, True
        if self._begun:
            self._progress.end(self._token, types.WorkDoneProgressEnd(message=message))

    def _begin(self, reply: Future[Any]) -> None:
        if reply.cancelled() or reply.exception():
            return
        self._begun = True
        begin = types.WorkDoneProgressBegin(self._title, cancellable=True, message=self._message)
        self._progress.begin(self._token, begin)
        self._progress.tokens[self._token].add_done_callback(lambda _: self._on_cancel())
        if self._ended:
            self.end(self._message)
