"""What pointers may hold at any time, and what else one pass over the program learns for the next."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from tickproof.firmware.code.types import Type
from tickproof.firmware.code.unit import Declared, Scope, Unit
from tickproof.firmware.follow.effects import Summary
from tickproof.firmware.follow.values import (
    ANY,
    HARDWARE,
    NOTHING,
    WILD,
    Cell,
    Handle,
    Path,
    Record,
    Targets,
    Value,
    Variable,
    either,
    overlap,
    pointees,
)
from tickproof.firmware.places import Place


@dataclass(eq=False)
class Local:
    """Its value is followed along each path, unless it is in memory, or stands for `cells`."""

    name: str
    type: Type
    cells: Targets | None = None


class Closure(NamedTuple):
    """What a lambda may find in the locals around it."""

    this: Targets | None
    names: dict[str, tuple[Type, Targets | None, Value]]


class Made(NamedTuple):
    kind: str
    capacity: int | None
    initial: int | None


class Memory:
    def __init__(self) -> None:
        self.variables: dict[object, Variable] = {}
        self.globals: dict[tuple[str, Unit, Scope], Cell | Value] = {}  # what each name stands for
        self.lambdas: dict[object, Declared] = {}
        self.closures: dict[Declared, Closure] = {}
        self.in_memory: dict[Declared, frozenset[str]] = {}  # the locals that something refers to
        self.handler_priorities: dict[str | int, set[int | None]] = {}
        self.reprioritised: set[Handle | None] = set()  # tasks; None is any
        self.spares_urgent = False  # some critical section leaves the most urgent interrupts on
        self.receivers: dict[Declared, Targets] = {}  # the objects on which a library may call each method
        self.handed_over: set[Handle] = set()  # to a thread as it is made
        self.sets_own_priority = False  # some task does
        self.masks_lines = False  # some thread turns a single interrupt off
        self.made: dict[Handle, Made] = {}
        self.signalled: set[Handle] = set()  # semaphores that a thread gives without having taken them
        self.clocks: set[Variable] = set()  # that a thread sleeps until
        self.given_back: dict[Handle, bool] = {}  # of the semaphores that are taken for locks
        self.exposed: set[Handle] = set()  # to code that was not read
        self._contents: dict[Variable, dict[Path, Targets]] = {}
        self.summaries: dict[object, Summary] = {}
        self.contexts: dict[Declared, dict[object, bool]] = {}  # their keys, with whether each is active
        self.reader: Summary | None = None  # that is being made
        self.is_stale = False  # something has changed since this pass relied on it
        self._readers: dict[object, dict[Path, set[Summary | None]]] = defaultdict(lambda: defaultdict(set))

    def begin(self) -> None:
        """A pass follows again only the functions whose pointers have changed, and their callers."""
        self.is_stale = False
        known: dict[Summary, bool] = {}

        def is_stale(summary: Summary) -> bool:
            if summary not in known:
                known[summary] = summary.is_stale or any(map(is_stale, summary.callees))
            return known[summary]

        self.summaries = {key: each for key, each in self.summaries.items() if not is_stale(each)}

    def rely_on(self, subject: object, path: Path = ()) -> None:
        self._readers[subject][path].add(self.reader)

    def change(self, subject: object, path: Path = ()) -> None:
        readers = self._readers.get(subject, {})
        for each in [each for each in readers if overlap(path, each)]:
            self.is_stale = True
            for reader in filter(None, readers.pop(each)):
                reader.is_stale = True

    def make(self, handle: Handle, made: Made) -> None:
        if handle not in self.made:
            self.made[handle] = made
            self.change(handle)

    def keep_in_memory(self, function: Declared, name: str) -> None:
        if name not in (names := self.in_memory.get(function, frozenset())):
            self.in_memory[function] = names | {name}
            self.change(function)

    def enclose(self, function: Declared, closure: Closure) -> None:
        """One lambda may be made with different values."""
        known = self.closures.get(function, closure)
        names = dict(known.names)
        for name, (found, cells, value) in closure.names.items():
            _, old_cells, old = names.get(name, (found, cells, value))
            names[name] = found, cells and cells | (old_cells or NOTHING), either(old, value)
        self.closures[function] = Closure(closure.this and closure.this | (known.this or NOTHING), names)
        if self.closures[function] != known:
            self.change(function)

    def add_receiver(self, method: Declared, cell: Cell) -> None:
        if cell not in (known := self.receivers.get(method, NOTHING)):
            self.receivers[method] = known | {cell}
            self.change((method, "this"))

    def signal(self, semaphore: Handle) -> None:
        if semaphore not in self.signalled:
            self.signalled.add(semaphore)
            self.change(semaphore)

    def end(self) -> None:
        """A semaphore that its taker never gives back is given by code that was not read."""
        for semaphore, is_given_back in self.given_back.items():
            if not is_given_back or semaphore in self.exposed:
                self.signal(semaphore)

    def is_clock(self, variable: Variable) -> bool:
        self.rely_on((variable, "clock"))
        return variable in self.clocks

    def add_clock(self, variable: Variable) -> None:
        if variable not in self.clocks:
            self.clocks.add(variable)
            self.change((variable, "clock"))

    def peek(self, cell: Cell) -> Targets:
        self.rely_on(cell.variable, cell.path)
        contents = self._contents.get(cell.variable)
        if not contents:
            return NOTHING
        return NOTHING.union(*(held for path, held in contents.items() if overlap(path, cell.path)))

    def is_given(self, cell: Cell) -> bool:
        """Whether just this cell was set. What an initializer leaves out is 0."""
        return ANY not in cell.path and cell.path in self._contents.get(cell.variable, ())

    def record(self, cell: Cell) -> Record:
        self.rely_on(cell.variable, cell.path)
        contents, depth = self._contents.get(cell.variable, {}), len(cell.path)
        return Record(
            tuple([(path[depth:], held) for path, held in contents.items() if overlap(path, cell.path)])
        )

    def store(self, cell: Cell, value: Value, keeps_numbers: bool = False) -> None:
        if isinstance(value, Record):
            for path, held in value.entries:
                kept = held if keeps_numbers else frozenset([t for t in held if not isinstance(t, int)])
                self._add(Cell(cell.variable, (*cell.path, *path)[:8]), kept)
        elif isinstance(value, frozenset):
            self._add(cell, value)
        elif keeps_numbers:
            self._add(cell, frozenset([value if isinstance(value, int | str) else WILD]))
        elif cell.type.kind == "pointer":
            self._add(
                cell, frozenset([HARDWARE]) if value and isinstance(value, int | str) else pointees(value)
            )

    def _add(self, cell: Cell, targets: Targets) -> None:
        if not cell.type.may_hold_an_address:
            targets = frozenset([each for each in targets if isinstance(each, int | str)])
        if not targets:
            return
        targets = frozenset(
            [self._housed(each, cell) if isinstance(each, Handle) else each for each in targets]
        )
        cell = cell.outside_unions()
        contents = self._contents.setdefault(cell.variable, {})
        held = contents.get(cell.path, NOTHING)
        if targets <= held:
            return
        contents[cell.path] = held | targets
        self.change(cell.variable, cell.path)
        for each in [each.variable for each in targets - held if isinstance(each, Cell)]:
            each.is_pointed_at = True
            if cell.variable.is_shared:
                self.share(each, cell.name, is_lent=cell.variable.is_lent or not each.is_allocated)

    def share(self, variable: Variable, holder: str, is_lent: bool) -> None:
        """Another thread can now reach it, and all that it points to."""
        if variable.is_shared:
            return
        variable.is_shared, variable.is_lent = True, is_lent
        variable.name = holder if variable.is_allocated and holder else variable.name
        self.change(variable)
        for path, held in list(self._contents.get(variable, {}).items()):
            for each in [each.variable for each in held if isinstance(each, Cell)]:
                self.share(each, Cell(variable, path).name, is_lent)

    def _housed(self, handle: Handle, cell: Cell) -> Handle:
        """One wrapper may make many mutexes, so the place where each is made does not tell them apart."""
        if not isinstance(handle.home, Place) or handle not in self.made or self.made[handle].kind == "task":
            return handle
        self.make(Handle(cell), self.made[handle])
        return Handle(cell)
