"""`check`: paths, options and exit codes."""

import os

import pytest

from tests.cli.support import BROKEN, COMMAND, EXAMPLES, INVALID, SAFE, check_json, patched, save, tickproof
from tickproof import __version__
from tickproof.cli import arguments, exits


@pytest.mark.parametrize(
    ("source", "words", "code", "status"),
    [
        (SAFE, [], 0, "proved"),
        (SAFE, ["--bound", "2"], 0, "bounded"),
        (BROKEN, [], 1, "violated"),
        (BROKEN, ["--engine", "smt"], 1, "violated"),
        (INVALID, [], 2, "invalid"),
        ("", [], 2, "invalid"),
    ],
)
def test_the_last_line_and_the_exit_code_give_the_status(source, words, code, status):
    done = tickproof("check", "-", *words, stdin=source)
    assert (done.returncode, done.err) == (code, "")
    assert [line for line in done.out.splitlines() if not line.startswith("help")][-1].startswith(
        f"<stdin>: {status}: "
    )


SPAWNING = patched(
    "import sys; del sys.path[0]; from tickproof.workers import launch; launch.CAN_FORK = False"
)


def test_the_first_row_of_the_exit_table_that_applies_wins():
    assert [exits.worst(codes) for codes in ([0, 3, 1, 2], [0, 3, 1], [0, 3], [0])] == [2, 1, 3, 0]


def test_define_overrides_a_constant_and_the_last_one_counts():
    code, [file] = check_json(EXAMPLES / "toy.tp", "-D", "FIRST=1", "-DFIRST=2")
    assert (code, file["status"]) == (1, "violated")


def test_a_misspelt_define_is_an_error():
    done = tickproof("check", EXAMPLES / "toy.tp", "-D", "FIRTS=2")
    assert done.returncode == 2
    assert "did you mean `FIRST`" in done.out


def test_a_folder_gives_every_tp_file_below_it_in_order_and_once(tmp_path):
    for name in ["b.tp", "a dir/deep/É.TP", "a dir/z.tp", "notes.txt", "._b.tp"]:
        save(tmp_path, name, SAFE)
    os.mkfifo(tmp_path / "pipe.tp")
    (tmp_path / "loop").symlink_to(tmp_path)
    code, files = check_json(".", "b.tp", cwd=tmp_path)
    assert code == 0
    assert [file["path"] for file in files] == ["./a dir/deep/É.TP", "./a dir/z.tp", "./b.tp"]


def test_bad_files_do_not_stop_the_others(tmp_path):
    contents = {"binary.tp": b"\0\0\1\2\3\4\5\6" * 9, "broken.tp": BROKEN, "bad.tp": INVALID, "safe.tp": SAFE}
    for name, content in contents.items():
        save(tmp_path, name, content)
    (tmp_path / "empty").mkdir()
    paths = ["missing.tp", "empty", *contents]
    code, files = check_json(*paths, cwd=tmp_path)
    assert code == 2
    assert [file["path"] for file in files] == paths
    assert [file["status"] for file in files] == [*["invalid"] * 3, "violated", "invalid", "proved"]
    assert "no such file" in files[0]["diagnostics"][0]["message"]
    assert "no .tp file" in files[1]["diagnostics"][0]["message"]
    assert tickproof("check", *paths, cwd=tmp_path).out.endswith("6 files: 4 invalid, 1 violated, 1 proved\n")


def test_an_endless_stream_is_refused_unread():
    code, [file] = check_json("/dev/zero")
    assert code == 2
    assert "too large" in file["diagnostics"][0]["message"]


def test_workers_that_are_spawned_give_the_same_answers(tmp_path):
    paths = [save(tmp_path, "a.tp", BROKEN), save(tmp_path, "b.tp", SAFE)]
    assert check_json(*paths, command=SPAWNING) == check_json(*paths)


@pytest.mark.parametrize("command", [COMMAND, SPAWNING], ids=["python -m", "spawned workers"])
def test_a_module_in_the_current_folder_is_not_run(command, tmp_path):
    for name in ("signal", "pickle", "argparse", "z3"):
        save(tmp_path, f"{name}.py", "raise SystemExit(9)")
    assert check_json("-", "--engine", "smt", stdin=SAFE, command=command, cwd=tmp_path)[0] == 0


def test_version():
    done = tickproof("--version")
    assert (done.returncode, done.out) == (0, f"tickproof {__version__}\n")


def test_check_leaves_out_the_imports_of_other_commands():
    done = tickproof("check", "-", stdin=SAFE, PYTHONPROFILEIMPORTTIME="1")
    imported = {line.rpartition("|")[2].strip() for line in done.err.splitlines()}
    assert "tickproof.engine.checker" in imported
    assert not imported & {"pygls", "lsprotocol", "asyncio", "tickproof.render.timeline"}


def test_options_may_stand_between_paths():
    given = arguments.parse(["check", "a.tp", "--bound", "3", "b.tp", "-D", "N = 2ms", "-"])
    assert (given.paths, given.bound, given.defines) == (["a.tp", "b.tp", "-"], 3, [("N", "2ms")])


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("", "required: COMMAND"),
        ("check", "required: PATH"),
        ("prove a.tp", "invalid choice"),
        ("check a.tp --bound 0", "whole number from 1"),
        ("check a.tp --bound 1.5", "whole number from 1"),
        ("check a.tp --timeout 0", "seconds above 0"),
        ("check a.tp --timeout nan", "seconds above 0"),
        ("check a.tp --timeout soon", "seconds above 0"),
        ("check a.tp -D N", "NAME=VALUE"),
        ("check a.tp --format xml", "invalid choice"),
        ("check a.tp --form json", "unrecognized arguments: --form json"),
        ("check a.tp --\x1b[2J", r"--\x1b[2J"),
        ("fix a.tp b.tp", "unrecognized arguments: b.tp"),
        ("timeline a.tp", "required: -o"),
        ("timeline a.tp -o a.png", ".svg or .html"),
    ],
)
def test_wrong_usage(words, complaint, capsys):
    with pytest.raises(SystemExit) as stop:
        arguments.parse(words.split())
    assert stop.value.code == 2
    assert complaint in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "plain", "strict"),
    [
        (SAFE, 0, 0),
        ("bound 2;" + SAFE, 0, 3),
        (SAFE + "thread u { sleep(9); loop 2 { a: @1 skip; } } assert a[k] before a[k+5];", 0, 3),
        (BROKEN, 1, 1),
        (INVALID, 2, 2),
    ],
    ids=["proved", "bounded", "vacuous", "violated", "invalid"],
)
def test_strict_accepts_only_a_proof(tmp_path, source, plain, strict):
    paths = save(tmp_path, "a.tp", source), save(tmp_path, "b.tp", SAFE)
    assert [check_json(*paths, *flag)[0] for flag in ([], ["--strict"])] == [plain, strict]
