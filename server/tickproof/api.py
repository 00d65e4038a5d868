"""The Python API. Only the names that `tickproof` itself exports are public."""

from collections.abc import Mapping
from typing import Any, Literal

from tickproof.engine.checker import Checker
from tickproof.engine.options import InternalError, Options
from tickproof.render.data import file_row
from tickproof.render.text.page import page
from tickproof.render.text.style import Style
from tickproof.report.reading import read
from tickproof.report.report import Report

__all__ = ["InternalError", "Report", "check", "to_dict", "to_text"]


def check(
    source: str | bytes,
    *,
    defines: Mapping[str, int | str] | None = None,
    bound: int | None = None,
    timeout: float = Options.timeout,
    engine: Literal["auto", "smt"] = "auto",
    path: str = "<text>",
) -> Report:
    """Checks the text of a .tp file, or its bytes. A text with errors gives a Report that is `invalid`.

    The options are those of `tickproof check`. `path` only names the text in the output.
    """
    if not isinstance(source, str | bytes):
        raise TypeError(f"source must be the program's text or bytes, not {type(source).__name__}")
    if bound is not None and (type(bound) is not int or bound < 1):
        raise ValueError(f"bound must be a whole number from 1, not {bound!r}")
    if not timeout > 0:
        raise ValueError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    if engine not in ("auto", "smt"):
        raise ValueError(f"engine must be 'auto' or 'smt', not {engine!r}")

    document = read(source, {name: str(value) for name, value in (defines or {}).items()}, bound)
    if document.program is None:
        return Report(document, path=path)
    return Report(document, Checker().check(document.program, Options(bound, timeout, engine)), path)


def to_dict(report: Report) -> dict[str, Any]:
    """One of the `files` of `tickproof check --format json`."""
    return file_row(report)


def to_text(report: Report) -> str:
    """What `tickproof check` prints, with no colour and no search for a repair."""
    return page(report, Style())
