"""Judges the product by brute force on generated firmware.

python -m tests.firmware.generated.campaign FIRST COUNT    seeds, for each system and mode
python -m tests.firmware.generated.campaign --show SYSTEM MODE SEED FOLDER
"""

import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

from tests.firmware.generated.kernel import TooMany, brute_force
from tests.firmware.generated.programs import MODES, SYSTEMS, generate
from tests.firmware.generated.styles import DEFINES, sources
from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.firmware.origins import Request
from tickproof.firmware.reader import read_firmware
from tickproof.model.compile import compile_text
from tickproof.render.data import file_row
from tickproof.report.firmware import FirmwareReport
from tickproof.report.report import Report
from tickproof.syntax.formatter import format_text

# With times the model is wider than a kernel, whose sleeps all end on one grid. So it may accuse.
FAULTS = {"invalid", "missed", "wrong deadline", "accused with no times", "draft differs"}
_NOTABLE = {
    "race left open",
    "accused with times",
    "clean and unknown",
    "clean and bounded",
    "deadline kept and violated",
}


def write(firmware, folder):
    for name, text in sources(firmware).items():
        Path(folder, name).write_text(text)


def _plain(name):
    return "main" if name in ("setup", "loop", "app_main") else name.removesuffix("_IRQHandler")


def judge(firmware, most_states=20_000, timeout=10):
    """A few words for each thing that came of it. Raises TooMany."""
    truth = brute_force(firmware, most_states)
    with tempfile.TemporaryDirectory() as folder:
        write(firmware, folder)
        document, origins, draft = read_firmware(Request((folder,), tuple(DEFINES.items())))
    if document.program is None:
        return ["invalid"]
    checker, options = Checker(), Options(timeout=timeout)
    findings = checker.check(document.program, options)
    row = file_row(FirmwareReport(document, origins=origins).with_findings(findings))
    races = {
        (race["variable"], frozenset(_plain(each["thread"]) for each in race["accesses"]))
        for race in row["races"]
    }
    words = ["racy" if truth.races else "clean"]
    if truth.races - races:
        words.append("missed" if row["race_search"]["status"] == "proved" else "race left open")
    if races - truth.races and not firmware.is_vague:
        words.append("accused with times" if firmware.is_timed else "accused with no times")
    if not truth.races and not races:
        words.append(f"clean and {row['race_search']['status']}")
    for check in row["assertions"]:
        if check["kind"] == "deadline":
            is_late = _plain(check["thread"]) in truth.late
            words.append(f"deadline {'missed' if is_late else 'kept'} and {check['status']}")
            words += ["wrong deadline"] * (is_late and check["status"] == "proved")
    printed = compile_text(format_text(draft))
    other = file_row(Report(printed).with_findings(checker.check(printed.program, options)))
    return words + ["draft differs"] * _differs(row, other)


def _differs(row, other):
    """The direct check may also withhold a verdict, for what the draft's header says."""
    verdicts = [
        sorted(
            (each["kind"], _plain((each["thread"] or "").rstrip("_")), each["status"])
            for each in its["assertions"]
        )
        for its in (row, other)
    ]
    settled = {"proved", "violated"}
    return bool(row["races"]) != bool(other["races"]) or any(
        own[:2] != its[:2] or {own[2], its[2]} == settled for own, its in zip(*verdicts, strict=True)
    )


def main(words):
    if words[0] == "--show":
        firmware = generate(int(words[3]), words[1], words[2])
        write(firmware, words[4])
        print(brute_force(firmware, 10**6))
        return
    first, count = map(int, words)
    tally = Counter()
    for seed, system, mode in product(range(first, first + count), SYSTEMS, MODES):
        try:
            outcomes = judge(generate(seed, system, mode))
        except TooMany:
            outcomes = ["too many states"]
        tally.update((mode, each) for each in outcomes)
        if odd := [each for each in outcomes if each in FAULTS or each in _NOTABLE]:
            print(system, mode, seed, odd, flush=True)
    for (mode, outcome), number in sorted(tally.items()):
        print(f"{number:6,} {mode}: {outcome}")


if __name__ == "__main__":
    main(sys.argv[1:])
