"""The work that follows a check, in workers of its own: a repair if it failed, and slack if it passed.

Z3's second opinion gives way to both.
"""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from dataclasses import replace
from time import monotonic

from tickproof.engine.findings import Findings
from tickproof.engine.synthesis.repair import NoRepair
from tickproof.engine.synthesis.slack import Slack
from tickproof.lsp.second_opinion import SecondOpinion
from tickproof.lsp.snapshot import Advice, Results
from tickproof.lsp.solvers import JobFailed, Solvers
from tickproof.workers.jobs import CheckJob, GuardJob, RepairJob, SlackJob

# Seconds. All slack is sought unasked only in a small program; otherwise a hover asks for its statement's.
_SWEEP_TIMEOUT, _STATEMENT_TIMEOUT = 2.0, 15.0
_SMALL_STATEMENTS, _SMALL_INSTANCES = 50, 500
_WORTH_WAITING = 2.0  # from the start of the first search


class Searches:
    """Those of one document. `advice` is about the results that `begin` was last given."""

    def __init__(
        self, pool: Solvers, uri: str, on_repair: Callable[[], None], opinion: SecondOpinion
    ) -> None:
        self.advice = Advice()
        self.interrupted = False
        self._pool, self._uri, self._on_repair = pool, uri, on_repair
        self._opinion = opinion
        self._passed: SlackJob | None = None
        self._asked: set[int] = set()
        self._tasks: list[asyncio.Task[None]] = []
        self._first: asyncio.Task[None] | None = None
        self._began = 0.0

    def begin(self, job: CheckJob, results: Results) -> None:
        self.reset()
        self._began, findings = monotonic(), results.findings
        if findings.status == "violated" and not findings.holes:
            self._first = self._start(self._repair(job, findings, results.document.text))
        elif findings.status in ("proved", "bounded"):
            self._passed = SlackJob(job.key, job.program, job.options, tuple(results.holes.items()))
            if len(findings.windows) <= _SMALL_INSTANCES and len(results.windows) <= _SMALL_STATEMENTS:
                self._first = self._start(self._slack(self._passed, _SWEEP_TIMEOUT))
        self._opinion.prepare(job, findings)
        self._opinion.go_on_after(self._tasks)

    def want_slack(self, statement: int) -> None:
        known = self.advice.slacks.get(statement)
        if self._passed and statement not in self._asked and not (known and known.exact):
            self._asked.add(statement)
            self.advice = replace(self.advice, sought=self.advice.sought | {statement})
            self._start(self._slack(replace(self._passed, only=(statement,)), _STATEMENT_TIMEOUT))
            self._opinion.go_on_after(self._tasks)

    @property
    def about_to_answer(self) -> bool:
        return bool(self._first and not self._first.done()) and monotonic() < self._began + _WORTH_WAITING

    async def answer(self) -> None:
        """Waits, but only while `about_to_answer`."""
        if self._first:
            await asyncio.wait([self._first], timeout=max(self._began + _WORTH_WAITING - monotonic(), 0))

    def stop(self) -> None:
        self.interrupted |= self._opinion.stop()
        for task in self._tasks:
            self.interrupted |= task.cancel()
        self._tasks, self._asked, self._first = [], set(), None
        self.advice = replace(self.advice, sought=frozenset())

    def reset(self) -> None:
        self.stop()
        self.advice, self._passed, self.interrupted = Advice(), None, False

    def close(self) -> None:
        self.reset()
        self._pool.forget(self._uri)

    def _start(self, search: Coroutine[None, None, None]) -> asyncio.Task[None]:
        self._tasks.append(asyncio.create_task(search))
        return self._tasks[-1]

    async def _repair(self, job: CheckJob, findings: Findings, text: str) -> None:
        if findings.races or job.program.mutexes:
            with suppress(JobFailed):
                guards = await self._pool.run(GuardJob(job.key, job.program, job.options, findings, text))
                self.advice = replace(self.advice, guards=guards)
                self._on_repair()
        try:
            repair = await self._pool.run(RepairJob(job.key, job.program, job.options, findings))
        except JobFailed as failure:
            repair = NoRepair("timeout", f"the search for a repair did not finish: {failure}")
        self.advice = replace(self.advice, repair=repair)
        self._on_repair()

    async def _slack(self, job: SlackJob, timeout: float) -> None:
        job = replace(job, options=replace(job.options, timeout=min(job.options.timeout, timeout)))
        with suppress(JobFailed):
            self._note(await self._pool.run(job, self._note))
        self.advice = replace(self.advice, sought=self.advice.sought.difference(job.only or ()))

    def _note(self, slacks: tuple[Slack, ...]) -> None:
        known = self.advice.slacks
        found = {each.statement: each for each in slacks}
        exact = {statement: each for statement, each in known.items() if each.exact}
        self.advice = replace(self.advice, slacks={**known, **found, **exact})
