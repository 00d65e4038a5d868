"""A worker process. Its argument, `check` or `search`, only names it in a list of processes."""

import gc
import os
import signal
import traceback

from tickproof.linux import die_with_parent
from tickproof.lsp.streams import claim_standard_streams
from tickproof.lsp.worker.jobs import Jobs
from tickproof.lsp.worker.link import Cancelled, Link
from tickproof.lsp.worker.messages import OUT_OF_MEMORY, CheckJob, Failed, Finished, Forget, Job, Ready


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server decides when a worker ends
    gc.freeze()  # what the imports made is no garbage
    die_with_parent()
    link = Link(*claim_standard_streams())
    jobs = Jobs(link)
    link.send(Ready())
    while True:
        order = link.next_order(when_idle=gc.collect)
        if isinstance(order, Forget):
            jobs.forget(order.uri)
            continue
        if isinstance(order, CheckJob):
            gc.disable()  # the answer goes out before the new states are looked through
        link.send(_outcome(jobs, order))
        gc.enable()


def _outcome(jobs: Jobs, job: Job) -> Finished | Failed:
    try:
        return Finished(jobs.run(job))
    except Cancelled:
        return Failed("the job was cancelled")
    except MemoryError:
        raise
    except Exception as error:
        jobs.forget(job.uri)
        traceback.print_exc()
        return Failed(f"internal error: {str(error) or type(error).__name__}")


if __name__ == "__main__":
    try:
        main()
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
