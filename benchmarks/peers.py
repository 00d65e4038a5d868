"""The tools that Tickproof is measured beside. Making their input is not counted in their time."""

import csv
import json
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.bench import Bench, Failure, Run
from benchmarks.workloads import Task

SOLVERS = {"Z3": ("z3",), "Yices 2": ("yices-smt2", "--incremental")}
CPU_TIME_COLUMN = 7  # of the line that nptest prints


def solve_rounds(bench: Bench, solver: str, text: str, limit: float) -> Run | None:
    """The paper's encoding on a solver, whose answers must be ours. None if it is not installed."""
    name, *options = SOLVERS[solver]
    program = shutil.which(
        name, path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
    )
    if program is None:
        return None
    script = bench.tickproof("export", text, "--encoding", "rounds").output
    run = min(bench.runs(program, *options, bench.file(script, ".smt2"), limit=limit))
    [report] = json.loads(bench.check(text).output)["files"]
    ours = ["sat" if assertion["status"] == "violated" else "unsat" for assertion in report["assertions"]]
    if run.finished and run.output.split() != ours:
        raise Failure(f"{solver} answers {run.output.split()} where Tickproof answers {ours}")
    return run


class Nptest(NamedTuple):
    run: Run
    seconds: float  # of its analysis, as it reports them
    results: Path

    def jobs(self) -> Iterator[list[int]]:
        """Task, job, earliest and latest end, best and worst response."""
        with self.results.open(encoding="utf-8") as file:
            next(file)
            yield from ([int(cell) for cell in row[:6]] for row in csv.reader(file))


def run_nptest(bench: Bench, tasks: Sequence[Task], horizon: int) -> Nptest | None:
    if bench.nptest is None:
        return None
    jobs = bench.folder / f"jobs-{len(tasks)}-{horizon}.csv"
    with jobs.open("w", encoding="utf-8") as file:
        file.write("task, job, release min, release max, cost min, cost max, deadline, priority\n")
        top = max(task.priority for task in tasks)
        for number, task in enumerate(tasks):
            for job, at in enumerate(task.releases(horizon), 1):
                times = at, at + task.jitter, task.shortest, task.longest, at + task.period
                print(number, job, *times, top - task.priority, sep=", ", file=file)
    run = min(bench.runs(str(bench.nptest), str(jobs), "-c", "-r", limit=600))
    if not run.finished:
        raise Failure(f"nptest had not finished after {run.seconds:.0f} s")
    return Nptest(run, float(run.output.split(",")[CPU_TIME_COLUMN]), jobs.with_suffix(".rta.csv"))
