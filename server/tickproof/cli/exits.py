"""How a run can end."""

from collections.abc import Iterable

OK = 0
VIOLATED = 1
INVALID = 2
UNKNOWN = 3
# As a shell reports a command that SIGINT or SIGPIPE ended.
INTERRUPTED = 130
CLOSED_PIPE = 141

OF_STATUS = {"invalid": INVALID, "violated": VIOLATED, "unknown": UNKNOWN, "bounded": OK, "proved": OK}


def worst(codes: Iterable[int]) -> int:
    return min(codes, key=[INVALID, VIOLATED, UNKNOWN, OK].index, default=OK)
