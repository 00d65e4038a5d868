import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
TEXT = """\
thread t1 { /* 😀😀😀 größer */ früh: @2 ß = 2; später: @2 ß += 2; }
thread t2 { sleep(2); /* 日本語 */ 読む: @2 j = ß; }
/* 😀 é */ assert später before 読む; // ü
"""


@pytest.mark.skipif(not shutil.which("nvim") and "CI" not in os.environ, reason="Neovim is not installed")
def test_the_documented_set_up_shows_diagnostics_and_hover_beside_non_ascii_text(tmp_path):
    manual = (HERE.parent.parent / "docs" / "editors.md").read_text(encoding="utf-8")
    (tmp_path / "init.lua").write_text(re.search(r"```lua\n(.*?)```", manual, re.DOTALL)[1])
    (tmp_path / "toy.tp").write_text(TEXT, encoding="utf-8")
    shutil.copy(HERE / "neovim.lua", tmp_path / "look.lua")
    homes = {f"XDG_{kind}_HOME": str(tmp_path / kind) for kind in ("CONFIG", "CACHE", "DATA", "STATE")}
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["nvim", "--headless", "-n", "-i", "NONE", "-u", "init.lua", "toy.tp", "-c", "luafile look.lua"]
    run = subprocess.run(
        command,
        cwd=tmp_path,
        env={**os.environ, **homes, "PATH": path},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=True,
    )
    seen = json.loads(run.stdout)
    assert "failure" not in seen, (seen, run.stderr)
    assert seen["underlined"] == {
        "order-violated": "assert später before 読む;",
        "conflict": "später: @2 ß += 2;",
    }
    assert "Earliest end 4, latest end 6" in seen["hover"] and "`später` of thread `t1`" in seen["hover"]
