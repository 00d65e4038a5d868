"""`python -m benchmarks.analysis FILE TIMEOUT` times the check of a file alone, without start-up or parsing.

It prints one line of JSON, an `Analysis`. With `--windows` that includes every window.
"""

import importlib
import json
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.model.compile import compile_text
from tickproof.model.program import Every, Loop, Statement


class Analysis(NamedTuple):
    seconds: float
    instances: int
    limited: int  # how many of the instances have a window
    exact: int  # and how many of those are exact
    checks: int
    settled: int  # how many of the checks
    windows: list[list[int]]  # thread, iteration, earliest and latest end


def analyse(text: str, timeout: float, with_windows: bool) -> Analysis:
    program = compile_text(text).program
    assert program
    # Importing our encoder belongs to start-up. Z3 itself is loaded at its first use, and is timed.
    importlib.import_module("tickproof.engine.smt.opinion")
    start = time.perf_counter()
    findings = Checker().check(program, Options(timeout=timeout))
    seconds = time.perf_counter() - start
    listed = findings.windows if with_windows else ()
    return Analysis(
        seconds,
        instances=sum(_instances(thread.body) for thread in program.threads),
        limited=len(findings.windows),
        exact=sum(window.exact for window in findings.windows),
        checks=len(findings.verdicts),
        settled=sum(verdict.status != "unknown" for verdict in findings.verdicts),
        windows=[[w.instance.thread, *w.instance.iteration, w.earliest_end, w.latest_end] for w in listed],
    )


def _instances(body: tuple[Statement, ...]) -> int:
    """The workloads that are timed here have no branches and no endless loops."""
    return sum((s.count or 0) * _instances(s.body) if isinstance(s, Loop | Every) else 1 for s in body)


if __name__ == "__main__":
    source = Path(sys.argv[1]).read_text(encoding="utf-8")
    print(json.dumps(analyse(source, float(sys.argv[2]), "--windows" in sys.argv)))
