"""Records a release, from a checkout of it. A record is never edited or made again.

PYTHONPATH=CHECKOUT/server python -m tests.promises.record CHECKOUT NAME
"""

import json
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import tickproof
from tests.cli.support import BROKEN, INVALID, SAFE
from tests.promises import observe

HERE = Path(__file__).parent
FILES = {
    "safe.tp": "const N = 1;\n" + SAFE,
    "broken.tp": BROKEN,
    "invalid.tp": INVALID,
    "holes.tp": "thread t { every 9us offset ? times 2 { a: @1us skip; } } assert end(a)-start(a) <= 1us;",
    "values.tp": "var y;\nthread t { @1 x = f() / y; }\nensure x != 1;\n",
    "endless.tp": "thread t { every 5 { a: @1..2 skip; } }\nassert end(a[k]) <= 20;\n",
    "vacuous.tp": "thread t { loop 2 { a: @1 skip; } }\nassert a[k] before a[k+5];\n",
}
COMMANDS = [
    "--version",
    "check",
    "check missing.tp",
    "check - -D N=2 --timeout 100",
    "check safe.tp -D M=2",
    "check safe.tp --bound 2 --format json",
    "check vacuous.tp",
    "check broken.tp --engine smt --format sarif",
    "check broken.tp holes.tp values.tp endless.tp --format json",
    "check . --format json",
    "fix broken.tp",
    "fix holes.tp --write",
    "slack safe.tp --format json",
    "slack broken.tp",
    "timeline safe.tp -o out.svg",
    "timeline broken.tp --output out.html",
    "fmt holes.tp --check",
    "fmt holes.tp",
    "export safe.tp",
    "export safe.tp --encoding rounds",
]


def programs(root):
    for path in [*sorted(root.glob("examples/*.tp")), HERE / "names.tp"]:
        yield path.name, path.read_text(encoding="utf-8")
    manual = (root / "docs" / "language.md").read_text(encoding="utf-8")
    for number, text in enumerate(re.findall(r"^```tp\n(.*?)^```", manual, re.DOTALL | re.MULTILINE), 1):
        yield f"language.md {number}", text


def run(command):
    with TemporaryDirectory() as folder:
        return observe.run(command.split(), FILES, Path(folder))


def main(root, name):
    assert Path(tickproof.__file__).is_relative_to(root), "put the checkout's server/ on PYTHONPATH"
    sections = {
        "programs": {key: {"text": text, **observe.meaning(text)} for key, text in programs(root)},
        "files": FILES,
        "commands": {command: run(command) for command in COMMANDS},
        "options": observe.options(),
        "settings": observe.settings(root),
        "python": observe.python_api(),
    }
    blocks = (
        f'"{title}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "\n}"
        for title, rows in sections.items()
    )
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2])
