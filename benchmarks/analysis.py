"""`python -m benchmarks.analysis FILE TIMEOUT` times the check of a file alone, without start-up or parsing.

It prints one line of JSON, an `Analysis`. With `--windows` that includes every window.
"""

import json
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tickproof.engine.checker import Checker

from tickproof.engine.options import Options
from tickproof.model.compile import compile_text


class Analysis(NamedTuple):
    seconds: float
    states: int
    status: str
    instances: int
    exact: int  # how many of the instances' windows
    checks: int
    settled: int  # how many of the checks
    worst_responses: list[int | None]  # None where it is not exact
    windows: list[list[int]]  # thread, iteration, earliest and latest end


def analyse(text: str, timeout: float, with_windows: bool) -> Analysis:
    program = compile_text(text).program
    assert program
    checker = Checker()
    start = time.perf_counter()
    findings = checker.check(program, Options(timeout=timeout))
    seconds = time.perf_counter() - start
    listed = findings.windows if with_windows else ()
    return Analysis(
        seconds,
        checker.counters.states,
        findings.status,
        instances=len(findings.windows),
        exact=sum(window.exact for window in findings.windows),
        checks=len(findings.verdicts),
        settled=sum(verdict.status != "unknown" for verdict in findings.verdicts),
        worst_responses=[response.worst if response.exact else None for response in findings.responses],
        windows=[[w.instance.thread, *w.instance.iteration, w.earliest_end, w.latest_end] for w in listed],
    )


if __name__ == "__main__":
    source = Path(sys.argv[1]).read_text(encoding="utf-8")
    print(json.dumps(analyse(source, float(sys.argv[2]), "--windows" in sys.argv)))
