"""Firmware in C, generated. A run that does not find just the planted races gets no time."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks import firmware_sources
from benchmarks.bench import Bench, Failure, Run
from benchmarks.markdown import Row, cost, figure, seconds

SAVES = 5


def firmware_size(bench: Bench) -> Row:
    lines = bench.size(10_000, 500)
    small, large = _checked(bench, lines), _checked(bench, 10 * lines)
    return Row(
        f"FreeRTOS firmware, every line reached, {lines:,} and {10 * lines:,} lines, whole process",
        f"{cost(small)} and {cost(large)}",
        f"{figure(large.seconds / small.seconds)}× the time, "
        f"{figure(large.megabytes / small.megabytes)}× the memory",
    )


def _checked(bench: Bench, lines: int) -> Run:
    folder = bench.folder / f"firmware-{lines}"
    planted = firmware_sources.write(folder, lines)
    command = (sys.executable, "-m", "tickproof", "check", "--firmware", str(folder), "--format", "json")
    run = min(bench.runs(*command, limit=120, codes=(1,)))
    if not run.finished:
        raise Failure(f"{lines:,} lines were not checked after {run.seconds:.0f} s")
    answer = json.loads(run.output)["files"][0]
    if {race["variable"] for race in answer["races"]} != planted or answer["race_search"][
        "status"
    ] != "proved":
        raise Failure(f"the races of {lines:,} lines are not just those that were planted")
    return run


def firmware_save(bench: Bench) -> Row:
    lines, folder = bench.size(10_000, 1000), bench.folder / "firmware-saved"
    firmware_sources.write(folder, lines)
    run = bench.runs(sys.executable, "-m", "benchmarks.firmware", str(folder), limit=120)[0]
    if not run.finished:
        raise Failure("the saves did not finish")
    first, save = json.loads(run.output)
    return Row(
        f"A save that adds or removes a race in {lines:,} lines, reading and analysis",
        f"{seconds(save)}, one file parsed",
        f"the first check: {seconds(first)}",
    )


def _time_saves(folder: Path) -> tuple[float, float]:
    """Does what the editor's worker does, which keeps its Cache and its Checker."""
    from tickproof.engine.checker import Checker
    from tickproof.firmware.origins import Request
    from tickproof.firmware.reader import Cache, read_firmware
    from tickproof.report.firmware import FirmwareReport

    cache, checker, times = Cache(), Checker(), []
    for save in range(SAVES + 1):
        is_racy, parses = save % 2 == 1, cache.parses
        (folder / "module1.c").write_text(firmware_sources.module(1, is_racy), encoding="utf-8")
        began = perf_counter()
        document, origins, _ = read_firmware(Request((str(folder),)), cache)
        assert document.program
        report = FirmwareReport(document, origins=origins).with_findings(checker.check(document.program))
        times.append(perf_counter() - began)
        assert report.findings
        if any(race.variable == "events1" for race in report.findings.races) != is_racy:
            raise SystemExit("the race did not come and go with the guard")
        if save and cache.parses != parses + 1:
            raise SystemExit(f"a save parsed {cache.parses - parses} files")
    return times[0], median(times[1:])


ROWS: dict[str, Callable[[Bench], Row]] = {"firmware-size": firmware_size, "firmware-save": firmware_save}

if __name__ == "__main__":
    print(json.dumps(_time_saves(Path(sys.argv[1]))))
