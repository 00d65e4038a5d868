"""A process that does a command's work on one file after another.

Only killing a process stops everything: Z3 and the compiler have stretches in which they heed no clock.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, Protocol, TypeVar

from tickproof.cli import exits
from tickproof.cli.files import Source
from tickproof.engine.budget import Budget
from tickproof.linux import die_with_parent

Result_co = TypeVar("Result_co", covariant=True)

_QUIET = 1.0  # seconds; shorter work sends no drafts
_POLL = 0.1
_DRAFT_SHARE = 0.1  # of the time, at most


class Lease(NamedTuple):
    """From now, how long the parent lets the worker go on."""

    seconds: float


class Draft(NamedTuple):
    """What is settled so far. It stays pickled, since the parent seldom needs it."""

    state: bytes
    progress: str


class Finished(NamedTuple):
    """`cause` says why, if the job ended early. After a bug, not even its drafts are to be trusted."""

    cause: str | None = None
    is_bug: bool = False


class Watch:
    """A job's clock, and its line to the parent."""

    def __init__(self, connection: Connection, timeout: float) -> None:
        self.timeout = timeout
        self._connection = connection
        self._lock = threading.RLock()
        self._started = self._next_draft = 0.0
        self._kept: tuple[object, str] | None = None
        self._sent: object = None

    @property
    def remaining(self) -> float:
        """Quick early stages are not counted, so that messages can give the timeout that the user set."""
        spent = time.monotonic() - self._started
        return self.timeout if spent < 0.5 else max(round(self.timeout - spent, 1), 0.001)

    def budget(self) -> Budget:
        return Budget(self.remaining, f"time ran out after {self.timeout:g} s")

    def keep(self, state: object, progress: str = "") -> None:
        """`state` is what `Job.salvage` gets if the work is cut off."""
        self._kept = state, progress

    def allow(self, seconds: float) -> None:
        """Moves the hard stop, for what follows the search."""
        self.send(Lease(seconds))

    def send(self, message: object) -> None:
        with self._lock:
            self._connection.send(message)

    def start(self) -> None:
        self._started = time.monotonic()
        self._next_draft = self._started + min(_QUIET, self.timeout)
        self.allow(self.timeout + 1 + self.timeout / 50)

    def settle(self) -> None:
        """The search is over. Wording its answer is never cut short, or the answer would be lost."""
        self._kept = None
        self.allow(float("inf"))

    def finish(self, ending: Finished) -> None:
        with self._lock:
            if ending.cause:
                self.send_draft(at_once=True)
            self._kept = self._sent = None
            self.send(ending)

    def send_draft(self, at_once: bool = False) -> None:
        with self._lock:
            began, kept = time.monotonic(), self._kept
            if kept is None or kept is self._sent or not (at_once or began >= self._next_draft):
                return
            state, progress = self._sent = kept
            try:
                self.send(Draft(pickle.dumps(state), progress))
            except (RecursionError, MemoryError):
                return  # the parent still has the draft before
            deadline = self._started + self.timeout
            rested = began + (time.monotonic() - began) / _DRAFT_SHARE
            self._next_draft = min(rested, deadline) if began < deadline else rested


class Job(Protocol[Result_co]):
    def run(self, source: Source, watch: Watch) -> Iterator[Result_co]:
        """In the worker. The first result is the answer; any others are afterthoughts that may be lost."""

    def salvage(self, source: Source, state: Any, cause: str, is_bug: bool) -> Result_co:
        """In the parent, if `run` gave no result. `state` is the last that it kept, or None."""


def serve(connection: Connection, job: Job[object], timeout: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    die_with_parent()
    gc.freeze()  # or else the collection after each file would look through all that was imported
    null = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):  # a dying library's last words must not land in the output
        os.dup2(null, descriptor)
    watch = Watch(connection, timeout)
    threading.Thread(target=_attend, args=(watch,), daemon=True).start()
    while True:
        source = connection.recv()
        watch.start()
        ending = Finished()
        try:
            for result in job.run(source, watch):
                watch.send(result)
        except Exception as problem:
            ending = Finished(exits.cause_of(problem), is_bug=not isinstance(problem, MemoryError))
        watch.finish(ending)


def _attend(watch: Watch) -> None:
    """Sends drafts, and ends the process when the parent has gone."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    try:
        while not wait([parent.sentinel], _POLL):
            watch.send_draft()
    finally:
        os._exit(1)
