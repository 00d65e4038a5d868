"""Reads and checks firmware for the editor, in a worker that keeps the parsed files."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

from tickproof.engine.checker import Checker, unsettled
from tickproof.engine.findings import Findings
from tickproof.engine.options import Options
from tickproof.firmware.origins import Request
from tickproof.report.firmware import FirmwareReport
from tickproof.workers.link import Link
from tickproof.workers.messages import Lease

KEY = "firmware"


class Checked(NamedTuple):
    report: FirmwareReport
    files: Mapping[str, bytes]  # the digest of each text that was read, by its real path
    parses: int = 0


def digest(content: str | bytes) -> bytes:
    return sha256(content.encode(errors="surrogatepass") if isinstance(content, str) else content).digest()


def is_within(path: str, folder: str) -> bool:
    return os.path.join(path, "").startswith(os.path.join(folder, ""))


@dataclass(frozen=True)
class FirmwareJob:
    """Each draft is a Checked too."""

    request: Request
    options: Options
    open_texts: Mapping[str, str] = field(default_factory=dict)  # by real path
    key: str = KEY

    def names(self, path: str) -> bool:
        """Whether a real path is one of the request's, or lies below one."""
        return any(is_within(path, os.path.realpath(each)) for each in self.request.paths)

    @property
    def meant(self) -> dict[str, bytes]:
        """Stands in for the files of a reading that did not get to its end."""
        return {path: digest(text) for path, text in self.open_texts.items() if self.names(path)}

    def run(self, link: Link) -> Iterator[Checked]:
        from tickproof.firmware.reader import Cache, read_firmware  # it loads tree-sitter

        cache, checker = link.kept.setdefault(self.key, (Cache(), Checker()))
        cache.open_texts, before = dict(self.open_texts), cache.parses
        document, origins, _ = read_firmware(self.request, cache)
        report = FirmwareReport(document, origins=origins)
        texts = {os.path.realpath(path): file.text for path, file in cache.files.items()}
        files = {path: digest(self.open_texts.get(path, text)) for path, text in texts.items()}
        read = Checked(report, files if document.program else files | self.meant, cache.parses - before)
        if program := document.program:
            link.send(Lease())  # the timeout is for the check alone

            def found(findings: Findings) -> Checked:
                return read._replace(report=report.with_findings(findings))

            link.draft(found(unsettled(program, "it is being checked")), hold_back=0.5)
            yield found(checker.check(program, self.options, lambda partial: link.draft(found(partial))))
        else:
            yield read
