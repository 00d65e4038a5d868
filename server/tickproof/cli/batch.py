"""Runs a command's work on many files, on all cores, with a hard stop for each."""

import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from queue import SimpleQueue
from typing import Any, NamedTuple, Protocol, TypeVar

from tickproof.cli import files
from tickproof.cli.console import Progress
from tickproof.cli.files import Source
from tickproof.engine.budget import Budget
from tickproof.workers.link import Link
from tickproof.workers.messages import Answer, Draft, Lease, News
from tickproof.workers.pool import Pool
from tickproof.workers.process import Task

Result = TypeVar("Result", covariant=True)

_QUIET = 1.0  # seconds; shorter work sends no drafts, and shows no progress


class Watch:
    """A file's clock, and its line to the parent."""

    def __init__(self, link: Link, timeout: float) -> None:
        self._link, self._timeout, self._started = link, timeout, time.monotonic()

    @property
    def remaining(self) -> float:
        """Quick early stages are not counted, so that messages can give the timeout that the user set."""
        spent = time.monotonic() - self._started
        return self._timeout if spent < 0.5 else max(round(self._timeout - spent, 1), 0.001)

    def budget(self) -> Budget:
        return Budget(self.remaining, _overrun(self._timeout))

    def keep(self, state: object, progress: str = "") -> None:
        """`state` is what `Work.salvage` gets if the work is cut off."""
        spent = time.monotonic() - self._started
        self._link.draft((state, progress), max(_QUIET - spent, 0.1), max(self._timeout - spent, 0.1))

    def allow(self, seconds: float) -> None:
        """Moves the hard stop, for what follows the search."""
        self._link.send(Lease(seconds))

    def settle(self) -> None:
        """The search is over. Wording its answer is never cut short, or the answer would be lost."""
        self.allow(float("inf"))


class Work(Protocol[Result]):
    def run(self, source: Source, watch: Watch) -> Iterator[Result]:
        """In the worker. The first result is the answer; any others are afterthoughts that may be lost."""

    def salvage(self, source: Source, state: Any, cause: str, is_bug: bool) -> Result:
        """In the parent, if `run` gave no result. `state` is the last that it kept, or None."""


class _Job(NamedTuple):
    key: str
    work: Work[Any]
    source: Source
    timeout: float

    def run(self, link: Link) -> Iterator[object]:
        return self.work.run(self.source, Watch(link, self.timeout))


class _File:
    def __init__(self, job: _Job) -> None:
        self.job, self.started = job, time.monotonic()
        self.results: deque[Any] = deque()
        self.state, self.progress = None, ""
        self.is_answered = self.is_over = False

    def listen(self, news: News) -> None:
        if isinstance(news, Draft):
            self.state, self.progress = news.value
            return
        if isinstance(news, Answer):
            self.results.append(news.value)
        elif not self.is_answered:
            cause = news.cause or "the work ended with no answer"
            self.results.append(self.job.work.salvage(self.job.source, self.state, cause, news.is_bug))
        self.state, self.is_answered, self.is_over = None, True, not isinstance(news, Answer)


def run(
    work: Work[Result], sources: Sequence[Source], timeout: float, take: Callable[[Result], None]
) -> None:
    """Hands `take` the results in the order of `sources`, each as soon as it can: at least one for each."""
    sys.setrecursionlimit(5000)  # to pickle a Program that nests as deep as the language allows
    calls: SimpleQueue[Callable[[], object]] = SimpleQueue()
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    pool, progress, began = Pool("command", cores, calls.put, patience=0), Progress(), time.monotonic()
    waiting, begun, busy = deque(sources), deque[_File](), list[_File]()
    try:
        while waiting or begun:
            busy = [file for file in busy if not file.is_over]
            if waiting and len(busy) < cores:
                source = files.load(waiting.popleft())
                busy.append(file := _File(_Job(str(len(waiting)), work, source, timeout)))
                begun.append(file)
                pool.submit(Task(file.job, file.listen, timeout * 1.02 + 1, _overrun(timeout)))
            elif (file := begun[0]).results:
                progress.clear()
                take(file.results.popleft())
            elif file.is_over:
                begun.popleft()
            else:
                calls.get()()
                if time.monotonic() - began >= _QUIET and not file.is_answered:
                    progress.show(_describe(file, len(sources) - len(waiting) - len(begun) + 1, len(sources)))
    finally:
        pool.close()
        progress.clear()


def run_one(work: Work[Result], source: Source, timeout: float) -> Result:
    results: list[Result] = []
    run(work, [source], timeout, results.append)
    return results[0]


def _overrun(timeout: float) -> str:
    return f"time ran out after {timeout:g} s"


def _describe(file: _File, number: int, total: int) -> str:
    share = f"[{number}/{total}] " if total > 1 else ""
    name, settled = os.path.basename(file.job.source.name), f", {file.progress}" if file.progress else ""
    return f"{share}{name}: {time.monotonic() - file.started:.0f} s{settled}"
