"""One open document: its text, its latest results, and the check that is under way."""

import asyncio
import logging
from dataclasses import replace
from time import monotonic
from typing import NamedTuple

from tickproof.engine.checker import unsettled
from tickproof.engine.findings import Findings
from tickproof.engine.options import Counters, Options
from tickproof.engine.verdicts import with_cause
from tickproof.lsp.client import Client
from tickproof.lsp.searches import Searches
from tickproof.lsp.second_opinion import SecondOpinion
from tickproof.lsp.settings import Settings
from tickproof.lsp.snapshot import Results, Revision, Snapshot
from tickproof.lsp.solvers import JobFailed, Solvers
from tickproof.model.document import Document
from tickproof.workers.jobs import CheckJob

logger = logging.getLogger(__name__)

TYPING_PAUSE = 0.3  # seconds without an edit before a check on change
_WORTH_WAITING = 8.0  # Eglot gives a request up after 10 seconds


class _Run(NamedTuple):
    document: Document
    job: CheckJob
    task: asyncio.Task[None]


class Session:
    """Edits and saves are only noted. `flush` acts on them, once the messages behind them have been read."""

    def __init__(
        self,
        uri: str,
        revision: Revision,
        settings: Settings,
        checks: Solvers,
        searches: Solvers,
        client: Client,
    ) -> None:
        self._snapshot = Snapshot(uri, revision)
        self.revision = revision
        self.counters = Counters()
        self.searches = Searches(searches, uri, self._flush_soon, SecondOpinion(checks, self._revise))
        self._uri, self._settings, self._checks, self._client = uri, settings, checks, client
        self._results: Results | None = None
        self._run: _Run | None = None
        self._to_check: Revision | None = None
        self._due: asyncio.Handle | None = None
        self._pause: asyncio.TimerHandle | None = None
        self.save()

    def edit(self, revision: Revision) -> None:
        self.revision = revision
        self._end_pause()
        # A buffer with no file is never saved.
        if self._settings.check_on == "change" or self._uri.startswith("untitled:"):
            self.check_after_pause()
        self._flush_soon()

    def check_after_pause(self) -> None:
        self._pause = self._pause or asyncio.get_running_loop().call_later(TYPING_PAUSE, self._on_pause)

    async def checked(self) -> None:
        """Waits until no check is due or under way, or the text changes, but less long than a client does."""
        revision, deadline = self.revision, monotonic() + _WORTH_WAITING
        while self.revision is revision and monotonic() < deadline:
            if not (self._pause or self._due or self._run):
                return
            await asyncio.sleep(0.02)

    def save(self) -> None:
        self._to_check = self.revision
        self._flush_soon()

    def configure(self, settings: Settings) -> None:
        before, self._settings = self._settings, settings
        if settings.bound != before.bound:
            self.revision = replace(self.revision, bound=settings.bound)
        if settings.options != before.options or (before.check_on, settings.check_on) == ("save", "change"):
            self.save()

    def stop(self) -> None:
        self.flush()
        self._end_pause()
        self.searches.stop()
        self._cut_short("the check was stopped")
        self._flush_soon()

    def close(self) -> None:
        for pending in (self._due, self._pause, self._run and self._run.task):
            if pending:
                pending.cancel()
        self.searches.close()
        self._checks.forget(self._uri)

    def flush(self) -> Snapshot:
        """Acts on what has been noted, and publishes the outcome."""
        if self._due:
            self._due.cancel()
            self._due = None
            if saved := self._to_check:
                self._to_check = None
                self._check(saved.document)
            self._publish()
        elif self._snapshot.advice is not self.searches.advice:
            self._snapshot = replace(self._snapshot, advice=self.searches.advice)
        return self._snapshot

    def _publish(self) -> None:
        before, self._snapshot = self._snapshot, self._take_snapshot()
        try:
            self._client.publish(self._snapshot)
        except Exception as error:
            # Findings that cannot be shown must not leave the editor saying "solving" forever.
            if not (self._results and (program := self._results.document.program)):
                raise
            logger.exception("The findings could not be shown")
            self._results = replace(self._results, findings=unsettled(program, f"internal error: {error}"))
            self._snapshot = self._take_snapshot()
            self._client.publish(self._snapshot)
        earlier, later = (each.results and each.results.findings for each in (before, self._snapshot))
        if earlier is not later or before.state != self._snapshot.state:
            self._client.refresh()

    def _take_snapshot(self) -> Snapshot:
        document, results = self.revision.document, self._results
        if results and results.document is not document and results.document.program == document.program:
            results = self._results = replace(results, document=document)
        out_of_date = results is not None and (
            results.document is not document or results.options.bound != self._settings.bound
        )
        solving = self._run is not None
        return Snapshot(self._uri, self.revision, results, out_of_date, solving, self.searches.advice)

    def _flush_soon(self) -> None:
        self._due = self._due or asyncio.get_running_loop().call_soon(self.flush)

    def _end_pause(self) -> None:
        if self._pause:
            self._pause.cancel()
        self._pause = None

    def _on_pause(self) -> None:
        self._pause = None
        snapshot = self.flush()
        if snapshot.state in ("outOfDate", "solving"):
            self.save()

    def _check(self, document: Document) -> None:
        if document.program is None:
            self._cut_short("a text with errors was saved before the check had finished")
            return
        job = CheckJob(self._uri, document.program, self._settings.options)
        if self._run and self._run.job == job:
            return
        if self._run:
            self._run.task.cancel()
            self._run = None
        if self._results and _answers(self._results, job):
            if self.searches.interrupted:
                self.searches.begin(job, self._results)
            return
        self.searches.stop()
        self._run = _Run(document, job, asyncio.create_task(self._solve(document, job)))

    async def _solve(self, document: Document, job: CheckJob) -> None:
        try:
            findings, self.counters = await self._checks.run(
                job, lambda partial: self._show(document, partial, job.options, final=False)
            )
        except JobFailed as failure:
            self._cut_short(str(failure), keep=not failure.is_bug)
        else:
            self._run = None
            self.searches.begin(job, self._show(document, findings, job.options, final=True))

    def _show(self, document: Document, findings: Findings, options: Options, final: bool) -> Results:
        self.searches.reset()
        self._results = Results(document, findings, options, final)
        self._flush_soon()
        return self._results

    def _revise(self, findings: Findings) -> None:
        if results := self._results:
            if findings.status != results.findings.status:
                self.searches.reset()
            self._results = replace(results, findings=findings)
            self._flush_soon()

    def _cut_short(self, reason: str, keep: bool = True) -> None:
        """Ends the check under way. What it has settled stays, and the rest is `unknown` for `reason`."""
        if self._run is None:
            return
        (document, job, task), self._run = self._run, None
        if task is not asyncio.current_task():
            task.cancel()
        results = self._results
        if keep and results and not results.final and _is_about(results, job):
            findings = results.findings
        else:
            findings = unsettled(job.program, reason)
        self._show(document, with_cause(findings, reason), job.options, final=True)


def _is_about(results: Results, job: CheckJob) -> bool:
    return results.options == job.options and results.document.program == job.program


def _answers(results: Results, job: CheckJob) -> bool:
    """Whatever was left `unknown` deserves another try."""
    findings = results.findings
    statuses = {
        findings.conflict_search,
        findings.race_search,
        *(verdict.status for verdict in findings.verdicts),
    }
    return results.final and "unknown" not in statuses and _is_about(results, job)
