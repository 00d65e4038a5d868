"""The `tickproof` section of the client's configuration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from tickproof.engine.options import Options

SECTION = "tickproof"
_LONGEST_TIMEOUT = 1_000_000


@dataclass(frozen=True)
class Settings:
    check_on: Literal["save", "change"] = "save"
    timeout: float = Options.timeout
    bound: int | None = None
    inlay_hints: bool = True
    firmware: tuple[str, ...] = ()
    firmware_defines: tuple[tuple[str, str | int], ...] = ()
    firmware_word_size: int | None = None

    @property
    def options(self) -> Options:
        return Options(bound=self.bound, timeout=self.timeout)


class _Rule(NamedTuple):
    field: str
    accepts: Callable[[Any], bool]
    wanted: str
    convert: Callable[[Any], Any] = lambda value: value


_RULES = {
    "checkOn": _Rule("check_on", lambda value: value in ("save", "change"), '"save" or "change"'),
    "timeout": _Rule(
        "timeout",
        lambda value: type(value) in (int, float) and 0 < value <= _LONGEST_TIMEOUT,
        f"a number of seconds above 0 and at most {_LONGEST_TIMEOUT:,}",
    ),
    "bound": _Rule("bound", lambda value: type(value) is int and value > 0, "a whole number from 1, or null"),
    "inlayHints": _Rule("inlay_hints", lambda value: type(value) is bool, "true or false"),
    "firmware": _Rule(
        "firmware",
        lambda value: (
            type(value) is str or (type(value) is list and all(type(each) is str for each in value))
        ),
        "a list of files and folders",
        lambda value: tuple(
            [each for each in ([value] if type(value) is str else value) if each and "\0" not in each]
        ),
    ),
    "firmwareDefines": _Rule(
        "firmware_defines",
        lambda value: type(value) is dict and all(type(each) in (str, int) for each in value.values()),
        "an object from the names of macros to their values",
        lambda value: tuple(value.items()),
    ),
    "firmwareWordSize": _Rule(
        "firmware_word_size", lambda value: type(value) is int and value in (1, 2, 4, 8), "1, 2, 4, 8 or null"
    ),
}


def read_settings(*sections: Mapping[str, Any]) -> tuple[Settings, list[str]]:
    """Later sections win, and null is the default. Also gives a message for each value that is no good."""
    values = {name: value for section in sections for name, value in section.items()}
    fields, problems = {}, []
    for name, rule in _RULES.items():
        if (value := values.get(name)) is None:
            continue
        if rule.accepts(value):
            fields[rule.field] = rule.convert(value)
        else:
            problems.append(f"The setting {SECTION}.{name} must be {rule.wanted}. The default is used.")
    return Settings(**fields), problems
