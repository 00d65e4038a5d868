"""A worker that was not forked. Its argument only names it in a list of processes."""

import tickproof.workers.jobs  # noqa: F401  # so that the engine is loaded before the first job comes
from tickproof.workers.link import serve
from tickproof.workers.streams import claim_standard_streams

if __name__ == "__main__":
    serve(*claim_standard_streams())
