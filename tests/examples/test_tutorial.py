"""Follows docs/tutorial.md: runs its commands, makes its edits, and compares the output."""

import csv
import re
import shutil
import subprocess
import sys

from tests.examples.support import ROOT, example
from tickproof.model.compile import compile_text

TABLE = ROOT / "examples" / "papabench.csv"
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TUTORIAL)


def patched(text, diff):
    for hunk in diff.split("...\n"):
        lines = hunk.splitlines(keepends=True)
        old, new = ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def run(command, folder):
    program, *words = command.split()
    arguments = [sys.executable, "-X", "utf8", "-m", program, *words]
    return subprocess.run(arguments, cwd=folder, capture_output=True, encoding="utf-8").stdout


def test_the_commands_print_what_the_tutorial_shows(tmp_path):
    program = tmp_path / "autopilot.tp"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, block in BLOCKS:
        if language == "diff":
            program.write_text(patched(program.read_text(encoding="utf-8"), block), encoding="utf-8")
        elif language == "console":
            command, _, shown = block.removeprefix("$ ").partition("\n")
            printed = run(command, tmp_path)
            pattern = r"(?:.*\n)*?".join(map(re.escape, re.split(r"(?m)^\.\.\.\n", shown)))
            assert re.fullmatch(pattern, printed), f"`{command}` prints:\n{printed}"
        else:
            assert block in (TABLE if language == "csv" else program).read_text(encoding="utf-8")
    assert "proved" in printed


def test_the_task_table_is_that_of_the_example():
    rows = list(csv.reader(TABLE.read_text(encoding="utf-8").splitlines()))[2:]
    table = [(1000 * int(period), int(best), int(worst)) for _, period, best, worst, *_ in rows]
    loops = (thread.body[0] for thread in compile_text(example("papabench")).program.threads)
    assert table == [(every.period, *every.body[0].duration) for every in loops]
