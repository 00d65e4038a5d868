"""The `tickproof` command."""

import errno
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import TextIO

from tickproof.cli import exits


def main(words: Sequence[str] | None = None) -> int:
    try:
        return _run(words)
    except KeyboardInterrupt:
        return exits.INTERRUPTED
    except OSError as problem:
        # Windows says EINVAL where a pipe's reader has gone.
        is_invalid = problem.errno == errno.EINVAL and problem.filename is None
        if isinstance(problem, BrokenPipeError) or (is_invalid and sys.platform == "win32"):
            _drop(sys.stdout, sys.stderr)
            return exits.CLOSED_PIPE
        _drop(sys.stdout)
        print(f"tickproof: error: {problem.strerror or problem}", file=sys.stderr)
        return exits.INVALID
    except Exception as problem:
        from tickproof.cli import console
        from tickproof.workers.messages import cause_of

        console.complain(cause_of(problem))
        return exits.UNKNOWN
    finally:
        gc.freeze()  # spares the interpreter a last collection as it exits


def _run(words: Sequence[str] | None) -> int:
    from tickproof.cli import arguments, console

    console.prepare()
    try:
        given = arguments.parse(words)
        if given.command != "lsp":
            # Most of what a check allocates lives to its end, so frequent collections would find nothing.
            gc.set_threshold(200_000, 20, 20)
        # Each command has a module of its own, so that it pays only for its own imports.
        module = "import_" if given.command == "import" else given.command
        code: int = import_module(f"tickproof.cli.commands.{module}").run(given)
    except SystemExit as stop:
        code = int(stop.code or 0)
    sys.stdout.flush()
    return code


def _drop(*streams: TextIO) -> None:
    """Or else the interpreter tries once more to write what is buffered, and complains."""
    for stream in streams:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
