"""What a worker and its parent say to each other, beside the jobs themselves."""

from typing import Any, NamedTuple

OUT_OF_MEMORY = 12  # the exit code of a worker that has too little left to say so


class Cancel:
    """End the running job soon, and keep its Checker."""


class Forget(NamedTuple):
    key: str


class Lease(NamedTuple):
    """From now, how long the job may go on. With no `seconds` the job has begun, and its own time counts."""

    seconds: float | None = None


class Draft(NamedTuple):
    """What is known so far. It may be skipped for a newer one."""

    value: Any


class Answer(NamedTuple):
    value: Any


class Ended(NamedTuple):
    """Each job's last word. After a bug, not even its drafts are to be trusted."""

    cause: str | None = None  # if it ended early; a clause for the user
    is_bug: bool = False


News = Draft | Answer | Ended


def cause_of(problem: Exception) -> str:
    """Stands in place of a traceback."""
    if isinstance(problem, MemoryError):
        return "memory ran out"
    detail = f"{type(problem).__name__}: {problem}"[:300]
    return f"an internal error occurred ({detail}); please report it with the file"
