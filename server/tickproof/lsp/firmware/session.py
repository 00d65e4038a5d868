"""The firmware of the workspace: its open files, its latest report, and the check that is under way."""

import asyncio
import os
from dataclasses import replace
from functools import cache

from lsprotocol import types
from pygls.uris import from_fs_path, to_fs_path

from tickproof.engine.checker import unsettled
from tickproof.engine.verdicts import with_cause
from tickproof.firmware.origins import Request
from tickproof.firmware.text.sources import COMPILED, HEADERS, is_source
from tickproof.lsp.client import Client
from tickproof.lsp.firmware import features
from tickproof.lsp.firmware.view import FirmwareResults, SourceRevision, View
from tickproof.lsp.positions import Positions
from tickproof.lsp.settings import Settings
from tickproof.lsp.snapshot import Revision
from tickproof.lsp.solvers import JobFailed, Solvers
from tickproof.report.firmware import FirmwareReport
from tickproof.report.reading import unread
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.lines import Lines
from tickproof.workers.firmware import FirmwareJob

# All that the server asks to hear of C files. The rest is left to the user's own C extension.
_METHODS = (
    types.TEXT_DOCUMENT_DID_OPEN,
    types.TEXT_DOCUMENT_DID_CHANGE,
    types.TEXT_DOCUMENT_DID_SAVE,
    types.TEXT_DOCUMENT_DID_CLOSE,
    types.TEXT_DOCUMENT_HOVER,
    types.TEXT_DOCUMENT_CODE_ACTION,
)
_SELECTOR = [
    {"scheme": "file", "pattern": "**/*.{" + ",".join(each[1:] for each in COMPILED + HEADERS) + "}"}
]


def _real(path: str) -> str:
    return os.path.normcase(os.path.realpath(path))


