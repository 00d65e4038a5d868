"""A pool of workers, as the event loop sees it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from tickproof.workers.firmware import FirmwareJob
from tickproof.workers.jobs import DocumentJob
from tickproof.workers.launch import Role
from tickproof.workers.messages import Answer, Draft, Ended, News
from tickproof.workers.pool import Pool
from tickproof.workers.process import Task

_PATIENCE = 1.0  # seconds; longer than a cancelled job can last
_OVERRUN = 3.0  # past a job's own timeout


class JobFailed(Exception):
    def __init__(self, ending: Ended) -> None:
        super().__init__(ending.cause)
        self.is_bug = ending.is_bug


class Solvers(Pool):
    def __init__(self, role: Role, limit: int) -> None:
        loop = asyncio.get_running_loop()

        def post(call: Callable[[], object]) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(call)

        super().__init__(role, limit, post, _PATIENCE)

    async def run(
        self,
        job: DocumentJob | FirmwareJob,
        on_draft: Callable[[Any], object] = lambda _: None,
        gives_way: bool = False,
    ) -> Any:
        """The job's answer. Raises JobFailed. Cancelling the call cancels the job."""
        outcome = asyncio.get_running_loop().create_future()
        answers = []  # one counts once its job has ended, so that the worker is then free

        def listen(news: News) -> None:
            if outcome.done():
                return
            if isinstance(news, Draft):
                on_draft(news.value)
            elif isinstance(news, Answer):
                answers.append(news.value)
            elif answers:
                outcome.set_result(answers[0])
            else:
                outcome.set_exception(JobFailed(news))

        timeout = job.options.timeout
        overrun = f"the solver did not answer within the timeout of {timeout:g} s"
        self.submit(task := Task(job, listen, timeout + _OVERRUN, overrun, gives_way))
        try:
            return await outcome
        except asyncio.CancelledError:
            self.cancel(task)
            raise
