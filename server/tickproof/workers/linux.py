"""Two guards for a worker that is stuck outside Python code. On other systems they do nothing.

Under a cap on memory, CPython can retry one failed allocation forever, and lets no other thread run.
"""

import signal
import sys
from contextlib import suppress
from pathlib import Path

_PR_SET_PDEATHSIG = 1
_MARGIN = 2 << 20  # bytes; Python asks for one megabyte at a time


def die_with_parent() -> None:
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))


def is_at_memory_cap(pid: int) -> bool:
    if sys.platform == "linux":
        import resource

        with suppress(OSError):
            pages = Path(f"/proc/{pid}/statm").read_bytes().split()
            for kind, used in ((resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])):
                cap = resource.prlimit(pid, kind)[0]
                if cap != resource.RLIM_INFINITY and int(used) * resource.getpagesize() > cap - _MARGIN:
                    return True
    return False