class Firmware:
    def __init__(self, client: Client, checks: Solvers) -> None:
        self.root, self.encoding = "", "utf-16"
        self.parses = 0  # in the latest check
        self._client, self._checks = client, checks
        self._job: FirmwareJob | None = None
        self._open: dict[str, Revision] = {}
        self._unsaved: set[str] = set()
        self._report: FirmwareReport | None = None
        self._results: FirmwareResults | None = None
        self._published: set[str] = set()
        self._task: asyncio.Task[None] | None = None
        self._is_reading = self._is_due = self._is_registered = False

    @staticmethod
    def takes(uri: str) -> bool:
        return is_source(uri)

    def configure(self, settings: Settings) -> None:
        paths = tuple([os.path.join(self.root, os.path.expanduser(each)) for each in settings.firmware])
        defines = tuple([(name, str(value)) for name, value in settings.firmware_defines])
        request = Request(paths, defines, settings.firmware_word_size, bound=settings.bound)
        job = FirmwareJob(request, settings.options) if paths else None
        if job != self._job:
            self._job, self._report, self._results = job, None, None
            self._register(job is not None)
            self.check()

    def _register(self, is_wanted: bool) -> None:
        if is_wanted == self._is_registered or not self._client.abilities.registers_documents:
            return
        self._is_registered = is_wanted
        if is_wanted:
            options = {"documentSelector": _SELECTOR, "syncKind": types.TextDocumentSyncKind.Full.value}
            wanted = [types.Registration(f"firmware {method}", method, options) for method in _METHODS]
            self._client.request(types.CLIENT_REGISTER_CAPABILITY, types.RegistrationParams(wanted))
        else:
            unwanted = [types.Unregistration(f"firmware {method}", method) for method in _METHODS]
            self._client.request(types.CLIENT_UNREGISTER_CAPABILITY, types.UnregistrationParams(unwanted))

    def open(self, uri: str, text: str, version: int) -> None:
        self._open[uri] = SourceRevision(text, version, self.encoding)
        if self._task or not self._covers(uri):
            self._publish()
        else:
            self.check()

    def edit(self, params: types.DidChangeTextDocumentParams) -> None:
        if (uri := params.text_document.uri) in self._open:
            self._open[uri] = self._open[uri].changed(params.content_changes, params.text_document.version)
            if self._covers(uri):
                self._unsaved.add(uri)
                self._publish()

    def save(self, uri: str) -> None:
        if self._covers(uri):
            self._unsaved.discard(uri)
            self.check()

    def close(self, uri: str) -> None:
        self._unsaved.discard(uri)
        if self._open.pop(uri, None) and self._covers(uri):
            self._publish()

    def _covers(self, uri: str) -> bool:
        """A header may be included from beside the files that the setting names."""
        path = to_fs_path(uri)
        if self._job is None or path is None:
            return False
        is_named = any(
            f"{_real(path)}{os.sep}".startswith(os.path.join(_real(each), ""))
            for each in self._job.request.paths
        )
        return is_named or (
            self._report is not None and _real(path) in map(_real, self._report.origins.headers)
        )

    def view(self, uri: str) -> View | None:
        if uri not in self._open or not self._covers(uri):
            return None
        real, sheets = (
            _real(to_fs_path(uri) or ""),
            getattr(self._report and self._report.document.lines, "sheets", ()),
        )
        path = next((each.path for each in sheets if _real(each.path) == real), real)
        is_stale = bool(self._unsaved) or self._is_reading
        return View(
            uri,
            self._open[uri],
            self._results,
            is_stale,
            self._task is not None,
            path=path,
            report=self._report,
        )

    def check(self) -> None:
        """A reading is left to finish, since to kill its worker would lose the files that it has parsed."""
        self._is_due = self._is_reading and self._job is not None
        if self._is_due:
            return
        if self._task:
            self._task.cancel()
        self._task = asyncio.create_task(self._solve(self._job)) if self._job else None
        self._is_reading = self._task is not None
        self._publish()

    def stop(self, cause: str = "the check was stopped", is_bug: bool = False) -> None:
        if self._task is None:
            return
        if self._task is not asyncio.current_task():
            self._task.cancel()
        report, self._is_due = self._report, False
        if self._is_reading or not (report and report.findings and report.document.program):
            self._show(FirmwareReport(unread(), stopped=cause), is_final=True)
        else:
            findings = (
                unsettled(report.document.program, cause) if is_bug else with_cause(report.findings, cause)
            )
            self._show(replace(report, findings=findings), is_final=True)

    def end(self) -> None:
        if self._task:
            self._task.cancel()
        self._job = self._task = None

    async def _solve(self, job: FirmwareJob) -> None:
        try:
            report, self.parses = await self._checks.run(job, self._show)
        except JobFailed as failure:
            self.stop(str(failure), failure.is_bug)
        else:
            self._show(report, is_final=True)

    def _show(self, report: FirmwareReport, is_final: bool = False) -> None:
        self._is_reading, self._task = False, None if is_final else self._task
        if self._is_due or self._job is None:
            self.check()
            return
        self._report = report
        self._results = None
        if report.findings:
            self._results = FirmwareResults(
                report.document, report.findings, self._job.options, is_final, report
            )
        self._publish()

    def _publish(self) -> None:
        views = {view.path: view for view in map(self.view, self._open) if view}
        found: dict[str, list[types.Diagnostic]] = {
            uri: [] for uri in (*self._published, *(each.uri for each in views.values()))
        }
        report = self._report

        @cache
        def positions(lines: Lines) -> Positions:
            return Positions(lines, self.encoding)

        def locate(span: Span) -> types.Location | None:
            assert report
            path, lines, start = report.document.lines.sheet(span.start)
            if path is None:  # it is about the whole program
                view = next(iter(views.values()), None)
                return types.Location(view.uri, view.positions.range(Span(0, 0))) if view else None
            if view := views.get(path):
                moved = view.moved(span)
                return moved and types.Location(view.uri, view.positions.range(moved))
            return types.Location(
                from_fs_path(path) or path, positions(lines).range(Span(span.start - start, span.end - start))
            )

        for diagnostic in features.shown(report, self._task is None) if report else ():
            if converted := features.convert(diagnostic, locate, bool(self._unsaved) or self._is_reading):
                found.setdefault(converted[0], []).append(converted[1])
        self._published = {uri for uri, each in found.items() if each}
        self._client.publish_firmware(found, list(views.values()))
