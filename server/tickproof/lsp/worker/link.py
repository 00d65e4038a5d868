"""A worker's end of its pipes."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Event, Lock, Thread
from typing import Any, BinaryIO

from tickproof.lsp.worker.framing import LENGTH, Decoder, Encoder
from tickproof.lsp.worker.messages import OUT_OF_MEMORY, Cancel, Forget, Job, Partial, Reply

# Seconds for which a partial result is held back, in case a newer or the final one follows.
_HOLD_BACK = 0.1
_IDLE = 1.0  # seconds without an order


class Cancelled(BaseException):
    """Not an Exception, so that nothing on its way out of the engine takes it for a fault."""


class Link:
    def __init__(self, incoming: BinaryIO, outgoing: BinaryIO) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._orders: SimpleQueue[tuple[Job | Forget, Event]] = SimpleQueue()
        self._cancelled = Event()
        self._encoder, self._writing = Encoder(), Lock()
        self._partial: Partial | None = None
        self._has_partial = Event()
        for work in (self._read, self._send_partials):
            Thread(target=_then_exit, args=[work], daemon=True).start()

    def next_order(self, when_idle: Callable[[], object]) -> Job | Forget:
        try:
            order, self._cancelled = self._orders.get(timeout=_IDLE)
        except Empty:
            when_idle()
            order, self._cancelled = self._orders.get()
        return order

    def checkpoint(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def report(self, value: Any) -> None:
        self.checkpoint()
        self._partial = Partial(value)
        self._has_partial.set()

    def send(self, reply: Reply) -> None:
        with self._writing:
            self._partial = None
            self._write(reply)

    def _write(self, reply: Reply) -> None:
        with suppress(OSError):  # the server is gone, which the reading thread is about to see
            self._outgoing.write(self._encoder.frame(reply))
            self._outgoing.flush()

    def _read(self) -> None:
        decoder, latest_job = Decoder(), Event()
        while len(header := self._incoming.read(LENGTH.size)) == LENGTH.size:
            order = decoder.message(self._incoming.read(LENGTH.unpack(header)[0]))
            if isinstance(order, Cancel):
                latest_job.set()
                continue
            if isinstance(order, Job):
                latest_job = Event()
            self._orders.put((order, latest_job))

    def _send_partials(self) -> None:
        sent, cost = None, 0.0
        while self._has_partial.wait():
            time.sleep(_HOLD_BACK + 10 * cost)  # large results must not keep either side busy
            began = time.monotonic()
            with self._writing:
                self._has_partial.clear()
                if (partial := self._partial) and partial is not sent:
                    self._write(partial)
                    sent = partial
            cost = time.monotonic() - began


def _then_exit(work: Callable[[], None]) -> None:
    """The input ends when the server does. Only `_exit` gets out of a solver call at once."""
    try:
        work()
    except BaseException as error:
        os._exit(OUT_OF_MEMORY if isinstance(error, MemoryError) else 1)
    os._exit(0)
