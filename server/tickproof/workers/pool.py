"""Which worker runs which job."""

from contextlib import suppress
from functools import partial
from threading import Timer
from time import monotonic

from tickproof.workers.launch import Role
from tickproof.workers.messages import Ended
from tickproof.workers.process import Post, Task, Worker

_TICK = 0.2  # seconds


class Pool:
    """A key stays with the worker that holds its state, unless another's long job is in the way.

    The newest job goes first: it belongs to the file that the user is looking at. A busy worker is waited for
    until its job is `patience` seconds old. Only the thread that `post` leads to may call the methods.
    """

    def __init__(self, role: Role, limit: int, post: Post, patience: float) -> None:
        self._role, self._limit, self._post, self._patience = role, limit, post, patience
        self._workers: list[Worker] = []
        self._waiting: list[Task] = []
        self._timer: Timer | None = None

    def warm_up(self) -> None:
        """Has a worker do its imports before the first job comes."""
        with suppress(OSError):
            self._launch()

    def submit(self, task: Task) -> None:
        self._waiting.append(task)
        self._dispatch()

    def cancel(self, task: Task) -> None:
        self._waiting = [each for each in self._waiting if each is not task]
        for worker in self._workers:
            if worker.task is task:
                worker.cancel()

    def forget(self, key: str) -> None:
        if home := self._home(key):
            home.forget(key)
            self._post(self._dispatch)

    def close(self) -> None:
        self._waiting.clear()
        for worker in self._workers:
            worker.cancel()
            worker.bury()

    def _home(self, key: str) -> Worker | None:
        return next((worker for worker in self._workers if key in worker.keys), None)

    def _dispatch(self) -> None:
        self._workers = [worker for worker in self._workers if worker.exit_code is None]
        for task in sorted(self._waiting, key=lambda task: not task.gives_way)[::-1]:
            self._place(task)
        for worker in self._workers:
            if worker.is_ready and not (worker.keys or worker.task or worker.has_ended or self._waiting):
                worker.end(Ended())  # only the end of a process gives all of its memory back
        if self._timer is None and (self._waiting or any(worker.task for worker in self._workers)):
            # The time is taken now, as answers that came before it may not be heard until much later.
            self._timer = Timer(_TICK, lambda: self._post(partial(self._tick, monotonic())))
            self._timer.daemon = True
            self._timer.start()

    def _tick(self, now: float) -> None:
        self._timer = None
        for worker in self._workers:
            worker.watch(now)
        self._dispatch()

    def _place(self, task: Task) -> None:
        home = self._home(task.job.key)
        if task.gives_way and not home:
            return self._drop(task, "its solver is gone")
        try:
            worker = home if task.gives_way else self._choose(task.job.key, home)
        except OSError as problem:
            return self._drop(task, f"the checking process could not be started: {problem}")
        if worker and worker.task is None:
            self._waiting.remove(task)
            if home is not worker:
                self.forget(task.job.key)
            worker.start(task)
        elif worker and worker.task and worker.task.gives_way > task.gives_way and not worker.is_cancelled:
            self._waiting.insert(0, worker.task)
            worker.cancel()
        return None

    def _choose(self, key: str, home: Worker | None) -> Worker | None:
        def is_free_soon(worker: Worker) -> bool:
            task = worker.task
            return not task or task.gives_way or task.job.key == key or worker.job_age < self._patience

        if home and is_free_soon(home):
            return home
        living = [worker for worker in self._workers if not worker.has_ended]
        if near := list(filter(is_free_soon, living)):
            return min(
                near, key=lambda worker: (bool(worker.task), not (worker.task and worker.task.gives_way))
            )
        return self._launch() if len(living) < self._limit else None

    def _launch(self) -> Worker:
        self._workers.append(Worker(self._role, self._post, partial(self._post, self._dispatch)))
        return self._workers[-1]

    def _drop(self, task: Task, cause: str) -> None:
        self._waiting.remove(task)
        task.listen(Ended(cause))
