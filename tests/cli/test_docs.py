"""The examples in the pages on the command line, CI and the Python API."""

import doctest
import os
import re
import subprocess
import sysconfig

import tickproof
from tests.cli import support
from tests.cli.support import BROKEN, ROOT, SAFE, environment, patched, save


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    found = re.findall(rf"^```{language}\n(.*?)^```$", page(name), re.DOTALL | re.MULTILINE)
    assert found
    return found


def shell(script, folder):
    variables = environment(PATH=sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"])
    both = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.run(["sh", "-ec", script], cwd=folder, env=variables, **both)


def without_repair(text):
    """A slow machine finds none in time."""
    return re.sub(r"(?m)^help: changing .*\n", "", text)


def test_the_commands_print_what_the_page_shows(tmp_path):
    save(tmp_path, "race.tp", blocks("command-line.md", "tp")[0])
    for example in re.split(r"(?m)^\$ ", "".join(blocks("command-line.md", "console")))[1:]:
        command, _, expected = example.partition("\n")
        assert without_repair(shell(command, tmp_path).stdout) == without_repair(expected), command


def test_the_repair_that_the_page_shows_follows_the_result():
    patient = patched("from tickproof.cli.commands import check; check.ADVICE_SECONDS = 200")
    done = support.tickproof("check", "-", stdin=blocks("command-line.md", "tp")[0], command=patient)
    result, advice = done.out.splitlines()[-2:]
    assert (done.returncode, result) == (1, "<stdin>: violated: 1 assertion can fail")
    assert advice.startswith("help: changing")
    assert f"\n{advice}\n" in page("command-line.md")


def keys(data):
    if isinstance(data, dict):
        for key, value in data.items():
            yield key
            yield from () if key in ("binding", "initial_values") or value == {"x": 1} else keys(value)
    elif isinstance(data, list):
        for value in data:
            yield from keys(value)


def test_every_json_field_is_documented():
    rich = """thread t { every 9 offset ? times 2 { a: @1 skip; } } assert end(a) - start(a) <= 1;"""
    valued = "thread t { @1 x = f(); } ensure x != 1;"
    found = {
        key for source in (BROKEN, rich, valued) for key in keys(tickproof.to_dict(tickproof.check(source)))
    }
    assert {"searched", "greatest", "worst", "returned", "witnesses"} <= found
    assert [key for key in found if f"`{key}`" not in page("command-line.md")] == []


def test_the_python_examples():
    failed, tried = doctest.testfile(str(ROOT / "docs" / "python-api.md"), module_relative=False)
    assert tried and not failed


def test_the_ci_scripts(tmp_path):
    _install, plain, _firmware, sarif = blocks("ci.md", "sh")
    save(tmp_path, "models/a.tp", SAFE)
    shell("tickproof fmt models", tmp_path)
    assert [shell(script, tmp_path).returncode for script in (plain, sarif)] == [0, 0]
    save(tmp_path, "models/b.tp", "bound 2;" + SAFE)
    assert shell(sarif, tmp_path).returncode == 3


def test_the_pre_commit_hooks(tmp_path):
    hooks = (ROOT / ".pre-commit-hooks.yaml").read_text()
    entries = dict(zip(re.findall("id: (.*)", hooks), re.findall("entry: (.*)", hooks), strict=True))
    save(tmp_path, "a.tp", BROKEN)
    used = re.findall("id: (.*)", page("ci.md"))
    assert [shell(f"{entries[name]} a.tp", tmp_path).returncode for name in used] == [0, 1]
