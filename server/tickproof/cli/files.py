"""Finding, reading and writing the user's files."""

import contextlib
import errno
import os
import stat
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from tickproof.report import reading
from tickproof.report.report import Report
from tickproof.syntax.decoding import MOST_BYTES

if TYPE_CHECKING:
    from tickproof.cli.firmware import Firmware

STANDARD_INPUT = "-"


class Source(NamedTuple):
    path: str
    content: bytes = b""
    problem: str | None = None  # why there is no content
    firmware: "Firmware | None" = None  # stands in for the content

    @property
    def name(self) -> str:
        return "<stdin>" if self.path == STANDARD_INPUT else self.path

    def compile(self, defines: dict[str, str], bound: int | None) -> Report:
        if self.firmware:
            return self.firmware.read()[0]
        if self.problem:
            return Report(reading.unreadable(self.problem), path=self.name)
        return Report(reading.read(self.content, defines, bound), path=self.name)


def find(paths: Iterable[str]) -> list[Source]:
    """In the order given, each folder sorted, and each file once. They are yet to be loaded."""
    found: dict[str, Source] = {}
    for path in paths:
        is_folder = path != STANDARD_INPUT and os.path.isdir(path)
        for source in _below(path) if is_folder else [Source(path)]:
            key = source.path if source.path == STANDARD_INPUT else os.path.abspath(source.path)
            found.setdefault(key, source)
    return list(found.values())


def as_firmware(given: Namespace, paths: list[str]) -> Source:
    from tickproof.cli.firmware import Firmware

    firmware = Firmware.given(given, paths)
    return Source(firmware.name, firmware=firmware)


def load(source: Source) -> Source:
    if source.problem or source.firmware:
        return source
    try:
        if source.path != STANDARD_INPUT:
            with open(source.path, "rb") as file:
                return source._replace(content=file.read(MOST_BYTES + 1))
        if sys.stdin is None:
            return source._replace(problem="standard input is closed")
        return source._replace(content=sys.stdin.buffer.read(MOST_BYTES + 1))
    except OSError as problem:
        if os.path.isdir(source.path):
            return source._replace(problem="this is a folder, and the command takes one file")
        return source._replace(problem=f"the file cannot be read: {reason(problem)}")


def replace_content(path: str, content: bytes, expected: bytes | None = None) -> None:
    """Leaves the file whole, old or new, with its permissions and the links to it.

    Raises OSError, also if the file no longer holds `expected`: someone has saved it in the meantime.
    """
    target = os.path.realpath(path)
    before = os.stat(target) if os.path.exists(target) else None
    if before and not stat.S_ISREG(before.st_mode):
        raise OSError(errno.EINVAL, "it is not a regular file")
    if before and not (before.st_mode & 0o222 and os.access(target, os.W_OK)):
        raise OSError(errno.EACCES, "it is read-only")

    temporary = os.path.join(os.path.dirname(target), f".tickproof-{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if before:
                _copy_rights(before, temporary)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if expected is not None and load(Source(target)).content != expected:
            raise OSError(errno.EAGAIN, "it was changed in the meantime")
        os.replace(temporary, target)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)


def reason(problem: OSError) -> str:
    text = problem.strerror or str(problem)
    return text[:1].lower() + text[1:]


def _copy_rights(original: os.stat_result, path: str) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # only root may give a file away
            os.chown(path, original.st_uid, original.st_gid)
    os.chmod(path, stat.S_IMODE(original.st_mode))


def _below(folder: str) -> list[Source]:
    sources = sorted(_walk(folder), key=lambda source: source.path.split(os.sep))
    return sources or [Source(folder, problem="there is no .tp file in this folder")]


def _walk(folder: str) -> Iterator[Source]:
    failures: list[OSError] = []
    for parent, _, names in os.walk(folder, onerror=failures.append):
        for name in names:
            path = os.path.join(parent, name)
            # `.#a.tp` is Emacs's lock and `._a.tp` macOS's metadata. Reading a pipe could wait forever.
            is_special = name.startswith((".#", "._")) or (os.path.exists(path) and not os.path.isfile(path))
            if name.lower().endswith(".tp") and not is_special:
                yield Source(path)
    for failure in failures:
        yield Source(failure.filename, problem=f"the folder cannot be read: {reason(failure)}")
