"""The documented Python API."""

import codecs
import subprocess
import sys

import pytest

import tickproof
from tests.cli import support
from tests.cli.support import BROKEN, EXAMPLES, INVALID, SAFE

ACCENTED = BROKEN.replace("fresh", "précis")


def test_the_public_names_stay():
    assert tickproof.__all__ == ["InternalError", "Report", "__version__", "check", "to_dict", "to_text"]
    assert all(getattr(tickproof, name) for name in tickproof.__all__)
    assert not hasattr(tickproof, "Checker")


def test_importing_the_package_does_not_import_the_engine():
    probe = "import sys, tickproof; sys.exit('tickproof.engine' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0


def test_statuses():
    assert [tickproof.check(source).status for source in (SAFE, BROKEN, INVALID, "")] == [
        "proved",
        "violated",
        "invalid",
        "invalid",
    ]
    assert tickproof.check(SAFE, bound=1).status == "bounded"


@pytest.mark.parametrize("value", [2, "2", "1 + 1"])
def test_defines(value):
    assert tickproof.check((EXAMPLES / "toy.tp").read_bytes(), defines={"FIRST": value}).status == "violated"


def test_it_gives_what_the_command_gives():
    assert [tickproof.to_dict(tickproof.check(BROKEN, path="<stdin>"))] == support.check_json(
        "-", stdin=BROKEN
    )[1]
    assert support.tickproof("check", "-", stdin=BROKEN).out.startswith(
        tickproof.to_text(tickproof.check(BROKEN, path="<stdin>"))
    )


@pytest.mark.parametrize(
    "saved",
    [
        "\ufeff" + ACCENTED,
        codecs.BOM_UTF8 + ACCENTED.encode(),
        ACCENTED.encode("utf-16"),
        ACCENTED.replace("\n", "\r\n").encode(),
        ACCENTED.replace("\n", "\r").rstrip().encode(),
    ],
)
def test_a_file_gives_the_same_text_however_it_was_saved(saved):
    assert tickproof.to_text(tickproof.check(saved)) == tickproof.to_text(tickproof.check(ACCENTED))


def test_a_guessed_encoding_gets_a_note():
    report = tickproof.check(ACCENTED.encode("cp1252"))
    assert (report.status, report.diagnostics[0].code) == ("violated", "encoding")
    assert "Windows-1252" in report.diagnostics[0].message


@pytest.mark.parametrize(
    "options", [{"bound": 0}, {"bound": 2.5}, {"timeout": 0}, {"timeout": float("nan")}, {"engine": "fast"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        tickproof.check(SAFE, **options)


def test_a_path_is_not_a_source():
    with pytest.raises(TypeError, match="text or bytes"):
        tickproof.check(EXAMPLES / "toy.tp")
