"""What a user can see of whichever Tickproof is importable, as plain data."""

import argparse
import contextlib
import inspect
import io
import json
import subprocess
import sys
from unittest.mock import patch

import tickproof
from tickproof.cli import arguments
from tickproof.lsp.settings import read_settings

_MAPS = ("binding", "initial_values")  # their keys are the program's own names


def meaning(text):
    """The answers that follow from the text alone. A witness is one of many, so it is left out."""
    row = tickproof.to_dict(tickproof.check(text, timeout=250))

    def place(each):
        return f"{each['thread']}:{each['line']}:{each['label']}"

    return {
        "status": row["status"],
        "tick_ns": row["tick_ns"],
        "checks": [
            [each["kind"], each["name"], each["line"], each["thread"], each["status"]]
            for each in row["assertions"] + row["divisions"]
        ],
        "conflicts": sorted(
            [each["variable"], sorted(statement["line"] for statement in each["statements"])]
            for each in row["conflicts"]
        ),
        "holes": row["holes"] and sum(each["value"] or 0 for each in row["holes"]["values"]),
        "exact": {
            **{
                f"range {number}": [each["range"]["least"], each["range"]["greatest"]]
                for number, each in enumerate(row["assertions"])
                if each["range"] and each["range"]["exact"]
            },
            **{
                f"response {place(each)}": [each["best"], each["worst"]]
                for each in row["responses"]
                if each["exact"]
            },
            **{
                f"window {place(each)}{each['iteration']}": [each["earliest_end"], each["latest_end"]]
                for each in row["statements"]
                if each["exact"] and max(each["iteration"], default=1) <= 2
            },
        },
    }


def run(words, files, folder):
    """The exit code, and the fields of the output if that is JSON."""
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    command = [sys.executable, "-m", "tickproof", *words]
    done = subprocess.run(command, cwd=folder, input=files["safe.tp"].encode(), capture_output=True)
    return {
        "exit": done.returncode,
        "fields": sorted(fields(json.loads(done.stdout))) if "json" in words else [],
    }


def fields(data, path=""):
    """Each path to a value, with its type: `.files[].status: str`."""
    found = {f"{path}: {type(data).__name__}"} if data is not None else {path}
    if isinstance(data, list):
        return found.union(*(fields(each, f"{path}[]") for each in data))
    if isinstance(data, dict) and not path.endswith((*_MAPS, "[].values")):
        return found.union(
            *(fields(value, f"{path}.{key}") | {f"{path}.{key}"} for key, value in data.items())
        )
    return found


def options():
    """By command and flag: its choices, and its default."""
    with (
        patch.object(
            argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
        ) as parse,
        contextlib.suppress(SystemExit),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        arguments.parse([])
    [commands] = [each for each in parse.call_args.args[0]._actions if each.dest == "command"]
    return {
        f"{name} {flag}": {"choices": list(action.choices or ()), "default": action.default}
        for name, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings
    }


def settings(root):
    """The extension's settings and commands, and what the server makes of each setting."""
    offered = json.loads((root / "vscode-client" / "package.json").read_text(encoding="utf-8"))["contributes"]
    given, problems = read_settings({"checkOn": "change", "timeout": 5, "bound": 7, "inlayHints": False})
    return {
        "server": [given.check_on, given.timeout, given.bound, given.inlay_hints, problems],
        **{each["command"]: "command" for each in offered["commands"]},
        **{
            name: [setting.get("type"), setting["default"], setting.get("enum")]
            for name, setting in offered["configuration"]["properties"].items()
        },
    }


def python_api():
    report = tickproof.check(
        "thread t { a: @2 skip; } assert end(a) < N; const N = 9;", defines={"N": 1}, path="p"
    )
    [diagnostic] = report.diagnostics
    return {
        **{name: type(getattr(tickproof, name)).__name__ for name in tickproof.__all__},
        **{
            f"{function.__name__}({name})": [parameter.kind.name, repr(parameter.default)]
            for function in (tickproof.check, tickproof.to_dict, tickproof.to_text)
            for name, parameter in inspect.signature(function).parameters.items()
        },
        "report": [report.status, report.path, type(report.diagnostics).__name__],
        "diagnostic": [diagnostic.code, diagnostic.severity, type(diagnostic.message).__name__],
        "to_text(…)": type(tickproof.to_text(report)).__name__,
    }
