"""What is known of a value: a constant, or the things that it may point to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple

from tickproof.firmware.code.types import BITS, UNKNOWN, Type
from tickproof.firmware.code.unit import Declared
from tickproof.firmware.places import Place

ANY = "*"  # an index that is not constant
Path = tuple[str | int, ...]


@dataclass(eq=False)
class Variable:
    name: str
    type: Type
    is_shared: bool
    is_constant: bool = False
    is_allocated: bool = False
    is_implied: bool = False  # no file declares it
    is_lent: bool = False  # another thread can reach it, but it may stand for many locals or allocations
    is_pointed_at: bool = False  # its address is kept in memory


class Cell(NamedTuple):
    """A variable, or a field or an element of one."""

    variable: Variable
    path: Path = ()

    @property
    def type(self) -> Type:
        found = self.variable.type
        for step in self.path:
            if found.kind == "array":
                found = found.element or UNKNOWN
            elif found.kind != "system":
                found = found.members.fields.get(str(step), UNKNOWN)
        return found

    @property
    def name(self) -> str:
        steps = [
            f"[{step}]" if isinstance(step, int) else "[]" if step == ANY else f".{step}"
            for step in self.path
            if step != BITS
        ]
        return self.variable.name + "".join(steps).removesuffix("[]")

    def at(self, step: str | int) -> Cell:
        return Cell(self.variable, (*self.path, step)) if len(self.path) < 8 else self

    def moved(self, stride: Type | None = None) -> Cell:
        """After arithmetic on a pointer to it, which has that type as its element."""
        if not self.path or self.path[-1] == ANY:
            return self
        if isinstance(self.path[-1], int):
            return Cell(self.variable, (*self.path[:-1], ANY))
        leaves_field = stride is not None and (stride.kind, stride.size) == (self.type.kind, self.type.size)
        return Cell(self.variable, self.path[:-1]) if leaves_field else self

    def outside_unions(self) -> Cell:
        """The members of a union are one variable."""
        for depth, step in enumerate(self.path if self.variable.type.holds_unions else ()):
            owner = Cell(self.variable, self.path[:depth])
            if owner.type.kind == "union":
                return owner
            if first := owner.type.members.overlaid.get(str(step)):
                return owner.at(first)
        return self

    def region(self) -> Cell:
        """All that a function may reach with a pointer to it."""
        is_element = bool(self.path) and (isinstance(self.path[-1], int) or self.path[-1] == ANY)
        return Cell(self.variable, self.path[:-1]) if is_element else self


def overlap(one: Path, other: Path) -> bool:
    return (
        not (one and other)
        or one == other
        or all(a == b or ANY in (a, b) for a, b in zip(one, other, strict=False))
    )


class Handle(NamedTuple):
    """A mutex, a queue or a task, known by the variable that first held it, or else by where it was made."""

    home: Cell | Place

    @property
    def name(self) -> str:
        return self.home.name if isinstance(self.home, Cell) else self.home.brief


class Guard(NamedTuple):
    """A `line` is one interrupt that is off. A mutex is `tried` until the code tests whether it got it."""

    kind: Literal["critical", "exclusive", "mutex", "line", "tried"]
    key: Handle | str | int | None = None


Guards = tuple[Guard, ...]
CRITICAL, EXCLUSIVE = Guard("critical"), Guard("exclusive")


def common(one: Guards, other: Guards) -> Guards:
    if one == other:
        return one
    left, kept = list(other), []
    for guard in one:
        if guard in left:
            left.remove(guard)
            kept.append(guard)
    return tuple(kept)


class Attempt(NamedTuple):
    """The result of taking a mutex with a timeout."""

    mutex: Handle
    success: int
    failure: int


class Record(NamedTuple):
    """The value of a struct or of an array."""

    entries: tuple[tuple[Path, Targets], ...]


@dataclass(frozen=True)
class Alias:
    """The result of a call that gives a reference."""

    targets: Targets


WILD, CLOCK, HARDWARE = "<anything>", "<clock>", "<hardware>"
SYSTEM_OWNED = "<system>"  # what is read from hardware or from a library's handle
UNMASKED = "<unmasked>"  # the state of the interrupts, saved while they were on
VARYING = CLOCK, SYSTEM_OWNED, UNMASKED  # all other strings are constants
_ADDRESSES = ("<text>", "<local>")  # of what no other thread can write
Target = Cell | Declared | Handle | str | int
Targets = frozenset[Target]
# A string is a name that no file defines, such as that of an interrupt. None is unknown.
Value = int | str | Targets | Attempt | Record | Alias | None
NOTHING: Targets = frozenset()


def either(one: Value, other: Value) -> Value:
    if one == other:
        return one
    if isinstance(one, Record) and isinstance(other, Record):
        return Record(tuple(dict.fromkeys(one.entries + other.entries)))
    if isinstance(one, Alias) or isinstance(other, Alias):
        return Alias(pointees(one) | pointees(other))
    if isinstance(one, frozenset | Record) or isinstance(other, frozenset | Record):
        return pointees(one) | pointees(other) or (HARDWARE if one or other else NOTHING)
    are_fixed = all(isinstance(each, int | str) and each not in VARYING for each in (one, other))
    return HARDWARE if are_fixed and (isinstance(one, str) or isinstance(other, str)) else None


def any_of(values: Iterable[Value]) -> Value:
    listed = list(values)
    return reduce(either, listed) if listed else None


def converted(value: Value, found: Type) -> Value:
    if value == SYSTEM_OWNED and found.element and found.element.kind != "system":
        return None  # it is the user's own data, which the system has kept
    return found.converted(value) if isinstance(value, int) else value


def line_of(value: Value) -> str | int | None:
    """The number or the name of an interrupt, if it is certain."""
    return value if isinstance(value, int) or (isinstance(value, str) and not value.startswith("<")) else None


def pointees(value: Value) -> Targets:
    """A number or an unknown name is null, or the address of hardware."""
    if isinstance(value, Alias):
        return value.targets
    if isinstance(value, Record):
        return NOTHING.union(*(targets for _, targets in value.entries))
    return value if isinstance(value, frozenset) else frozenset([WILD]) if value is None else NOTHING


def cells_in(value: Value) -> list[Cell]:
    cells = [
        each for each in (value if type(value) is frozenset else pointees(value)) if isinstance(each, Cell)
    ]
    return sorted(cells, key=lambda cell: cell.name) if len(cells) > 1 else cells


def functions_in(value: Value) -> list[Declared]:
    found = (each for each in pointees(value) if isinstance(each, Declared))
    return sorted(found, key=lambda each: (each.name, each.node.start_byte))


def moved(value: Value, stride: Type | None = None) -> Value:
    if not isinstance(value, frozenset):
        is_fixed = isinstance(value, str) or (isinstance(value, int) and value != 0)
        return HARDWARE if value in _ADDRESSES or (stride and is_fixed) else None
    return frozenset([each.moved(stride) if isinstance(each, Cell) else each for each in value])


def may_be(value: Value, handle: object) -> bool:
    if not isinstance(value, frozenset) or not value or WILD in value:
        return True
    homes = [each.home if isinstance(each, Handle) else each for each in value]
    home = handle.home if isinstance(handle, Handle) else None
    return any(
        each == home
        or (
            isinstance(each, Cell)
            and isinstance(home, Cell)
            and each.variable is home.variable
            and overlap(each.path, home.path)
        )
        for each in homes
    )


def handle_of(value: Value) -> Handle | None:
    """If it is certain which one is meant."""
    if not isinstance(value, frozenset) or len(value) != 1:
        return None
    (only,) = value
    handle = Handle(only) if isinstance(only, Cell) else only
    if not isinstance(handle, Handle) or (isinstance(handle.home, Cell) and ANY in handle.home.path):
        return None
    return handle
