"""Whether what has happened to a file calls for another check. All paths are real ones."""

import os
from collections.abc import Mapping
from typing import Literal

from tickproof.firmware import limits
from tickproof.firmware.text.sources import HEADERS, is_description, is_source, suffix
from tickproof.workers.firmware import Checked, FirmwareJob, digest, is_within

# "shown" is a new text in the editor.
Change = Literal["shown", "closed", "created", "changed", "deleted"]


def matters(path: str, change: Change, job: FirmwareJob, checked: Checked, shown: bytes | None) -> bool:
    """`shown` is the digest of the editor's text, if it has one."""
    read = checked.files
    if path not in read:
        return _may_add(path, change, job) or (change == "deleted" and _held(path, job, read))
    if change == "shown":
        return shown != read[path]
    if checked.report.document.program is None and change in ("created", "changed"):
        # A reading that is refused early leaves the digests of the one before.
        return change == "created" or shown is None or shown != read[path]
    saved = _saved(path)
    # Unsaved edits wait for their save. A text that the editor has loaded again does not.
    return saved != read[path] and (None in (saved, shown) or saved == shown)


def _may_add(path: str, change: Change, job: FirmwareJob) -> bool:
    if change == "created" and (suffix(path) in HEADERS or (os.path.isdir(path) and _leads_to(path, job))):
        return True  # a header that was missing may lie beside the files that are named
    if change in ("closed", "deleted") or not job.names(path):
        return False
    return is_source(path) or is_description(path) or (change == "created" and _has_sources(path))


def _has_sources(folder: str) -> bool:
    return any(any(map(is_source, names)) for _, _, names in os.walk(folder))


def _leads_to(folder: str, job: FirmwareJob) -> bool:
    return any(is_within(os.path.realpath(each), folder) for each in job.request.paths)


def _held(folder: str, job: FirmwareJob, read: Mapping[str, bytes]) -> bool:
    return _leads_to(folder, job) or any(is_within(each, folder) for each in read)


def _saved(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            return digest(file.read(limits.FILE_BYTES + 1))
    except OSError:
        return None
