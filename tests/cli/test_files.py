"""A file is replaced whole or not at all."""

import errno
import os

import pytest

from tests.cli.support import save
from tickproof.cli.files import replace_content


def test_permissions_and_links_are_kept(tmp_path):
    path = save(tmp_path, "real/a.tp", "old")
    path.chmod(0o640)
    link = tmp_path / "link.tp"
    link.symlink_to(path)
    replace_content(str(link), b"new", b"old")
    assert (link.is_symlink(), path.read_bytes(), path.stat().st_mode & 0o777) == (True, b"new", 0o640)
    assert os.listdir(path.parent) == ["a.tp"]


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_write_that_is_cut_off_leaves_the_old_file_and_no_other(fault, tmp_path, monkeypatch):
    def fail(descriptor):
        raise fault

    path = save(tmp_path, "a.tp", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(fault)):
        replace_content(str(path), b"new")
    assert (path.read_bytes(), os.listdir(tmp_path)) == (b"old", ["a.tp"])


def test_a_save_made_during_the_work_is_not_overwritten(tmp_path):
    path = save(tmp_path, "a.tp", "edited")
    with pytest.raises(OSError, match="changed in the meantime"):
        replace_content(str(path), b"new", b"old")
    assert path.read_bytes() == b"edited"


def test_a_read_only_file_is_not_replaced(tmp_path):
    path = save(tmp_path, "a.tp", "old")
    path.chmod(0o444)
    with pytest.raises(OSError, match="read-only"):
        replace_content(str(path), b"new")
    assert path.read_bytes() == b"old"


def test_a_pipe_is_not_replaced_by_a_file(tmp_path):
    os.mkfifo(tmp_path / "a.svg")
    with pytest.raises(OSError, match="not a regular file"):
        replace_content(str(tmp_path / "a.svg"), b"new")
    assert (tmp_path / "a.svg").is_fifo()
