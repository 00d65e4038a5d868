"""Checks the files in examples/ through the public API."""

from pathlib import Path

import pytest

import tickproof

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"

both_engines = pytest.mark.parametrize("engine", ["auto", "smt"])


def example(name):
    return (EXAMPLES / f"{name}.tp").read_text(encoding="utf-8")


def replaced(text, old, new):
    assert old in text
    return text.replace(old, new)


def check(text, engine="auto", **defines):
    # The timeout is one that even a loaded machine does not reach.
    return tickproof.to_dict(tickproof.check(text, defines=defines, engine=engine, timeout=240))


def statuses(result, kind="assert"):
    return [row["status"] for row in result["assertions"] if row["kind"] == kind]


def named(result, name):
    [row] = (row for row in result["assertions"] if row["name"] == name)
    return row


def ends(result, label):
    """The window of each instance, which must be exact."""
    rows = [row for row in result["statements"] if row["label"] == label]
    assert all(row["exact"] for row in rows)
    return [(row["earliest_end"], row["latest_end"]) for row in rows]


def conflicts(result):
    return {(row["variable"], *(each["label"] for each in row["statements"])) for row in result["conflicts"]}


def responses(result):
    assert all(row["exact"] for row in result["responses"])
    return {row["thread"]: (row["best"], row["worst"]) for row in result["responses"]}
