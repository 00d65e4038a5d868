"""The benchmarks run, and notice a wrong answer. Nothing here depends on how long anything takes."""

import subprocess
import sys

import pytest

from benchmarks import workloads
from benchmarks.bench import Bench, Failure
from tests.examples.support import ROOT
from tickproof.model.compile import compile_text

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the benchmarks need wait4")


def benchmarks(*words):
    command = [sys.executable, "-m", "benchmarks", "--quick", *map(str, words)]
    return subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")


@pytest.mark.parametrize("name", workloads.WORKLOADS)
def test_each_workload_is_a_valid_program(name):
    assert compile_text(workloads.WORKLOADS[name]()).diagnostics == ()


def test_only_the_chosen_rows_are_run():
    done = benchmarks("burst", "pipeline")
    assert (done.returncode, done.stderr) == (0, "")
    _, _, pipeline, burst = (line for line in done.stdout.splitlines() if line.startswith("|"))
    assert "Z3: " in pipeline
    assert "all 70 windows exact" in burst


def test_a_peer_with_another_answer_fails_the_run(tmp_path):
    peer = tmp_path / "nptest"
    peer.write_text(
        '#!/bin/sh\nprintf "header\\n0,1,1,2,1,2\\n" > "${1%.csv}.rta.csv"\necho 0,0,0,0,0,0,0,1\n'
    )
    peer.chmod(0o755)
    done = benchmarks("arducopter-windows", "--nptest", peer)
    assert done.returncode == 1
    assert "the windows are not nptest's" in done.stderr


@pytest.mark.parametrize("words", [["nothing"], ["--nptest", "nowhere"]])
def test_wrong_usage_is_refused(words):
    done = benchmarks(*words)
    assert (done.returncode, done.stdout) == (2, "")
    assert words[-1] in done.stderr


def test_a_run_is_stopped_at_its_limit_and_a_crash_is_a_failure(tmp_path):
    bench = Bench(tmp_path, quick=True, nptest=None)
    [run] = bench.runs(sys.executable, "-c", "import time; time.sleep(600)", limit=0.1)
    assert not run.finished
    with pytest.raises(Failure, match="broken"):
        bench.runs(sys.executable, "-c", "raise SystemExit('broken')", limit=200)
