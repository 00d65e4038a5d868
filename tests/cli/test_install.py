"""What `pip install` gives works outside the checkout, with only the declared dependencies. No network."""

import subprocess
import sys
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from tests.cli.support import BROKEN, ROOT, check_json, tickproof

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


def link_requirements(distribution, site):
    for requirement in map(Requirement, distribution.requires or []):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            needed = metadata.distribution(requirement.name)
            for name in {file.parts[0] for file in needed.files} - {"..", "__pycache__"}:
                if not (site / name).exists():
                    (site / name).symlink_to(needed.locate_file(name))
            link_requirements(needed, site)


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_an_installed_copy_runs(origin, tmp_path):
    site = tmp_path / "site"
    subprocess.run(
        [*PIP, "install", *OFFLINE, "--no-compile", "--target", site, origin(tmp_path)], check=True
    )
    link_requirements(next(metadata.distributions(name="tickproof", path=[str(site)])), site)
    # -S hides this environment's packages, and the checkout with them.
    command = [sys.executable, "-S", site / "bin" / "tickproof"]
    installed = {"command": command, "cwd": tmp_path, "PYTHONPATH": str(site)}

    code, [file] = check_json("-", "--engine", "smt", stdin=BROKEN, **installed)
    assert (code, file["assertions"][0]["status"]) == (1, "violated")
    assert tickproof("timeline", "-", "-o", "a.html", stdin=BROKEN, **installed).returncode == 1
    assert "l22" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert tickproof("lsp", "--stdio", **installed).err == ""
    assert (site / "tickproof" / "py.typed").exists()
    # pip uninstalls only what it installed, and bytecode.
    recorded = {
        site / file for file in next(metadata.distributions(name="tickproof", path=[str(site)])).files
    }
    present = {path for path in (site / "tickproof").rglob("*") if path.is_file() and path.suffix != ".pyc"}
    assert site / "tickproof" / "syntax" / "tp.lark.json" in present and present <= recorded
