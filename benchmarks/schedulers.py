"""Preemption, unknown phases, locks, cores and chains, one function to a row."""

import json
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from statistics import mean
from typing import Any

from benchmarks import systems, workloads
from benchmarks.bench import Bench, Failure, Run
from benchmarks.markdown import Row, cost, figure, seconds, speed_up


def independent(bench: Bench, size: int, scheduler: str, releases: systems.Releases) -> Row:
    size = bench.size(size, 5)
    text = systems.text_of(systems.independent(size), scheduler, releases)
    run, analysis = bench.check(text), bench.analyse(text)[0]
    peer = min(bench.runs(sys.executable, "-m", "benchmarks.pyrta", str(size), scheduler, limit=120))
    taken, worst = json.loads(peer.output)
    responses = _report(run)["responses"]
    if [response["worst"] for response in responses] != worst:
        raise Failure(f"the worst responses are not pyRTA's, which are {worst}")
    reached = sum(bool(each["seen"]) and each["seen"]["worst"] == each["worst"] for each in responses)
    return Row(
        f"{size} {releases} tasks at 70% load, `scheduler {scheduler}`",
        f"{cost(run)}, {seconds(analysis.seconds)} in analysis; {reached} of {size} worst responses reached",
        f"pyRTA: {seconds(taken)}, the same figures; our analysis is {speed_up(analysis.seconds, taken)}",
    )


def herschel(bench: Bench) -> Row:
    return _settled("herschel.tp", bench.check(workloads.example("herschel")))


def herschel_ranges(bench: Bench) -> Row:
    text = systems.with_ranges(workloads.example("herschel"))
    return _settled("The same with each time from 90% of its figure up", bench.check(text))


def firmware(bench: Bench) -> Row:
    tasks, handlers, mutexes = bench.size((20, 4, 3), (2, 1, 1))
    work = f"{tasks} tasks, {handlers} handlers and {mutexes} mutexes with ranges, 70% load"
    return _settled(work, bench.check(systems.firmware(tasks, handlers, mutexes)))


def cores(bench: Bench) -> Row:
    sets = (systems.automotive(count) for count in (1, bench.size(4, 2)))
    one, four = (bench.check(systems.text_of(tasks, "preemptive", sharing=True)) for tasks in sets)
    row = _settled(f"{bench.size(4, 2)} cores of 10 tasks that share only variables", four)
    return row._replace(peers=f"one of them: {cost(one)}; {figure(four.seconds / one.seconds)}× the time")


def chains(bench: Bench) -> Row:
    tasks = systems.automotive(bench.size(4, 1))
    paths = systems.chains_over(tasks, bench.size(10, 1))
    terms = (
        f"{kind}({', '.join(f'j{at}' for at in path)})" for path in paths for kind in ("age", "reaction")
    )
    run = bench.check(
        systems.text_of(tasks, "preemptive") + "".join(f"assert {term} <= 1h;\n" for term in terms)
    )
    report = _report(run)
    ranges = [check["range"] for check in report["assertions"] if check["kind"] == "assert"]
    if not all(each and each["greatest"] for each in ranges):
        raise Failure("a chain has no limit")
    worst = [response["worst"] for response in report["responses"]]
    ours = [each["greatest"] for each in ranges]
    davare = [sum(tasks[at].period + worst[at] for at in path) for path in paths for _ in range(2)]
    duerr = [limit for path in paths for limit in _duerr(tasks, worst, path)]
    if any(value > limit for limits in (davare, duerr) for value, limit in zip(ours, limits, strict=True)):
        raise Failure("a chain's value is above a published limit")
    ratios = [
        mean(value / limit for value, limit in zip(ours, limits, strict=True)) for limits in (davare, duerr)
    ]
    return Row(
        f"{len(tasks)} tasks, periods from 1 ms to 1 s: age and reaction of {len(paths)} chains of 2 to 5",
        f"{cost(run)}, {sum(each['exact'] for each in ranges)} of {len(ranges)} values exact",
        f"on average {ratios[0]:.2f} of Davare's limit and {ratios[1]:.2f} of Dürr's",
    )


def _duerr(tasks: Sequence[systems.Task], worst: Sequence[int], path: Sequence[int]) -> tuple[int, int]:
    """Age and reaction. A reader that cannot cut into its writer need not wait for the writer's response."""
    age, reaction = worst[path[-1]], tasks[path[0]].period + worst[path[-1]]
    for writer, reader in pairwise(path):
        cuts_in = tasks[reader].core != tasks[writer].core or tasks[reader].priority > tasks[writer].priority
        age += tasks[writer].period + worst[writer] * cuts_in
        reaction += max(worst[writer], tasks[reader].period + worst[writer] * cuts_in)
    return age, reaction


def _settled(work: str, run: Run) -> Row:
    report = _report(run)
    statuses = [check["status"] for check in report["assertions"]] + [report["race_search"]["status"]]
    settled = sum(status in ("proved", "violated") for status in statuses)
    exact = sum(response["exact"] for response in report["responses"])
    counts = (
        f"{settled} of {len(statuses)} checks settled, {exact} of {len(report['responses'])} responses exact"
    )
    return Row(work, f"{cost(run)}, {report['status']}, {counts}")


def _report(run: Run) -> Any:
    return json.loads(run.output)["files"][0]


ROWS: dict[str, Callable[[Bench], Row]] = {
    **{
        f"{releases}-{scheduler}": partial(independent, size=size, scheduler=scheduler, releases=releases)
        for size, scheduler in ((100, "priority"), (200, "preemptive"))
        for releases in systems.UNKNOWN_RELEASES
    },
    **{row.__name__.replace("_", "-"): row for row in (herschel, herschel_ranges, firmware, cores, chains)},
}
