"""Colour, progress, locales, and text that a terminal would obey."""

import os
import pty
import re
import subprocess

import pytest

from tests.cli.support import BROKEN, COMMAND, SAFE, check_json, environment, patched, save, tickproof

NASTY = BROKEN.replace("l22;", "l22; // \x1b]0;title\x07 \x9b2J \u202e")


def on_terminal(*words, command=COMMAND, watch=lambda shown: None, **variables):
    ours, theirs = pty.openpty()
    shown = b""
    with subprocess.Popen([*command, *words], stdout=theirs, stderr=theirs, env=environment(**variables)):
        os.close(theirs)
        try:
            while piece := os.read(ours, 4096):
                shown += piece
                watch(shown)
        except OSError:
            pass  # Linux ends a terminal's output with an error
    os.close(ours)
    return shown.decode()


def without_progress(shown):
    return re.sub(r"\r\x1b\[K[^\r\n]*\r\x1b\[K|\r\x1b\[K", "", shown)


def test_a_terminal_gets_colour(tmp_path):
    assert "\x1b[1;32mproved\x1b[0m" in on_terminal("check", save(tmp_path, "a.tp", SAFE))


@pytest.mark.parametrize("variables", [{"NO_COLOR": "1"}, {"TERM": "dumb"}])
def test_colour_can_be_refused(variables, tmp_path):
    shown = on_terminal("check", save(tmp_path, "a.tp", BROKEN), **variables)
    assert "error[order-violated]" in shown
    assert "\x1b" not in without_progress(shown)


def test_long_work_shows_progress_and_erases_it(tmp_path):
    seen = tmp_path / "seen"
    waiting = patched(f"""
import os, time, tickproof.report.reading as reading
real = reading.compile_text
def slowly(*given):
    while not os.path.exists({str(seen)!r}):
        time.sleep(0.02)
    return real(*given)
reading.compile_text = slowly
""")
    path = save(tmp_path, "a.tp", SAFE)
    shown = on_terminal("check", path, command=waiting, watch=lambda _: seen.touch(), NO_COLOR="1")
    assert re.match(r"\r\x1b\[Ka\.tp: \d+ s", shown)
    assert shown.rpartition("\r\x1b[K")[2].startswith(f"{path}: proved")


def test_escapes_in_a_file_and_its_name_are_spelled_out(tmp_path):
    done = tickproof("check", save(tmp_path, "\x1b[2J\n.tp", NASTY))
    assert r"// \x1b]0;title\x07 \x9b2J \u202e" in done.out
    assert r"/\x1b[2J .tp: violated" in done.out
    assert not re.search("[\x1b\x07\x9b\u202e]", done.out)


def test_a_printed_program_is_exact_in_a_pipe_and_harmless_on_a_terminal(tmp_path):
    path = save(tmp_path, "a.tp", NASTY)
    assert tickproof("fix", path).out == NASTY.replace("sleep(2)", "sleep(3)")
    shown = on_terminal("fix", path, NO_COLOR="1")
    assert r"\x1b]0;title\x07" in shown
    assert "\x1b" not in without_progress(shown)


@pytest.mark.parametrize(
    "variables",
    [{"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}, {"PYTHONIOENCODING": "latin-1"}],
)
def test_a_narrow_locale_gets_an_ascii_timeline_and_escaped_names(variables, tmp_path):
    path = save(tmp_path, "時.tp", BROKEN.replace("fresh", "新"))
    done = tickproof("check", path, **variables)
    assert (done.returncode, done.err) == (1, "")
    assert "l11-|" in done.out
    assert r"assert \u65b0:" in done.out
    assert check_json(path, **variables)[1][0]["assertions"][0]["name"] == "新"


@pytest.mark.parametrize("format", ["text", "json", "sarif"])
def test_a_file_name_need_not_be_text(format, tmp_path):
    save(tmp_path, os.fsdecode(b"caf\xe9.tp"), BROKEN)
    done = tickproof("check", tmp_path, "--format", format)
    assert (done.returncode, done.err) == (1, "")
