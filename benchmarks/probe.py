"""`probe.py LIMIT OUTPUT COMMAND...` runs a command, and prints its seconds, peak bytes and exit code.

It is a small process of its own because a child's peak memory starts at that of its parent.
"""

import os
import signal
import sys
import time


def main() -> None:
    limit, output, *command = sys.argv[1:]
    redirect = (os.POSIX_SPAWN_OPEN, 1, output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    start = time.perf_counter()
    child = os.posix_spawn(command[0], command, os.environ, file_actions=[redirect])
    for stop in (signal.SIGALRM, signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: os.kill(child, signal.SIGKILL))
    signal.setitimer(signal.ITIMER_REAL, float(limit))
    _, status, usage = os.wait4(child, 0)
    signal.setitimer(signal.ITIMER_REAL, 0)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(time.perf_counter() - start, peak, os.waitstatus_to_exitcode(status))


if __name__ == "__main__":
    main()
