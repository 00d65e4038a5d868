"""Overruns, crashes, bugs and interruptions. Each fault is planted before the command starts."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from dataclasses import replace

import psutil
import pytest

from tests.cli.support import BROKEN, COMMAND, SAFE, check_json, environment, patched, save, tickproof, until
from tickproof import check

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only a forked worker inherits the fault")

HANG = "time.sleep(3600)"
# `sum` runs in C, so no other thread of the worker gets a turn.
SEIZE = "sum(range(10**15))"


def faulty(fault, findings=None):
    """An engine that meets `fault` on a program with the assertion `fresh`, after it reports `findings`."""
    return patched(f"""
import os, pickle, resource, signal, time
from tickproof.engine.checker import Checker
from tickproof.engine.options import InternalError
real = Checker.check
def check(self, program, options, on_progress=None):
    if program.assertions[0].name != "fresh":
        return real(self, program, options)
    if findings := pickle.loads({pickle.dumps(findings)!r}):
        on_progress(findings)
    {fault}
Checker.check = check
""")


def half_done(source):
    """The assertion is settled, and the search for conflicts is not."""
    running = {"conflict_search": "unknown", "conflict_reason": "running", "conflicts_confirmed": None}
    return replace(check(source).findings, conflicts=(), **running)


def test_what_was_settled_outlasts_the_hard_stop():
    code, [file] = check_json("-", "--timeout", "3", stdin=BROKEN, command=faulty(HANG, half_done(BROKEN)))
    assert (code, file["assertions"][0]["status"]) == (1, "violated")
    assert file["conflict_search"] == {
        "status": "unknown",
        "reason": "time ran out after 3 s",
        "confirmed": None,
    }


def test_the_hard_stop_needs_no_help_from_the_worker():
    done = tickproof("check", "-", "--timeout", "0.2", stdin=SAFE, command=faulty(SEIZE))
    assert done.returncode == 3
    assert "time ran out after 0.2 s" in done.out
    assert "<stdin>: unknown" in done.out


@pytest.mark.parametrize("words", ["check", "export", "fix", "slack", "timeline -o a.svg"])
def test_the_timeout_covers_compiling(words, tmp_path):
    stuck = patched(f"import time, tickproof.report.reading as r\nr.compile_text = lambda *_: {HANG}")
    done = tickproof(*words.split(), "-", "--timeout", "0.1", stdin=SAFE, command=stuck, cwd=tmp_path)
    assert done.returncode == 3
    assert "time ran out after 0.1 s" in done.out + done.err


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "died (signal 9), perhaps for lack of memory"),
        ("os.write(1, b'last words'); os._exit(101)", "died (exit status 101)"),
        ("raise MemoryError", "memory ran out"),
        (f"resource.setrlimit(resource.RLIMIT_DATA, (1, 1)); {SEIZE}", "memory ran out"),
        ("raise KeyError(7)", "internal error occurred (KeyError: 7)"),
    ],
)
def test_a_fault_is_unknown_with_its_cause_and_spares_the_other_files(fault, cause, tmp_path):
    paths = [save(tmp_path, f"{n}.tp", SAFE.replace("fresh", "other") if n % 2 else SAFE) for n in range(4)]
    code, files = check_json(*paths, command=faulty(fault))
    assert (code, [file["status"] for file in files]) == (3, ["unknown", "proved"] * 2)
    assert cause in files[0]["diagnostics"][0]["message"]


def test_no_verdict_is_kept_from_a_run_that_met_an_internal_error():
    disagreeing = faulty("raise InternalError('the engines disagree')", check(SAFE).findings)
    code, [file] = check_json("-", stdin=SAFE, command=disagreeing)
    assert (code, file["status"], file["statements"]) == (3, "unknown", [])
    assert file["assertions"][0]["status"] == "unknown"
    assert "the engines disagree" in file["assertions"][0]["reason"]


def test_verdicts_are_kept_when_memory_runs_out():
    code, [file] = check_json("-", stdin=SAFE, command=faulty("raise MemoryError", half_done(SAFE)))
    assert (code, file["status"], file["assertions"][0]["status"]) == (3, "unknown", "proved")


@contextlib.contextmanager
def hanging(folder, files=1, how=HANG):
    """The command and its workers, once each of them is stuck."""
    paths = [save(folder, f"{n}.tp", SAFE) for n in range(files)]
    command = faulty(f"open(f'{folder}/{{os.getpid()}}.pid', 'w').close(); {how}")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    words = [*command, "check", "--timeout", "3600", *paths]
    # A shell's background job ignores Ctrl-C, and would pass that on.
    terminal = {"start_new_session": True, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(words, **pipes, **terminal, env=environment()) as process:
        try:
            until(lambda: len(list(folder.glob("*.pid"))) == files)
            yield process, [psutil.Process(int(path.stem)) for path in folder.glob("*.pid")]
        finally:
            process.kill()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_ctrl_c_is_quiet_and_leaves_no_worker(tmp_path):
    with hanging(tmp_path) as (process, [worker]):
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate() == (b"", b"")
        assert process.returncode == 130
        assert is_gone(worker)


def test_every_core_gets_a_worker_and_none_outlives_a_killed_parent(tmp_path):
    with hanging(tmp_path, min(len(os.sched_getaffinity(0)), 4), SEIZE) as (process, workers):
        process.kill()
        assert until(lambda: all(map(is_gone, workers)))


def run_into(output, *words):
    done = subprocess.run(
        [*COMMAND, *words], input=SAFE.encode(), stdout=output, stderr=subprocess.PIPE, env=environment()
    )
    return done.returncode, done.stderr.decode()


@pytest.mark.parametrize("words", ["check -", "export -", "--version"])
def test_a_closed_pipe_is_quiet(words):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "wb") as pipe:
        assert run_into(pipe, *words.split()) == (141, "")


@pytest.mark.parametrize(("platform", "code"), [("win32", 141), ("linux", 2)])
def test_windows_has_its_own_word_for_a_closed_pipe(platform, code):
    refusing = patched(f"""
import sys, tickproof.cli.console
def write(text):
    sys.platform = {platform!r}
    raise OSError(22, "Invalid argument")
tickproof.cli.console.write = write
""")
    assert tickproof("check", "-", stdin=SAFE, command=refusing).returncode == code


def test_a_full_disk_is_an_error():
    with open("/dev/full", "wb") as full:
        assert run_into(full, "check", "-") == (2, "tickproof: error: No space left on device\n")


def test_closed_streams_leave_the_exit_code(tmp_path):
    closing = ["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *COMMAND]
    assert tickproof("check", save(tmp_path, "a.tp", BROKEN), command=closing).returncode == 1
