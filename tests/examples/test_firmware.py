"""The programs of examples/firmware, and docs/tutorial-firmware.md."""

import json
import re
import shutil

import pytest

from tests.examples.support import EXAMPLES, ROOT, replaced
from tests.examples.test_tutorial import patched, run

FIRMWARE = EXAMPLES / "firmware"


def checked(folder):
    (result,) = json.loads(run("tickproof check --firmware . --format json", folder))["files"]
    return result["status"], sorted({each["variable"] for each in result["races"]})


@pytest.mark.parametrize(
    ("name", "races"), [("rain_gauge", ["lastTip", "tips"]), ("thermostat", ["reading"])]
)
def test_an_example_has_its_races_and_is_listed(name, races):
    assert checked(FIRMWARE / name) == ("violated", races)
    assert re.search(
        rf"(?m)^\| \[firmware/{name}\].* \| violated \|$", (EXAMPLES / "README.md").read_text("utf-8")
    )


def test_the_rain_gauge_is_mended_as_its_header_says(tmp_path):
    text = (FIRMWARE / "rain_gauge" / "rain_gauge.ino").read_text(encoding="utf-8")
    both = "  unsigned long since = lastTip;\n  byte recent = takeTips();\n"
    (tmp_path / "a.ino").write_text(replaced(text, both, f"noInterrupts();\n{both}interrupts();\n"), "utf-8")
    assert checked(tmp_path) == ("proved", [])


def test_the_commands_print_what_the_tutorial_shows(tmp_path):
    page = (ROOT / "docs" / "tutorial-firmware.md").read_text(encoding="utf-8")
    source, outputs = FIRMWARE / "thermostat" / "main.c", []
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page):
        command, _, shown = block.removeprefix("$ ").partition("\n")
        if language == "c":
            assert block in source.read_text(encoding="utf-8")
        elif language == "diff":
            source.write_text(patched(source.read_text(encoding="utf-8"), block), encoding="utf-8")
        elif command.startswith("cp -r "):
            original, copy = command.split()[2:]
            source = shutil.copytree(ROOT / original, tmp_path / copy) / "main.c"
        else:
            outputs.append(run(command, tmp_path))
            pattern = r"(?:.*\n)*?".join(map(re.escape, re.split(r"(?m)^\.\.\.\n", shown)))
            assert re.fullmatch(pattern, outputs[-1]), f"`{command}` prints:\n{outputs[-1]}"
    assert [": proved: " in each for each in outputs] == [False, False, True, False]
