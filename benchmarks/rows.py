"""One processor with no preemption, one function to a row. A wrong answer gets no time."""

import json
from collections.abc import Callable, Sequence
from math import lcm
from pathlib import Path

from benchmarks import workloads
from benchmarks.analysis import Analysis
from benchmarks.bench import Bench, Failure, Run
from benchmarks.markdown import Row, cost, figure, seconds, speed_up
from benchmarks.paper import solver_limit
from benchmarks.peers import SOLVERS, run_nptest, solve_rounds

NO_NPTEST = "nptest: not given"
HARD_PROGRAMS = Path(__file__).parent.parent / "tests" / "faults"


def pipeline(bench: Bench) -> Row:
    threads = bench.size(100, 10)
    text = workloads.pipeline(threads)
    ours = _proved(bench.check(text))
    peers = {solver: solve_rounds(bench, solver, text, solver_limit(bench, solver)) for solver in SOLVERS}
    shown = [f"{solver}: {cost(run)}" for solver, run in peers.items()]
    if yices := peers["Yices 2"]:
        shown.append(f"we are {'' if yices.finished else 'over '}{speed_up(ours.seconds, yices.seconds)}")
    work = f"pipeline.tp, {threads} threads, whole process"
    return Row(work, cost(ours), "; ".join(shown))


def more_threads(bench: Bench) -> Row:
    return _growth(bench, "pipeline.tp, threads:", workloads.pipeline, bench.size(300, 10))


def more_iterations(bench: Bench) -> Row:
    return _growth(bench, "loops.tp, iterations:", workloads.loops, bench.size(1000, 10))


def _growth(bench: Bench, name: str, make: Callable[[int], str], size: int) -> Row:
    small, large = (_proved(bench.check(make(n))) for n in (size, 10 * size))
    before, after = (bench.analyse(make(n))[0].seconds for n in (size, 10 * size))
    time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
    return Row(
        f"{name} {size:,} and {10 * size:,}, whole process",
        f"{cost(small)} and {cost(large)}",
        f"{figure(time)}× the time ({figure(after / before)}× in analysis), {figure(memory)}× the memory",
    )


def arducopter(bench: Bench) -> Row:
    tasks, text = workloads.arducopter_tasks(), workloads.arducopter()
    if bench.quick:
        tasks = [task for task in tasks if workloads.SECOND % task.period == 0]
        text = workloads.task_set(tasks, None, deadlines=False)
    return _beside_nptest(bench, "ArduCopter's table, in whole turns of its main loop", tasks, text)


def restless(bench: Bench) -> Row:
    size = bench.size(16, 4)
    work = f"{size} tasks at 95% load whose busy periods all differ"
    return _beside_nptest(bench, work, workloads.restless_tasks(size), workloads.restless(size))


def _beside_nptest(bench: Bench, name: str, tasks: Sequence[workloads.Task], text: str) -> Row:
    horizon = lcm(*(task.period for task in tasks))
    ours = bench.check(text)
    responses = json.loads(ours.output)["files"][0]["responses"]
    exact = all(response["exact"] for response in responses)
    shown = NO_NPTEST
    if peer := run_nptest(bench, tasks, horizon):
        worst = [0] * len(tasks)
        for task, *_, response in peer.jobs():
            worst[task] = max(worst[task], response)
        if exact and worst != [response["worst"] for response in responses]:
            raise Failure(f"the worst responses are not nptest's, which are {worst}")
        shown = f"nptest: {cost(peer.run)}{', the same figures' * exact}"
        shown += f"; we are {speed_up(ours.seconds, peer.run.seconds)}"
    jobs = sum(len(task.releases(horizon)) for task in tasks)
    work = f"{name}, forever ({jobs:,} jobs in a cycle), worst responses, whole process"
    return Row(work, f"{cost(ours)}, {'exact' if exact else 'not exact'}", shown)


def hard_programs(bench: Bench) -> Row:
    toy = bench.check(workloads.example("toy"))
    ratios = []
    for path in sorted(HARD_PROGRAMS.glob("*.tp"))[-bench.size(99, 1) :]:
        run = bench.check(path.read_text(encoding="utf-8")) if path.stem != "dead-branch" else None
        if run and (status := json.loads(run.output)["files"][0]["status"]) not in ("proved", "violated"):
            raise Failure(f"{path.name} is {status}")
        ratios += [f"{path.stem} {figure(run.seconds / toy.seconds)}×"] if run else []
    return Row(
        "The endless programs of `tests/faults`, whole process", ", ".join(ratios), f"toy.tp: {cost(toy)}"
    )


def slack(bench: Bench) -> Row:
    path = HARD_PROGRAMS / bench.size("flight-controller.tp", "same-release.tp")
    run = bench.tickproof("slack", path.read_text(encoding="utf-8"), "--format", "json")
    rows = json.loads(run.output)["statements"]
    exact = sum(row["exact"] for row in rows)
    return Row(f"`slack` of {path.name}, whole process", f"{cost(run)}, {exact} of {len(rows)} rows exact")


