"""What each system's calls mean. The facts stand in the TOML files here, and in the user's own."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields
from fnmatch import translate
from functools import cache
from importlib.resources import files
from typing import Any, Literal, TypeVar

from tickproof.firmware.places import Place, Refusal, SourceFile

_ORDER = ("c", "cortex-m", "freertos", "cmsis-rtos", "zephyr", "arduino", "avr", "esp32")  # later ones win
_ACTIONS = """
    nothing plain atomic hardware same allocate clock extra thread handler callback start exit
    reprioritise set-priority disturb stop
    sleep busy sleep-until yield block create lock unlock wait-unlocked take give
    mask unmask get-mask set-mask unmask-all suspend resume mask-line unmask-line
"""
_CHOICES = {
    "does": _ACTIONS.split(),
    "unit": ["tick", "s", "ms", "us"],
    "rounding": ["none", "down", "up"],
    "kind": ["", "mutex", "semaphore", "queue", "notification", "task", "handler"],
}
Value = TypeVar("Value")


@dataclass(frozen=True)
class Meaning:
    """Of one call. A field that may be None is the position of an argument, from 0."""

    does: str = "plain"
    kind: str = ""
    object: int | None = None
    entry: int | None = None
    entry_field: str = ""
    arguments: tuple[int, ...] = ()
    argument_field: str = ""
    priority: int | None = None
    priority_field: str = ""
    default_priority: str = ""
    core: int | None = None
    handle: int | None = None
    line: int | None = None
    time: int | None = None
    unit: str = "tick"
    rounding: str = "none"
    success: int = 1
    capacity: int | None = None
    initial: int | None = None
    clears: int | None = None
    reads: tuple[int, ...] = ()
    writes: tuple[int, ...] = ()
    keeps: tuple[int, ...] = ()
    changes: tuple[int, ...] = ()
    group: str = ""
    arms: str = ""
    scoped: bool = False
    once: bool = False
    spares_urgent: bool = False


@dataclass(frozen=True)
class System:
    name: str = ""
    signs: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    yields_to: tuple[str, ...] = ()
    macros: str = ""
    defaults: str = ""
    configuration: str = ""
    own_files: tuple[str, ...] = ()
    own_functions: tuple[str, ...] = ()
    entries: tuple[str, ...] = ()
    set_ups: tuple[str, ...] = ()
    handlers: tuple[str, ...] = ()
    not_handlers: tuple[str, ...] = ()
    callbacks: tuple[str, ...] = ()
    not_callbacks: tuple[str, ...] = ()
    registers: tuple[str, ...] = ()
    safe_types: tuple[str, ...] = ()
    containers: tuple[str, ...] = ()
    settings: dict[str, str] = field(default_factory=dict)
    sizes: dict[str, int] = field(default_factory=dict)
    calls: dict[str, Meaning] = field(default_factory=dict)


class Patterns(dict[str, Value]):
    """Keys are names with `*` and `?`, several to a key. A whole name wins, and then the last pattern."""

    def __init__(self, entries: Iterable[tuple[str, Value]]) -> None:
        pairs = [(name, value) for names, value in entries for name in names.split()]
        super().__init__((name, value) for name, value in pairs if not _is_pattern(name))
        self._wild = [(re.compile(translate(name)), value) for name, value in pairs if _is_pattern(name)][
            ::-1
        ]
        self._found: dict[str, Value | None] = {}

    def match(self, name: str) -> Value | None:
        if name in self:
            return self[name]
        if name not in self._found:
            self._found[name] = next((value for pattern, value in self._wild if pattern.match(name)), None)
        return self._found[name]


def _is_pattern(name: str) -> bool:
    return len(name) > 1 and not set(name).isdisjoint("*?[")


class Platform:
    """The systems that a program uses, taken together."""

    def __init__(self, built_in: Sequence[System], own: Sequence[System], word_size: int | None) -> None:
        if word_size and word_size > 2:
            built_in = [
                _without_sizes(each) if each.settings.get("word") == "1" else each for each in built_in
            ]
        self.systems = [*built_in, *own]
        self.settings = {name: value for each in self.systems for name, value in each.settings.items()}
        self.word = word_size or int(self.settings["word"])
        self.calls = Patterns(pair for each in self.systems for pair in each.calls.items())
        self.own_calls = Patterns(pair for each in own for pair in each.calls.items())
        self.handlers, self.not_handlers = self._listed("handlers"), self._listed("not_handlers")
        self.callbacks, self.own_files = self._listed("callbacks"), self._listed("own_files")
        self.own_functions, self.set_ups = self._listed("own_functions"), self._listed("set_ups")
        self.entries = [name for each in reversed(self.systems) for name in each.entries]
        self._safe, self._containers = self._listed("safe_types"), self._listed("containers")
        self.own_safe_types = Patterns((names, True) for each in own for names in each.safe_types)
        self.not_callbacks = self._listed("not_callbacks")
        self.registers = self._listed("registers")
        self._sizes = Patterns(pair for each in self.systems for pair in each.sizes.items())

    def size_of(self, name: str) -> int | None:
        return self._sizes.match(name.replace(" ", "_"))

    def kind_of(self, name: str) -> Literal["system", "container"] | None:
        return "system" if self._safe.match(name) else "container" if self._containers.match(name) else None

    def _listed(self, key: str) -> Patterns[bool]:
        return Patterns((names, True) for each in self.systems for names in getattr(each, key))


def _without_sizes(system: System) -> System:
    return System(**{**vars(system), "sizes": {}})


def detect(texts: Sequence[str]) -> list[System]:
    """The systems whose signs stand in one of the texts, and those that they need."""
    systems = _built_in()
    found = {
        key
        for key, system in systems.items()
        if not system.signs or any(re.search(sign, text) for sign in system.signs for text in texts)
    }
    found -= {key for key in found if found.intersection(systems[key].yields_to)}
    found |= {needed for key in found for needed in systems[key].needs}
    return [system for key, system in systems.items() if key in found]


@cache
def _built_in() -> dict[str, System]:
    folder = files(__name__)
    return {key: read_system(SourceFile(key, (folder / f"{key}.toml").read_text("utf-8"))) for key in _ORDER}


def read_system(file: SourceFile) -> System:
    try:
        table = tomllib.loads(file.text)
        given = _checked(System, table, "")
        for key, kind in (("settings", str), ("sizes", int), ("calls", dict)):
            for name, value in table.get(key, {}).items():
                if type(value) is not kind:
                    raise ValueError(f"`{name}` in `{key}` must be {_KINDS[kind]}")
        calls = table.get("calls", {}).items()
        given["calls"] = {name: Meaning(**_checked(Meaning, each, f" of `{name}`")) for name, each in calls}
        if not given.get("settings", {}).get("word", "1").isdecimal():
            raise ValueError("`word` in `settings` must be a number of bytes")
        return System(**given)
    except (ValueError, RecursionError) as problem:
        raise Refusal("description", str(problem), _place_of(str(problem), file)) from None


_KINDS = {str: "a string", int: "a whole number", bool: "true or false", dict: "a table", list: "a list"}


def _checked(shape: type[System] | type[Meaning], table: dict[str, Any], owner: str) -> dict[str, Any]:
    defaults = {each.name: getattr(shape(), each.name) for each in fields(shape)}
    for key, value in table.items():
        if key not in defaults:
            raise ValueError(f"there is no key `{key}`{owner}; the keys are {', '.join(defaults)}")
        kind: type = {tuple: list, type(None): int}.get(type(defaults[key]), type(defaults[key]))
        item = int if shape is Meaning else str
        if type(value) is not kind or (
            isinstance(value, list) and any(type(each) is not item for each in value)
        ):
            each = f", each {_KINDS[item]}" if kind is list else ""
            raise ValueError(f"`{key}`{owner} must be {_KINDS[kind]}{each}")
        if shape is Meaning and value not in _CHOICES.get(key, [value]):
            raise ValueError(f"`{key}`{owner} must be one of {', '.join(filter(None, _CHOICES[key]))}")
    return {key: tuple(value) if isinstance(value, list) else value for key, value in table.items()}


def _place_of(message: str, file: SourceFile) -> Place:
    if line := re.search(r"at line (\d+)", message):
        start = file.lines.starts[min(int(line[1]), len(file.lines.starts)) - 1]
        return Place(file, start, start + 1)
    word = (re.findall("`(.*?)`", message) or [""])[-1]
    start = max(file.text.find(word), 0)
    return Place(file, start, start + len(word))
