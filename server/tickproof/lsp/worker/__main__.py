"""A worker process: `python -m tickproof.lsp.worker check|search`."""

import os
import signal
import sys
import traceback

from tickproof.lsp.streams import claim_standard_streams
from tickproof.lsp.worker.jobs import Jobs
from tickproof.lsp.worker.link import Cancelled, Link
from tickproof.lsp.worker.messages import Failed, Finished, Forget, Job, Ready


def main(role: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server decides when a worker ends
    if role == "search" and sys.platform != "win32":
        os.nice(15)  # a search must never delay a check
    link = Link(*claim_standard_streams())
    jobs = Jobs(link)
    link.send(Ready())
    while True:
        order = link.next_order()
        if isinstance(order, Forget):
            jobs.forget(order.uri)
        else:
            link.send(_outcome(jobs, order))


def _outcome(jobs: Jobs, job: Job) -> Finished | Failed:
    try:
        return Finished(jobs.run(job))
    except Cancelled:
        return Failed("the job was cancelled")
    except MemoryError:
        jobs.forget(job.uri)
        return Failed("memory ran out")
    except Exception as error:
        jobs.forget(job.uri)
        traceback.print_exc()
        return Failed(f"internal error: {error or type(error).__name__}")


if __name__ == "__main__":
    main(sys.argv[1])
