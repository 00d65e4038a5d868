"""A worker's life, and its end of the pipes."""

import gc
import os
import signal
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, RLock, Thread
from typing import IO, Any, NoReturn, Protocol

from tickproof.engine.interruption import INTERRUPTION
from tickproof.workers.framing import Decoder, Encoder, read_frames
from tickproof.workers.linux import die_with_parent
from tickproof.workers.messages import OUT_OF_MEMORY, Answer, Cancel, Draft, Ended, Forget, Lease, cause_of

_IDLE = 1.0  # seconds without a job, after which garbage is collected
_INTERRUPTIONS = 1000  # then the parent must be gone, or it would have killed this process


class Job(Protocol):
    @property
    def key(self) -> str:
        """Jobs with one key go to one worker where they can, and share what it has `kept`."""

    def run(self, link: "Link") -> Iterator[object]:
        """In the worker. Each value is sent at once as an Answer."""


class Cancelled(BaseException):
    """Not an Exception, so that nothing on its way out of the engine takes it for a fault."""


def serve(incoming: IO[bytes], outgoing: IO[bytes]) -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    die_with_parent()
    gc.freeze()  # what the imports made is no garbage
    _then_exit(lambda: Link(incoming, outgoing).work())


class Link:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.kept: dict[str, Any] = {}
        self._incoming, self._outgoing = incoming, outgoing
        self._orders: SimpleQueue[tuple[Job | Forget, Event]] = SimpleQueue()
        self._encoder, self._writing = Encoder(), RLock()
        self._draft: Draft | None = None
        self._has_draft = Event()
        self._draft_due = self._cost = 0.0
        for chore in (self._read, self._send_drafts):
            Thread(target=_then_exit, args=[chore], daemon=True).start()

    def checkpoint(self) -> None:
        if INTERRUPTION.is_on:
            raise Cancelled

    def draft(self, value: object, hold_back: float = 0.1, at_latest: float = float("inf")) -> None:
        """It waits for `hold_back` seconds, in case a newer one or the answer follows."""
        self.checkpoint()
        with self._writing:
            waiting, self._draft = self._draft, Draft(value)
            if waiting is None:
                # Large drafts must not keep either side busy.
                self._draft_due = time.monotonic() + min(hold_back + 10 * self._cost, at_latest)
                self._has_draft.set()

    def send(self, message: Lease | Draft | Answer | Ended) -> None:
        with self._writing:
            self._draft = None
            with suppress(OSError):  # the parent is gone, which the reading thread is about to see
                self._outgoing.write(self._encoder.frame(message))
                self._outgoing.flush()

    def work(self) -> None:
        while True:
            try:
                order, done = self._orders.get(timeout=_IDLE)
            except Empty:
                gc.collect()
                order, done = self._orders.get()
            if isinstance(order, Forget):
                self.kept.pop(order.key, None)
            else:
                ending = self._run(order)
                done.set()
                self.send(ending)
                gc.enable()

    def _run(self, job: Job) -> Ended:
        self.send(Lease())
        try:
            for value in job.run(self):
                self.checkpoint()
                self.send(Answer(value))
        except Cancelled:
            pass
        except Exception as problem:
            self._send_draft()
            if is_bug := not isinstance(problem, MemoryError):
                traceback.print_exc()
            return Ended(cause_of(problem), is_bug)
        return Ended()

    def _read(self) -> None:
        decoder, done = Decoder(), Event()
        for order in map(decoder.message, read_frames(self._incoming)):
            if isinstance(order, Cancel):
                # The next job is not read before this one is done, so the interruption cannot reach it.
                for _ in range(_INTERRUPTIONS):
                    INTERRUPTION.begin()
                    if done.wait(0.01):
                        break
                else:
                    return
                INTERRUPTION.end()
            else:
                self._orders.put((order, done if isinstance(order, Forget) else (done := Event())))

    def _send_drafts(self) -> None:
        while True:
            with self._writing:
                self._has_draft.clear()
                pause = self._draft_due - time.monotonic() if self._draft else None
            if not self._has_draft.wait(pause):
                self._send_draft()

    def _send_draft(self) -> None:
        began = time.monotonic()
        with self._writing, suppress(RecursionError, MemoryError):  # the parent still has the one before
            if self._draft:
                self.send(self._draft)
        self._cost = time.monotonic() - began


def _then_exit(work: Callable[[], None]) -> NoReturn:
    """The input ends when the parent does. Only `_exit` gets out of a solver call at once."""
    try:
        work()
    except BaseException as error:
        os._exit(OUT_OF_MEMORY if isinstance(error, MemoryError) else 1)
    os._exit(0)
