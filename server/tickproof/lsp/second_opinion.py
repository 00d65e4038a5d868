"""Z3's second opinion, which goes on after a check in the worker that holds its solver."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import replace

from tickproof.engine.checker import unsettled
from tickproof.engine.findings import Findings
from tickproof.lsp.solvers import JobFailed, Solvers
from tickproof.workers.jobs import CheckJob, ConfirmJob

_LONGEST_WAIT = 15.0  # seconds, for the searches that it gives way to


class SecondOpinion:
    """That of one document."""

    def __init__(self, checks: Solvers, on_news: Callable[[Findings], None]) -> None:
        self._checks, self._on_news = checks, on_news
        self._job: ConfirmJob | None = None  # while there may be more to learn
        self._findings = Findings()
        self._task: asyncio.Task[None] | None = None

    def prepare(self, check: CheckJob, findings: Findings) -> None:
        self._job, self._findings = ConfirmJob(check.key, check.program, check.options), findings

    def go_on_after(self, searches: Collection[asyncio.Task[None]]) -> None:
        self.stop()
        if self._job:
            self._task = asyncio.create_task(self._run(self._job, searches))

    def stop(self) -> bool:
        """Whether that cut it short."""
        task, self._task = self._task, None
        return bool(task and task.cancel())

    async def _run(self, job: ConfirmJob, searches: Collection[asyncio.Task[None]]) -> None:
        if searches:
            await asyncio.wait(searches, timeout=_LONGEST_WAIT)
        try:
            self._note(await self._checks.run(job, self._note, gives_way=True))
        except JobFailed as failure:
            if failure.is_bug:  # Z3 may have contradicted a verdict, so none stands
                self._on_news(unsettled(job.program, str(failure)))
        self._job = None

    def _note(self, later: Findings | None) -> None:
        if later and self._task and (merged := _merge(self._findings, later)) != self._findings:
            self._findings = merged
            self._on_news(merged)


def _merge(shown: Findings, later: Findings) -> Findings:
    """While the answers stay the same, the reasons that the check gave for them stay too."""

    def answers(findings: Findings) -> object:
        statuses = [(verdict.check, verdict.status) for verdict in findings.verdicts]
        return (
            statuses,
            len(findings.conflicts),
            findings.conflict_search,
            len(findings.races),
            findings.race_search,
        )

    if answers(shown) != answers(later):
        return later
    pairs = zip(shown.verdicts, later.verdicts, strict=True)
    verdicts = tuple(replace(old, confirmed=new.confirmed) for old, new in pairs)
    return replace(
        shown,
        verdicts=verdicts,
        conflicts_confirmed=later.conflicts_confirmed,
        races_confirmed=later.races_confirmed,
    )
