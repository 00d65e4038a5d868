"""Runs the real command in a process of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
COMMAND = [sys.executable, "-m", "tickproof"]

# The paper's first program. With sleep(3) it is safe; with sleep(2), `l22` can overtake `l12`.
BROKEN = """\
thread t1 {
  l11: @2 i = 2;
  l12: @2 i += 2;
}
thread t2 {
  l21: sleep(2);
  l22: @2 j = i;
}
assert fresh: l12 before l22;
"""
SAFE = BROKEN.replace("sleep(2)", "sleep(3)")
INVALID = "thread t {\n  a: @1 x = ;\n}\nassert a before b;\n"


def environment(**changes):
    settings = ("NO_COLOR", "PYTHONDONTWRITEBYTECODE", "PYTHONIOENCODING", "PYTHONUNBUFFERED")
    kept = {name: value for name, value in os.environ.items() if name not in settings}
    return kept | {"PYTHONUTF8": "1", "TERM": "xterm"} | changes


def patched(setup):
    """The command, with some Python run first. Forked workers inherit what that changes."""
    return [sys.executable, "-c", f"{setup}\nimport sys, tickproof.cli\nsys.exit(tickproof.cli.main())"]


def tickproof(*words, stdin=b"", command=COMMAND, cwd=None, **variables):
    """`out` and `err` of the result are text."""
    done = subprocess.run(
        [*command, *map(str, words)],
        input=stdin.encode() if isinstance(stdin, str) else stdin,
        capture_output=True,
        cwd=cwd,
        env=environment(**variables),
    )
    done.out, done.err = (stream.decode(errors="replace") for stream in (done.stdout, done.stderr))
    assert "Traceback" not in done.out + done.err
    return done


def check_json(*words, **settings):
    """The exit code and the rows of `files`."""
    done = tickproof("check", "--format", "json", *words, **settings)
    data = json.loads(done.stdout)
    assert (data["version"], done.err) == (1, "")
    return done.returncode, data["files"]


def save(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def until(condition):
    """pytest-timeout ends a wait for what never comes."""
    while not (value := condition()):
        time.sleep(0.02)
    return value
