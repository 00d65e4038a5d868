"""The paper's two tables, beside the same programs run here.

Its times are those of Yices 1.0.39 on a 1.7 GHz Core i7, without encoding, from Tables 1 and 2 of Chen,
Duflot and Merz, "Analyzing Conflict Freedom For Multi-threaded Programs With Time Annotations", AVoCS 2014.
"""

import json
from collections.abc import Iterator

from benchmarks import workloads
from benchmarks.bench import Bench, Failure
from benchmarks.markdown import cost, seconds, table
from benchmarks.peers import SOLVERS, solve_rounds

PIPELINE = {2: 0.003472, 3: 0.004341, 5: 0.007635, 10: 0.037222, 20: 0.3413, 50: 6.87579, 100: 105.543}
LOOPS = {2: 0.00507, 3: 0.007074, 5: 0.036461, 10: 1.9266, 20: 314.761}
DRIFTING = 0.017515
COLUMNS = (
    "Verdict",
    "The paper's time",
    *(f"Its encoding on {solver}" for solver in SOLVERS),
    "Tickproof, analysis",
    "Tickproof, whole process",
)


def solver_limit(bench: Bench, solver: str) -> float:
    """Yices 2 is the faster on this encoding, so it is the one worth waiting for."""
    return bench.size(150 if solver == "Yices 2" else 15, 5)


def threads_table(bench: Bench) -> Iterator[str]:
    sizes = list(PIPELINE)[: bench.size(None, 2)]
    rows = (_row(bench, str(n), workloads.pipeline(n), "proved", PIPELINE[n]) for n in sizes)
    return table(("Threads", *COLUMNS), rows)


def loops_table(bench: Bench) -> Iterator[str]:
    def rows() -> Iterator[list[str]]:
        for n in list(LOOPS)[: bench.size(None, 2)]:
            yield _row(bench, str(n), workloads.loops(n), "proved", LOOPS[n])
        yield _row(bench, "2, drifting.tp", workloads.example("drifting", L=2), "violated", DRIFTING)

    return table(("Iterations", *COLUMNS), rows())


def _row(bench: Bench, size: str, text: str, verdict: str, published: float) -> list[str]:
    whole = bench.check(text)
    status = json.loads(whole.output)["files"][0]["status"]
    if status != verdict:
        raise Failure(f"size {size} is {status}, but {verdict} in the paper")
    peers = (cost(solve_rounds(bench, solver, text, solver_limit(bench, solver))) for solver in SOLVERS)
    return [size, verdict, seconds(published), *peers, seconds(bench.analyse(text)[0].seconds), cost(whole)]
