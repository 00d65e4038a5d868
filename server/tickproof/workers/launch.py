"""Starting a worker, on each system."""

import os
import signal
import sys
from contextlib import suppress
from threading import Lock
from typing import IO, Any, Literal

from tickproof.workers.link import serve

Role = Literal["command", "check", "search"]

# A forked worker has the parent's imports for nothing. Elsewhere, forking is unsafe or missing.
CAN_FORK = sys.platform == "linux"
NO_FORKING = Lock()  # held by a thread that may be importing: the child would find that module locked
# Much more would starve a search beside a busy compiler, and its timeout is by the clock.
_SEARCH_NICENESS = 5


def launch(role: Role) -> Any:
    """A Popen with unbuffered pipes, or its like."""
    # The child inherits this, so that a Ctrl-C while it starts up gives no traceback.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        return _Forked() if CAN_FORK and role == "command" else _spawn(role)
    finally:
        signal.signal(signal.SIGINT, handler)


def _spawn(role: Role) -> Any:
    """A search runs at a low priority, since it must never delay a check."""
    import subprocess

    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.BELOW_NORMAL_PRIORITY_CLASS * (role == "search")
    # It imports from where this process does, and never from the user's folder.
    process = subprocess.Popen(
        [sys.executable, "-PB" if sys.dont_write_bytecode else "-P", "-m", "tickproof.workers", role],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL if role == "command" else None,
        creationflags=flags,
    )
    if sys.platform != "win32" and role == "search":
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, _SEARCH_NICENESS)
    return process


class _Forked:
    def __init__(self) -> None:
        self.stdout, outgoing = _pipe()
        incoming, self.stdin = _pipe()
        with incoming, outgoing:
            with NO_FORKING:
                self.pid = os.fork()
            if self.pid == 0:
                self.stdin.close()
                null = os.open(os.devnull, os.O_WRONLY)
                for descriptor in (1, 2):  # a dying library's last words must not land in the output
                    os.dup2(null, descriptor)
                serve(incoming, os.fdopen(outgoing.fileno(), "wb"))

    def kill(self) -> None:
        os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> int:
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def _pipe() -> tuple[IO[bytes], IO[bytes]]:
    reading, writing = os.pipe()
    return os.fdopen(reading, "rb", 0), os.fdopen(writing, "wb", 0)
