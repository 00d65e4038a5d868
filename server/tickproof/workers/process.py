"""The parent's end of one worker."""

import signal
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from threading import Thread
from time import monotonic

from tickproof.workers.framing import Decoder, Encoder, read_frames
from tickproof.workers.launch import NO_FORKING, Role, launch
from tickproof.workers.link import Job
from tickproof.workers.linux import is_at_memory_cap
from tickproof.workers.messages import OUT_OF_MEMORY, Cancel, Ended, Forget, Lease, News, cause_of

Post = Callable[[Callable[[], object]], object]  # from any thread, has the pool's own thread make a call

_CANCEL_GRACE = 0.5  # seconds
_START_UP = 30.0  # more for a worker's first job to begin
_QUIET = 1.0  # seconds of a job before its memory is watched


@dataclass(eq=False)
class Task:
    """`listen` hears of its job up to one Ended, unless it is cancelled."""

    job: Job
    listen: Callable[[News], object]
    seconds: float  # then its worker is killed
    overrun: str  # the cause to give for that
    gives_way: bool = False  # to any other task, and then starts again


class Worker:
    """It runs one job at a time. Threads do its pickling: a long witness must not hold up a hover."""

    def __init__(self, role: Role, post: Post, on_idle: Callable[[], object]) -> None:
        self.keys: set[str] = set()  # of the jobs whose state it has kept
        self.task: Task | None = None
        self.is_cancelled = self.has_ended = self.is_ready = False
        self._post, self._on_idle = post, on_idle
        self._began = self._deadline = 0.0
        self._orders: SimpleQueue[Job | Cancel | Forget | None] = SimpleQueue()
        self._process = launch(role)
        self.exit_code: int | None = None
        for chore in (self._write, self._read):
            Thread(target=chore, daemon=True).start()

    @property
    def job_age(self) -> float:
        return monotonic() - self._began if self.is_ready and self.task else 0.0

    def start(self, task: Task) -> None:
        self.task, self.is_cancelled, self._began = task, False, monotonic()
        self._deadline = self._began + task.seconds
        self.keys.add(task.job.key)
        self._orders.put(task.job)

    def cancel(self) -> None:
        if not self.is_cancelled:
            self.is_cancelled, self._deadline = True, monotonic() + _CANCEL_GRACE
            self._orders.put(Cancel())

    def forget(self, key: str) -> None:
        self.keys.remove(key)
        self._orders.put(Forget(key))

    def watch(self, now: float) -> None:
        if self.task and now > self._deadline + (0 if self.is_ready else _START_UP):
            self.end(Ended(self.task.overrun))
        elif self.job_age > _QUIET and is_at_memory_cap(self._process.pid):
            self.end(Ended(cause_of(MemoryError())))

    def end(self, ending: Ended) -> None:
        self._kill()
        self._finish(ending)

    def bury(self) -> None:
        """The exit code is that of its own death, if it has already died."""
        if self.exit_code is None:
            self._kill()
            self.exit_code = self._process.wait()
            self._finish(Ended(_cause_of_death(self.exit_code)))

    def _kill(self) -> None:
        if not self.has_ended:
            self.has_ended, self.keys = True, set()
            self._process.kill()
            self._orders.put(None)

    def _finish(self, ending: Ended) -> None:
        task, self.task = self.task, None
        if task and not self.is_cancelled:
            task.listen(ending)
        self._on_idle()

    def _receive(self, message: Lease | News) -> None:
        if self.task is None:
            return
        if isinstance(message, Ended):
            # Whatever went wrong must not reach the next job.
            (self.end if message.cause else self._finish)(message)
        elif isinstance(message, Lease):
            if not self.is_ready:
                self.is_ready, self._began = True, monotonic()
            seconds = _CANCEL_GRACE if self.is_cancelled else message.seconds or self.task.seconds
            self._deadline = monotonic() + seconds
        elif not self.is_cancelled:
            self.task.listen(message)

    def _write(self) -> None:
        encoder = Encoder()
        try:
            with suppress(OSError):  # it has died, and its exit code will say why
                while (order := self._orders.get()) is not None:
                    with NO_FORKING:
                        frame = memoryview(encoder.frame(order))
                    while frame:
                        frame = frame[self._process.stdin.write(frame) :]
        except Exception as problem:
            self._post(partial(self.end, Ended(cause_of(problem))))
        self._process.stdin.close()

    def _read(self) -> None:
        decoder = Decoder()
        try:
            with self._process.stdout as stream:
                for body in read_frames(stream):
                    with NO_FORKING:
                        message = decoder.message(body)
                    self._post(partial(self._receive, message))
        except Exception as problem:
            self._post(partial(self.end, Ended(cause_of(problem))))
        self._post(self.bury)


def _cause_of_death(code: int) -> str:
    if code == OUT_OF_MEMORY:
        return cause_of(MemoryError())
    if code >= 0:
        return f"the checking process died (exit status {code})"
    guess = ", perhaps for lack of memory" if -code in (9, signal.SIGABRT) else ""
    return f"the checking process was killed or died (signal {-code}){guess}"
