"""Which worker runs which job."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple

from tickproof.lsp.worker.messages import Forget, Job
from tickproof.lsp.worker.process import Role, Worker

# Seconds for which a busy worker is waited for. Longer than a cancelled job can last.
PATIENCE = 1.0


class _Waiting(NamedTuple):
    job: Job
    on_partial: Callable[[Any], object]
    outcome: asyncio.Future[Any]


class Pool:
    """A document stays with the worker that holds its Checker, unless another's long job is in the way.

    The newest job goes first: it belongs to the file that the user is looking at.
    """

    def __init__(self, role: Role, limit: int) -> None:
        self._role, self._limit = role, limit
        self._workers: list[Worker] = []
        self._lives: set[asyncio.Task[None]] = set()
        self._homes: dict[str, Worker] = {}
        self._last_uri: dict[Worker, str] = {}
        self._waiting: list[_Waiting] = []
        self._retry: asyncio.TimerHandle | None = None

    def warm_up(self) -> None:
        """Has a worker do its imports before the first job comes."""
        if not self._workers:
            self._spawn()

    async def run(self, job: Job, on_partial: Callable[[Any], object] = lambda _: None) -> Any:
        """The job's result. Raises JobFailed."""
        outcome = asyncio.get_running_loop().create_future()
        self._waiting.append(_Waiting(job, on_partial, outcome))
        self._dispatch()
        return await outcome

    def forget(self, uri: str) -> None:
        if home := self._homes.pop(uri, None):
            home.send(Forget(uri))
            self._dispatch_soon()

    async def close(self) -> None:
        self._waiting.clear()
        for worker in self._workers:
            worker.end("the server is shutting down")
        await asyncio.gather(*self._lives)

    def _dispatch_soon(self) -> None:
        asyncio.get_running_loop().call_soon(self._dispatch)

    def _dispatch(self) -> None:
        self._workers = [worker for worker in self._workers if not worker.ended]
        self._homes = {uri: home for uri, home in self._homes.items() if not home.ended}
        self._last_uri = {worker: uri for worker, uri in self._last_uri.items() if not worker.ended}
        left = []
        for waiting in reversed(self._waiting):
            if not waiting.outcome.done() and not self._place(waiting):
                left.append(waiting)
        self._waiting = left[::-1]
        if self._retry:
            self._retry.cancel()
        if self._waiting:
            self._retry = asyncio.get_running_loop().call_later(PATIENCE / 4, self._dispatch)
        else:
            self._retire_spares()

    def _place(self, waiting: _Waiting) -> bool:
        uri = waiting.job.uri
        worker = self._choose(uri)
        if worker is None:
            return False
        if self._homes.get(uri) is not worker:
            self.forget(uri)
        self._homes[uri], self._last_uri[worker] = worker, uri
        worker.start(*waiting)
        return True

    def _choose(self, uri: str) -> Worker | None:
        home = self._homes.get(uri)
        if home and (self._last_uri[home] == uri or home.job_age < PATIENCE):
            return home if home.idle else None
        if idle := [worker for worker in self._workers if worker.idle]:
            return idle[0]
        if len(self._workers) < self._limit and all(worker.job_age >= PATIENCE for worker in self._workers):
            return self._spawn()
        return None

    def _spawn(self) -> Worker:
        worker = Worker(self._role, self._dispatch_soon)
        self._workers.append(worker)
        self._lives.add(worker.life)
        worker.life.add_done_callback(self._lives.discard)
        return worker

    def _retire_spares(self) -> None:
        """Only the end of a process gives all of its memory back."""
        for worker in self._last_uri.keys() - self._homes.values():
            if worker.idle:
                worker.end("its documents were closed")
