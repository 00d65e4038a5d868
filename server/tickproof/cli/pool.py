"""Runs a job on many files, on all cores, with a hard stop for each."""

import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

from tickproof.cli import exits, files
from tickproof.cli.console import Progress
from tickproof.cli.files import Source
from tickproof.cli.worker import Draft, Finished, Job, Lease, serve
from tickproof.linux import is_at_memory_cap

Result = TypeVar("Result")

# A forked worker has the parent's imports for nothing. Elsewhere, forking is unsafe or missing.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
_TIME_TO_START = 30.0
_TICK = 0.25
_QUIET = 1.0  # seconds before progress is shown, and before memory is watched


@dataclass
class _Task:
    source: Source
    started: float = 0.0
    deadline: float = 0.0
    draft: Draft | None = None
    results: deque[Any] = field(default_factory=deque)
    is_answered: bool = False
    is_over: bool = False


class _Worker:
    def __init__(self, job: Job[object], timeout: float) -> None:
        context: Any = multiprocessing.get_context(START_METHOD)
        self.connection: Connection
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=serve, args=(theirs, job, timeout), daemon=True)
        # The child inherits this, so that a Ctrl-C while it starts up gives no traceback.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self._process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()
        self.pid: int = self._process.pid

    def kill(self) -> int | None:
        """Gives the exit code, which is that of its own death if it had already died."""
        self._process.kill()
        self._process.join()
        self.connection.close()
        code: int | None = self._process.exitcode
        return code


def run(job: Job[Result], sources: Sequence[Source], timeout: float, take: Callable[[Result], None]) -> None:
    """Hands `take` the results in the order of `sources`, each as soon as it can: at least one for each."""
    pool = _Pool(job, sources, timeout)
    progress = Progress()
    began = time.monotonic()
    try:
        for number, task in enumerate(pool.tasks, 1):
            while task.results or not task.is_over:
                if task.results:
                    progress.clear()
                    take(task.results.popleft())
                    continue
                pool.advance()
                if time.monotonic() - began >= _QUIET and not task.is_answered:
                    progress.show(_describe(task, number, len(sources)))
    finally:
        pool.close()
        progress.clear()


def run_one(job: Job[Result], source: Source, timeout: float) -> Result:
    results: list[Result] = []
    run(job, [source], timeout, results.append)
    return results[0]


class _Pool(Generic[Result]):
    def __init__(self, job: Job[Result], sources: Sequence[Source], timeout: float) -> None:
        self.tasks = [_Task(source) for source in sources]
        self._job = job
        self._timeout = timeout
        self._waiting = deque(self.tasks)
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, _Task] = {}
        self._size = _cores()

    def advance(self) -> None:
        while self._waiting and len(self._busy) < self._size:
            self._begin(self._waiting.popleft())
        ready = wait([worker.connection for worker in self._busy], _TICK if self._busy else 0)
        for worker, task in list(self._busy.items()):
            if worker.connection in ready:
                self._receive(worker, task)
            elif time.monotonic() > task.deadline and not worker.connection.poll():
                worker.kill()
                self._end(worker, Finished(f"time ran out after {self._timeout:g} s"))
            elif time.monotonic() > task.started + _QUIET and is_at_memory_cap(worker.pid):
                worker.kill()
                self._end(worker, Finished(exits.cause_of(MemoryError())))

    def close(self) -> None:
        for worker in [*self._idle, *self._busy]:
            worker.kill()

    def _begin(self, task: _Task) -> None:
        task.source = files.load(task.source)
        worker = self._idle.pop() if self._idle else _Worker(self._job, self._timeout)
        self._busy[worker] = task
        task.started = time.monotonic()
        task.deadline = task.started + _TIME_TO_START
        try:
            worker.connection.send(task.source)
        except OSError:
            self._bury(worker)

    def _receive(self, worker: _Worker, task: _Task) -> None:
        try:
            message = worker.connection.recv()
        except (EOFError, OSError):
            self._bury(worker)
            return
        if isinstance(message, Lease):
            task.deadline = time.monotonic() + message.seconds
        elif isinstance(message, Draft):
            task.draft = message
        elif isinstance(message, Finished):
            if message.cause:
                worker.kill()  # whatever went wrong must not reach the next file
            else:
                self._idle.append(worker)
            self._end(worker, message)
        else:
            task.results.append(message)
            task.is_answered = True

    def _bury(self, worker: _Worker) -> None:
        code = worker.kill()
        how = f"signal {-code}" if code and code < 0 else f"exit status {code}"
        guess = ", perhaps for lack of memory" if code in (-9, -signal.SIGABRT) else ""
        self._end(worker, Finished(f"the checking process died ({how}){guess}"))

    def _end(self, worker: _Worker, ending: Finished) -> None:
        task = self._busy.pop(worker)
        if not task.is_answered:
            state = pickle.loads(task.draft.state) if task.draft else None
            cause = ending.cause or "the work ended with no answer"
            task.results.append(self._job.salvage(task.source, state, cause, ending.is_bug))
        task.source, task.draft = Source(task.source.path), None
        task.is_answered = task.is_over = True


def _describe(task: _Task, number: int, total: int) -> str:
    share = f"[{number}/{total}] " if total > 1 else ""
    settled = f", {task.draft.progress}" if task.draft and task.draft.progress else ""
    return f"{share}{os.path.basename(task.source.name)}: {time.monotonic() - task.started:.0f} s{settled}"


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, 60)  # Windows waits on about that many handles at most
