"""The wheel, which the .vsix also carries, holds the files that are not code."""

import zipfile

from tests.cli.support import ROOT
from tests.cli.test_install import wheel


def test_the_wheel_has_every_data_file(tmp_path):
    package = ROOT / "server"
    files = (path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    data = {path.relative_to(package).as_posix() for path in files if path.suffix != ".py"}
    assert "tickproof/firmware/systems/freertos.toml" in data
    with zipfile.ZipFile(wheel(tmp_path)) as archive:
        assert data <= set(archive.namelist())
