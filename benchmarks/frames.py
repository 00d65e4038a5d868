"""What it gains to decide each assertion in a frame of one live solver, rather than on a fresh solver."""

import time
from collections.abc import Callable, Iterator

from benchmarks import workloads
from benchmarks.bench import Bench, Failure
from benchmarks.markdown import seconds, speed_up, table
from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.evidence import Violation
from tickproof.engine.findings import Findings
from tickproof.engine.options import Counters
from tickproof.engine.smt.inquiry import Inquirer
from tickproof.model.compile import compile_text
from tickproof.model.program import Program

ASSERTIONS = 10


def frames_table(bench: Bench) -> Iterator[str]:
    threads, rounds = bench.size(100, 12), bench.size(100, 12)
    numbers = range(1, ASSERTIONS + 1)
    programs = {
        f"pipeline.tp, {threads} threads": workloads.pipeline(threads)
        + "".join(f"assert end(c[k].l4) - start(l2) >= {n - 6};" for n in numbers),
        f"loops.tp, {rounds} iterations": workloads.loops(rounds)
        + "".join(f"assert end(l5[k + {n}]) - start(l2[k]) <= {4 * n + 4};" for n in numbers),
        "drifting.tp": workloads.example("drifting")
        + "".join(f"assert start(l8[{n}]) - end(l3[{n}]) <= 20;" for n in numbers),
    }
    header = ("Program", "Assertions", "A fresh solver for each", "One solver, push and pop", "Gain")
    return table(header, (_row(name, text) for name, text in programs.items()))


def _row(name: str, text: str) -> list[str]:
    program = compile_text(text).program
    assert program
    findings = Checker().check(program)
    live = Inquirer(Counters())
    fresh = _decide_all(program, findings, lambda: Inquirer(Counters()))
    framed = _decide_all(program, findings, lambda: live)
    return [name, str(len(findings.verdicts)), seconds(fresh), seconds(framed), speed_up(framed, fresh)]


def _decide_all(program: Program, findings: Findings, inquirer: Callable[[], Inquirer]) -> float:
    """Encoding is part of the time: the live solver does it once."""
    start = time.perf_counter()
    for known in findings.verdicts:
        budget = Budget(20)
        found = inquirer().about(program, None, findings.windows, budget).decide(known.check, budget)
        if isinstance(found, Violation) != (known.status == "violated"):
            raise Failure(f"Z3 does not find assertion {known.check.id + 1} {known.status}")
    return time.perf_counter() - start
