"""Source text in, what a user is told out.

A source is the text of one file, or a dict from paths to texts or bytes. One text is `sketch.ino` if it
defines `loop`, and otherwise `main.c`, unless `name` says otherwise.
"""

import os
import re
from contextlib import chdir, contextmanager
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import tickproof
from tickproof.engine.budget import Budget
from tickproof.engine.checker import Checker
from tickproof.engine.options import Options
from tickproof.firmware.origins import Request
from tickproof.firmware.reader import read_firmware
from tickproof.report.firmware import FirmwareReport


def write(folder, source, name=None):
    if not isinstance(source, dict):
        is_sketch = isinstance(source, str) and re.search(r"\bvoid loop\(", source)
        source = {name or ("sketch.ino" if is_sketch else "main.c"): source}
    for path, text in source.items():
        file = Path(folder, path)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(text.encode() if isinstance(text, str) else text)


@contextmanager
def project(source, name=None):
    """Makes it the current folder, so that the paths in results are those of `source`."""
    with TemporaryDirectory() as outer:
        folder = os.path.join(outer, "project")  # the reader looks for headers one folder up, too
        os.mkdir(folder)
        write(folder, source, name)
        with chdir(folder):
            yield


def read(source, *, name=None, paths=(".",), defines=None, word_size=None, conflicts=False, bound=None):
    """The Reading, with no verdicts."""
    with project(source, name):
        return read_firmware(Request(paths, tuple((defines or {}).items()), word_size, conflicts, bound))


def check(source, *, timeout=60, engine="auto", quick=False, **options):
    """Takes the options of `read` too. A `quick` check stops at the first fault, and gives no times."""
    return Result(read(source, **options), Options(options.get("bound"), timeout, engine), quick)


class Result:
    """The engine runs when a verdict is first asked for."""

    def __init__(self, reading, options, quick=False):
        self.document, self.origins, self.draft = reading
        self._options, self._is_quick = options, quick

    @cached_property
    def report(self):
        report, program = FirmwareReport(self.document, origins=self.origins), self.document.program
        if program and self._is_quick:
            return report.with_findings(
                Checker().verify(program, self._options, Budget(self._options.timeout))
            )
        return report.with_findings(Checker().check(program, self._options)) if program else report

    @cached_property
    def data(self):
        """As `--format json` has it."""
        return tickproof.to_dict(self.report)

    @property
    def text(self):
        return tickproof.to_text(self.report)

    @property
    def races(self):
        """`{"count": "lost update"}`."""
        assert self.document.program, self.text
        return {race["variable"]: race["kind"] for race in self.data["races"]}

    @property
    def race_search(self):
        return self.data["race_search"]["status"]

    @property
    def is_clean(self):
        """It is proved that there is no race."""
        return not self.races and self.race_search == "proved"

    @property
    def threads(self):
        """`{"sample": ("thread", 2)}`: the kind and the priority."""
        return {each.name: (each.kind, each.priority) for each in self.origins.threads}

    @property
    def gaps(self):
        """What was not followed, as `("pointer", "main.c:12", may_hide_a_race)`."""
        return [(each.kind, self.where(each.span), each.hides) for each in self.origins.unfollowed]

    @property
    def errors(self):
        """Why it was refused, as `(code, message)`."""
        return [(each.code, each.message) for each in self.document.diagnostics if each.severity == "error"]

    def where(self, span):
        lines = self.document.lines
        return f"{lines.sheet(span.start).path}:{lines.position(span.start)[0] + 1}"
