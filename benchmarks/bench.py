"""Runs Tickproof and its peers, each in a process of its own."""

import json
import signal
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

from benchmarks.analysis import Analysis

HERE = Path(__file__).parent
REPEATS = 3
LONG_ENOUGH = 2.0  # seconds: a run that takes longer is not repeated
T = TypeVar("T")


class Failure(Exception):
    """A run went wrong, or its answer did. No figure is worth showing then."""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    finished: bool


@dataclass
class Bench:
    folder: Path
    quick: bool
    nptest: Path | None
    _done: dict[tuple[str, ...], list[Run]] = field(default_factory=dict)
    _files: dict[tuple[str, str], Path] = field(default_factory=dict)

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def file(self, text: str, suffix: str) -> str:
        """One path for one text, so that rows which need the same run share it."""
        if (text, suffix) not in self._files:
            self._files[text, suffix] = self.folder / f"{len(self._files)}{suffix}"
            self._files[text, suffix].write_text(text, encoding="utf-8")
        return str(self._files[text, suffix])

    def runs(self, *command: str, limit: float, codes: tuple[int, ...] = (0,)) -> list[Run]:
        if command not in self._done:
            runs = [self._once(command, limit, codes)]
            while not self.quick and len(runs) < REPEATS and runs[0].seconds < LONG_ENOUGH:
                runs.append(self._once(command, limit, codes))
            self._done[command] = runs
        return self._done[command]

    def _once(self, command: tuple[str, ...], limit: float, codes: tuple[int, ...]) -> Run:
        output = self.folder / "output"
        probe = [sys.executable, "-I", "-S", str(HERE / "probe.py"), str(limit), str(output), *command]
        done = subprocess.run(probe, cwd=HERE.parent, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            seconds, peak, code = map(float, done.stdout.split())
            stopped = code == -signal.SIGKILL and seconds >= limit
            if stopped or code in codes:
                return Run(seconds, peak / 1e6, output.read_text(encoding="utf-8"), not stopped)
        last_words = done.stderr.strip().splitlines()[-1:] or ["no message"]
        raise Failure(f"`{' '.join(command)}` failed: {last_words[0]}")

    def tickproof(self, command: str, text: str, *options: str) -> Run:
        """The whole process, as a user runs it."""
        arguments = (sys.executable, "-m", "tickproof", command, self.file(text, ".tp"), *options)
        return _in_time(min(self.runs(*arguments, limit=120, codes=(0, 1, 3))))

    def check(self, text: str) -> Run:
        return self.tickproof("check", text, "--format", "json")

    def analyse(self, text: str, timeout: float = 60, windows: bool = False) -> tuple[Analysis, Run]:
        arguments = (self.file(text, ".tp"), str(timeout), *(["--windows"] if windows else []))
        runs = self.runs(sys.executable, "-m", "benchmarks.analysis", *arguments, limit=timeout + 60)
        results = [(Analysis(*json.loads(_in_time(run).output)), run) for run in runs]
        return min(results, key=lambda result: result[0].seconds)


def _in_time(run: Run) -> Run:
    if not run.finished:
        raise Failure(f"Tickproof had not finished after {run.seconds:.0f} s")
    return run
