"""The firmware of the workspace: its open files, its latest report, and the check that is under way."""

import asyncio
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from lsprotocol import types
from pygls.uris import to_fs_path

from tickproof.engine.checker import unsettled
from tickproof.engine.verdicts import with_cause
from tickproof.firmware.origins import Request
from tickproof.firmware.text.sources import is_source
from tickproof.lsp.client import Client
from tickproof.lsp.features.timeline import timeline_of
from tickproof.lsp.firmware.changes import Change, matters
from tickproof.lsp.firmware.interests import declare_interest
from tickproof.lsp.firmware.publisher import Publisher, locator
from tickproof.lsp.firmware.view import FirmwareResults, SourceRevision, View
from tickproof.lsp.session import TYPING_PAUSE
from tickproof.lsp.settings import Settings
from tickproof.lsp.solvers import JobFailed, Solvers
from tickproof.report.firmware import FirmwareReport
from tickproof.report.reading import unread
from tickproof.workers.firmware import KEY, Checked, FirmwareJob

logger = logging.getLogger(__name__)

_CHANGES: dict[int, Change] = {
    types.FileChangeType.Created: "created",
    types.FileChangeType.Deleted: "deleted",
}


class _Open(NamedTuple):
    path: str  # the real one
    revision: SourceRevision