def arducopter_windows(bench: Bench) -> Row:
    length = bench.size(10, 1)
    ours, run = bench.analyse(workloads.arducopter(length), windows=True)
    shown = NO_NPTEST
    if peer := run_nptest(bench, workloads.arducopter_tasks(), length * workloads.SECOND):
        _same_windows(ours, [job[:4] for job in peer.jobs()], "nptest's")
        shown = f"nptest: {seconds(peer.seconds)}, {peer.run.megabytes:,.0f} MB, the same windows"
        shown += f"; we are {speed_up(ours.seconds, peer.seconds)}"
    work = f"ArduCopter's first {length} s ({ours.instances:,} jobs), every window, analysis"
    return Row(work, _analysed(ours, run), shown)


def examples(bench: Bench) -> Row:
    runs = [bench.check(workloads.example(name)) for name in ("rosace", "papabench", "pathfinder")]
    return Row("ROSACE, PapaBench and Pathfinder, whole process", "; ".join(map(cost, runs)))


def offsets(bench: Bench) -> Row:
    size = bench.size(40, 10)
    work = f"{size} periodic tasks with offsets, periods from 10 ms, 60% load, any scheduler"
    return _with_windows(work, *bench.analyse(workloads.offsets(size)))


def together(bench: Bench) -> Row:
    size = bench.size(12, 5)
    return _with_windows(f"{size} such tasks released together", *bench.analyse(workloads.together(size)))


def burst(bench: Bench) -> Row:
    size = bench.size(32, 6)
    tasks = workloads.burst_tasks(size)
    ours, run = bench.analyse(workloads.burst(size), windows=True)
    # A job may go first at its shortest, or last with every job of its burst at its longest.
    expected = [
        [number, job, at + task.shortest, at + sum(t.longest for t in tasks if at % t.period == 0)]
        for number, task in enumerate(tasks)
        for job, at in enumerate(task.releases(workloads.BURST_HORIZON), 1)
    ]
    _same_windows(ours, expected, "those of the closed form")
    row = _with_windows(f"{size} tasks whose burst ends before the next release", ours, run)
    return row._replace(peers="the same windows as the closed form")


def drifting(bench: Bench) -> Row:
    size = bench.size(4, 2)
    work = f"{size} drifting loops with ranges, 10 iterations each"
    return _with_windows(work, *bench.analyse(workloads.drifting(size)))


def piled(bench: Bench) -> Row:
    return _too_hard(bench, "40 tasks with offsets, 60% load, periods from 5 ms", workloads.piled(40))


def tangled(bench: Bench) -> Row:
    return _too_hard(bench, "4 drifting loops at twice the load", workloads.drifting(4, busy=True))


def crowded(bench: Bench) -> Row:
    return _too_hard(bench, "40 tasks released together, 90% load, jitter", workloads.crowded(40))


def adrift(bench: Bench) -> Row:
    return _too_hard(bench, "10 drifting loops", workloads.drifting(10, busy=True))


def _too_hard(bench: Bench, work: str, text: str) -> Row:
    timeout = bench.size(20, 2)
    ours, run = bench.analyse(text, timeout)
    settled = f", {ours.settled} of {ours.checks} checks settled" if ours.checks else ""
    return Row(f"{work}, timeout {timeout} s, analysis", _analysed(ours, run) + settled)


def _with_windows(work: str, ours: Analysis, run: Run) -> Row:
    return Row(f"{work}, analysis", _analysed(ours, run))


def _analysed(ours: Analysis, run: Run) -> str:
    exact = "all" if ours.exact == ours.instances else f"{ours.exact:,} of"
    missing = f", {ours.instances - ours.limited:,} missing" * (ours.limited < ours.instances)
    return f"{cost(run._replace(seconds=ours.seconds))}, {exact} {ours.instances:,} windows exact{missing}"


def _same_windows(ours: Analysis, expected: list[list[int]], source: str) -> None:
    if sorted(ours.windows) != sorted(expected):
        raise Failure(f"the windows are not {source} ({ours.exact:,} of our {ours.instances:,} are exact)")


def _proved(run: Run) -> Run:
    status = json.loads(run.output)["files"][0]["status"]
    if status != "proved":
        raise Failure(f"a program that the paper proves is {status}")
    return run


ROWS: dict[str, Callable[[Bench], Row]] = {
    row.__name__.replace("_", "-"): row
    for row in (
        pipeline,
        more_threads,
        more_iterations,
        arducopter,
        arducopter_windows,
        restless,
        hard_programs,
        slack,
        examples,
        offsets,
        together,
        burst,
        drifting,
        piled,
        tangled,
        crowded,
        adrift,
    )
}
