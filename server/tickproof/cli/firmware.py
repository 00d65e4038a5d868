"""`--firmware`: all the paths as one program."""

from argparse import Namespace
from typing import NamedTuple

from tickproof.firmware.origins import Request
from tickproof.report.firmware import FirmwareReport


class Firmware(NamedTuple):
    request: Request

    @classmethod
    def given(cls, given: Namespace, paths: list[str]) -> "Firmware":
        conflicts, bound = getattr(given, "conflicts", False), getattr(given, "bound", None)
        return cls(Request(tuple(paths), tuple(given.defines), given.word_size, conflicts, bound))

    @property
    def name(self) -> str:
        paths = self.request.paths
        return paths[0] if len(paths) == 1 else " ".join(paths[:2]) + " …" * (len(paths) > 2)

    def read(self) -> tuple[FirmwareReport, str]:
        """Also gives the draft."""
        from tickproof.firmware.reader import read_firmware  # it loads tree-sitter

        document, origins, draft = read_firmware(self.request)
        return FirmwareReport(document, path=self.name, origins=origins), draft