class Firmware:
    """Open files are checked as the editor has them, and the others as they are on disk."""

    def __init__(self, client: Client, checks: Solvers) -> None:
        self.root, self.encoding = "", "utf-16"
        self._client, self._checks, self._publisher = client, checks, Publisher(client)
        self._settings = Settings()
        self._job: FirmwareJob | None = None
        self._open: dict[str, _Open] = {}  # by uri
        self._checked: Checked | None = None
        self._results: FirmwareResults | None = None
        self._spellings: dict[str, str] = {}  # of each path in the report, by the real one
        self._changes: set[tuple[str, Change]] = set()  # that have yet to be weighed
        self._task: asyncio.Task[None] | None = None
        self._pause: asyncio.TimerHandle | None = None
        self._is_reading = self._is_due = False

    @staticmethod
    def takes(uri: str) -> bool:
        return is_source(uri)

    def has_open(self, uri: object) -> bool:
        return isinstance(uri, str) and uri in self._open

    @property
    def parses(self) -> int:
        """In the latest check."""
        return self._checked.parses if self._checked else 0

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        spelled = (each.replace("${workspaceFolder}", self.root) for each in settings.firmware)
        paths = tuple([os.path.join(self.root, os.path.expanduser(each)) for each in spelled])
        defines = tuple([(name, str(value)) for name, value in settings.firmware_defines])
        request = Request(paths, defines, settings.firmware_word_size, bound=settings.bound)
        job = FirmwareJob(request, settings.options) if paths else None
        if job == self._job:
            return
        if (job is None) != (self._job is None):
            declare_interest(self._client, job is not None)
        if job is None:
            self._checks.forget(KEY)
        if job and self._job and job.request.paths != self._job.request.paths:
            self._is_reading = False  # a folder that was named by mistake may take long to read
        self._job, self._checked, self._results = job, None, None
        self.check()

    def open(self, uri: str, text: str, version: int) -> None:
        if path := _real_path(uri):
            self._open[uri] = _Open(path, SourceRevision(text, version, self.encoding))
            self._changes.add((path, "shown"))
            self._weigh_changes()

    def edit(self, params: types.DidChangeTextDocumentParams) -> None:
        if opened := self._open.get(uri := params.text_document.uri):
            revision = opened.revision.changed(params.content_changes, params.text_document.version)
            self._open[uri] = opened._replace(revision=revision)
            if self._covers(opened.path):
                if self._settings.check_on == "change":
                    self._changes.add((opened.path, "shown"))
                    self._weigh_after_pause()
                self._publish()

    def save(self, uri: str) -> None:
        path = _real_path(uri)
        if self._job and path and (self._is_reading or self._covers(path) or self._job.names(path)):
            self.check()

    def close(self, uri: str) -> None:
        if opened := self._open.pop(uri, None):
            self._changes.add((opened.path, "closed"))
            self._weigh_changes()

    def files_changed(self, events: Sequence[types.FileEvent]) -> None:
        for event in events if self._job else ():
            if path := _real_path(event.uri):
                self._changes.add((path, _CHANGES.get(event.type, "changed")))
        # A build may write for minutes, and must not put the check off for as long.
        if self._pause is None:
            self._weigh_after_pause()

    def view(self, uri: str) -> View | None:
        """None if the file is not open, or is no part of the firmware."""
        opened = self._open.get(uri)
        if opened is None or not self._covers(opened.path):
            return None
        path, report = self._spellings.get(opened.path, opened.path), self._checked and self._checked.report
        return View(
            uri, opened.revision, self._results, self._is_stale, bool(self._task), path=path, report=report
        )

    def timeline(self, uri: str, subject: str | None) -> dict[str, Any] | None:
        view = self.view(uri)
        answer = timeline_of(view, subject) if view else None
        if answer and view and view.report:
            locate, statements = (
                locator(view.report, self._views, self.encoding),
                view.diagnosed.places.statements,
            )
            places = {str(key): locate(each.head) for key, each in statements.items()}
            answer["elsewhere"] = {key: each for key, each in places.items() if each and each.uri != view.uri}
        return answer

    def check(self) -> None:
        """A reading is left to finish, since to kill its worker would lose the files that it has parsed."""
        self._is_due = self._is_reading and self._job is not None
        if not self._is_due:
            if self._task:
                self._task.cancel()
            self._changes.clear()
            job = self._job and self._with_open_texts(self._job)
            self._task = asyncio.create_task(self._solve(job)) if job else None
            self._is_reading = job is not None
        self._publish()

    def stop(self) -> None:
        if self._task and self._job:
            self._task.cancel()
            self._is_due = False
            self._cut_short(self._job, "the check was stopped")

    def end(self) -> None:
        for pending in (self._task, self._pause):
            if pending:
                pending.cancel()
        self._job = self._task = None

    def _with_open_texts(self, job: FirmwareJob) -> FirmwareJob:
        return replace(job, open_texts={each.path: each.revision.text for each in self._open.values()})

    def _covers(self, path: str) -> bool:
        """What was read counts: a header beside the named files may be, and a build folder is not."""
        if self._job is None:
            return False
        if self._checked and path in self._checked.files:
            return True
        return (self._is_reading or self._results is None) and self._job.names(path)

    @property
    def _is_stale(self) -> bool:
        read = self._checked.files if self._checked else {}
        shown = (each for each in self._open.values() if each.path in read)
        return self._is_reading or any(each.revision.digest != read[each.path] for each in shown)

    @property
    def _views(self) -> list[View]:
        return list(filter(None, map(self.view, self._open)))

    def _weigh_after_pause(self) -> None:
        def weigh() -> None:
            self._pause = None
            self._weigh_changes()

        if self._pause:
            self._pause.cancel()
        self._pause = asyncio.get_running_loop().call_later(TYPING_PAUSE, weigh)

    def _weigh_changes(self) -> None:
        """Only a finished reading tells which files there are, and which texts were read."""
        if not self._is_reading:
            changes, self._changes = self._changes, set()
            shown = {each.path: each.revision.digest for each in self._open.values()}
            job, checked = self._job, self._checked
            if job and checked and any(matters(*each, job, checked, shown.get(each[0])) for each in changes):
                self.check()
                return
        self._publish()

    async def _solve(self, job: FirmwareJob) -> None:
        try:
            checked = await self._checks.run(job, self._show)
        except JobFailed as failure:
            self._cut_short(job, str(failure), keep=not failure.is_bug)
        else:
            self._show(checked, is_final=True)

    def _cut_short(self, job: FirmwareJob, cause: str, keep: bool = True) -> None:
        """What has been settled stays, and the rest is `unknown` for `cause`."""
        checked = self._checked or Checked(FirmwareReport(unread()), {})
        report = checked.report
        if self._is_reading or not (report.findings and report.document.program):
            checked = Checked(FirmwareReport(unread(), stopped=cause), self._with_open_texts(job).meant)
        else:
            findings = (
                with_cause(report.findings, cause) if keep else unsettled(report.document.program, cause)
            )
            checked = checked._replace(report=replace(report, findings=findings))
        self._show(checked, is_final=True)

    def _show(self, checked: Checked, is_final: bool = False) -> None:
        was_reading, self._is_reading = self._is_reading, False
        self._task = None if is_final else self._task
        if self._is_due:
            self.check()
            return
        self._adopt(checked, is_final)
        if was_reading:
            self._weigh_changes()
        else:
            self._publish()

    def _adopt(self, checked: Checked, is_final: bool) -> None:
        report, options = checked.report, self._settings.options
        self._checked, self._results = checked, None
        if report.findings:
            self._results = FirmwareResults(report.document, report.findings, options, is_final, report)
        sheets = getattr(report.document.lines, "sheets", ())
        self._spellings = {os.path.realpath(each.path): each.path for each in sheets}

    def _publish(self) -> None:
        def send() -> None:
            report = self._checked and self._checked.report
            self._publisher.publish(report, self._views, self.encoding, self._task is None, self._is_stale)

        try:
            send()
        except Exception as error:
            # Findings that cannot be shown must not leave the editor saying "solving" forever.
            if self._checked is None:
                raise
            logger.exception("The findings could not be shown")
            failed = FirmwareReport(unread(), stopped=f"internal error: {error}")
            self._adopt(self._checked._replace(report=failed), is_final=True)
            send()


def _real_path(uri: str) -> str | None:
    path = to_fs_path(uri)
    return os.path.realpath(path) if path and "\0" not in path else None
