"""The server's end of one worker process."""

import asyncio
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from time import monotonic
from typing import Any, Literal

from tickproof.linux import is_at_memory_cap
from tickproof.lsp.worker.framing import LENGTH, Decoder, Encoder
from tickproof.lsp.worker.messages import OUT_OF_MEMORY, Cancel, Failed, Finished, Job, Order, Partial, Ready

Role = Literal["check", "search"]

# Seconds past a job's own timeout, and past a Cancel, after which the worker is killed.
OVERRUN = 3.0
CANCEL_GRACE = 0.5
START_UP = 30.0  # added to both until the worker is Ready
# Much more would starve a search beside a busy compiler, and its timeout is by the clock.
_SEARCH_NICENESS = 5


class JobFailed(Exception):
    """Its text is a clause for the user."""


class Worker:
    """It runs one job at a time. Once it has ended, for whatever cause, it takes no more."""

    def __init__(self, role: Role, on_idle: Callable[[], None]) -> None:
        self.ended = False
        self._ready = False
        self._job_start = 0.0
        self._on_idle = on_idle
        self._encoder, self._decoder = Encoder(), Decoder()
        self._orders: asyncio.Queue[Order] = asyncio.Queue()
        self._outcome: asyncio.Future[Any] | None = None
        self._on_partial: Callable[[Any], object] = lambda _: None
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_setting = (0.0, "")
        self._process: asyncio.subprocess.Process | None = None
        self.life = asyncio.create_task(self._live(role))

    @property
    def idle(self) -> bool:
        return self._outcome is None

    @property
    def job_age(self) -> float:
        """Seconds for which it has worked on its job."""
        return monotonic() - self._job_start if self._ready and not self.idle else 0.0

    def send(self, order: Order) -> None:
        self._orders.put_nowait(order)

    def start(self, job: Job, on_partial: Callable[[Any], object], outcome: asyncio.Future[Any]) -> None:
        """`outcome` gets the result or a JobFailed. Cancelling it cancels the job."""
        self.send(job)
        self._job_start = monotonic()
        self._outcome, self._on_partial = outcome, on_partial
        outcome.add_done_callback(self._cancel_job)
        timeout = job.options.timeout
        self._set_alarm(timeout + OVERRUN, f"the solver did not answer within the timeout of {timeout:g} s")

    def end(self, reason: str) -> None:
        self.ended = True
        self._kill()
        self._finish(Failed(reason))

    def _kill(self) -> None:
        if self._process and self._process.returncode is None:
            with suppress(ProcessLookupError):
                self._process.kill()

    def _cancel_job(self, outcome: asyncio.Future[Any]) -> None:
        if outcome is self._outcome:
            self.send(Cancel())
            self._set_alarm(CANCEL_GRACE, "the job was cancelled")

    def _set_alarm(self, seconds: float, reason: str) -> None:
        if self._alarm:
            self._alarm.cancel()
        self._alarm_setting = seconds, reason
        seconds += 0 if self._ready else START_UP
        self._alarm = asyncio.get_running_loop().call_later(seconds, self.end, reason)

    def _become_ready(self) -> None:
        self._ready, self._job_start = True, monotonic()
        if not self.idle:
            self._set_alarm(*self._alarm_setting)

    def _finish(self, reply: Finished | Failed) -> None:
        outcome, self._outcome = self._outcome, None
        self._on_partial = lambda _: None
        if self._alarm:
            self._alarm.cancel()
        if outcome and not outcome.done():
            if isinstance(reply, Finished):
                outcome.set_result(reply.value)
            else:
                outcome.set_exception(JobFailed(reply.reason))
        self._on_idle()

    async def _live(self, role: Role) -> None:
        try:
            self._process = process = await _spawn(role)
        except OSError as error:
            self.end(f"the solver process could not be started: {error}")
            return
        assert process.stdin and process.stdout
        chores = [
            asyncio.create_task(each) for each in (self._write(process.stdin), self._watch(process.pid))
        ]
        try:
            if self.ended:
                self._kill()
            await self._read(process.stdout)
            self.end(_cause_of_death(await process.wait()))
        except Exception as error:
            self.end(f"the answer of the solver process could not be read: {error!r}")
            await process.wait()
        finally:
            for chore in chores:
                chore.cancel()
            process.stdin.close()

    async def _watch(self, pid: int) -> None:
        while self.idle or not is_at_memory_cap(pid):
            await asyncio.sleep(1)
        self.end(_cause_of_death(OUT_OF_MEMORY))

    async def _write(self, stream: asyncio.StreamWriter) -> None:
        """Pickling is left to a thread, both ways: long witnesses must not hold up a hover."""
        try:
            while True:
                stream.write(await asyncio.to_thread(self._encoder.frame, await self._orders.get()))
                await stream.drain()
        except ConnectionError:
            pass  # the worker has died, and its exit code will say why
        except Exception as error:
            self.end(f"the program could not be sent to the solver process: {error!r}")

    async def _read(self, stream: asyncio.StreamReader) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                (length,) = LENGTH.unpack(await stream.readexactly(LENGTH.size))
                reply = await asyncio.to_thread(self._decoder.message, await stream.readexactly(length))
                if isinstance(reply, Ready):
                    self._become_ready()
                elif not isinstance(reply, Partial):
                    self._finish(reply)
                elif self._outcome and not self._outcome.done():
                    self._on_partial(reply.value)


async def _spawn(role: Role) -> asyncio.subprocess.Process:
    """A search runs at a low priority, since it must never delay a check."""
    # -P: a module in the folder being edited must not be imported in place of ours.
    command = [sys.executable, "-P", "-m", "tickproof.lsp.worker", role]
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS * (role == "search")
    pipe = subprocess.PIPE
    process = await asyncio.create_subprocess_exec(*command, stdin=pipe, stdout=pipe, creationflags=flags)
    if sys.platform != "win32" and role == "search":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, _SEARCH_NICENESS)
    return process


def _cause_of_death(code: int) -> str:
    if code == OUT_OF_MEMORY:
        return "memory ran out"
    if code == -9:
        return "the solver process was killed, perhaps for lack of memory"
    if code < 0:
        return f"the solver process was killed by signal {-code}"
    return f"the solver process ended with exit code {code}"
