"""The state of a walk through the code. Expressions, calls and statements each add their part to it."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from tree_sitter import Node

from tickproof.firmware.code.types import Type
from tickproof.firmware.code.unit import Declared, Scope, Unit
from tickproof.firmware.follow.effects import Access, Choice, Edge, Effect, Notes, Work, throughout
from tickproof.firmware.follow.memory import Local, Memory
from tickproof.firmware.follow.values import (
    CRITICAL,
    HARDWARE,
    NOTHING,
    UNMASKED,
    Attempt,
    Guard,
    Guards,
    Targets,
    Value,
    Variable,
    any_of,
    common,
    either,
)
from tickproof.firmware.places import Gap, GapKind, Place
from tickproof.firmware.project import Project

_ADDRESSED = re.compile(rb"(?:(?<!&)&|Until\s*\()[\s(]*(\w+)\b(?![\s)]*(?:->|\[))")


class State(NamedTuple):
    guards: Guards
    values: dict[Local, Value]


class Jump(NamedTuple):
    kind: str  # "return", "break", "continue", "halt", or the label of a `goto` with its colon
    state: State
    value: Value = None


@dataclass
class Frame:
    unit: Unit
    scope: Scope
    function: Declared | None = None
    this: Targets | None = None
    names: dict[str, Local] = field(default_factory=dict)
    jumps: list[Jump] = field(default_factory=list)
    closers: list[Callable[[], object]] = field(default_factory=list)  # destructors, for the innermost block
    labels: dict[str, Guards] = field(default_factory=dict)  # what is held at each that has been passed
    addressed: frozenset[str] = frozenset()
    context: tuple[Variable, ...] = ()  # the shared variables that its arguments point to
    loops: int = 0  # how deep in them
    extra: Value = None  # any of the arguments that `...` stands for
    unresolved: set[str] = field(
        default_factory=set
    )  # mutexes that were taken but not told apart, as spelled
    copied: dict[str, frozenset[str]] = field(default_factory=dict)  # the locals that went into each local

    @classmethod
    def of(cls, function: Declared, this: Targets | None, referred_to: frozenset[str]) -> Frame:
        names = _ADDRESSED.findall(function.unit.code, function.node.start_byte, function.node.end_byte)
        return cls(
            function.unit,
            function.scope,
            function,
            this,
            addressed=referred_to.union(map(bytes.decode, names)),
        )


class Walker(ABC):
    frame: Frame
    statement: Place

    def __init__(self, project: Project, memory: Memory) -> None:
        self.project, self.memory = project, memory
        self.index, self.types, self.platform = project.index, project.types, project.platform
        self.guards: Guards = ()
        self.values: dict[Local, Value] = {}
        self.taken_at: dict[Guard, Place] = {}  # where each was last taken
        self.is_live = True
        self.effects: list[Effect] = []
        self.is_booting = True  # no thread has been made yet
        self.spawned = self.unmasked = 0
        self.activity = 0  # calls that guard, sleep or start something
        self.notes = Notes()

    @abstractmethod
    def value(self, node: Node | None) -> Value: ...

    @abstractmethod
    def call(self, node: Node) -> Value: ...

    @abstractmethod
    def is_type(self, node: Node | None) -> bool:
        """With no headers, a cast is parsed as a name in parentheses."""

    @abstractmethod
    def run(self, node: Node | None) -> None: ...

    @abstractmethod
    def construct(self, targets: Targets, made: Type, arguments: Sequence[Node], place: Place) -> None: ...

    @abstractmethod
    def destroy(self, targets: Targets, made: Type, place: Place) -> None: ...

    @abstractmethod
    def overloaded(self, node: Node) -> tuple[Value] | None:
        """The result of an operator that a class defines, if that is what this is."""

    def place(self, node: Node) -> Place:
        return self.frame.unit.place(node)

    def gap(self, kind: GapKind, message: str, place: Place, hides: bool = True) -> None:
        self.notes.gaps[Gap(kind, message, place, hides)] = None

    def emit(self, effect: Effect) -> None:
        if self.is_live:
            self.effects.append(effect)

    def work(self, may_block: bool = False, arms: str = "") -> None:
        last = self.effects[-1] if self.effects else None
        if may_block or arms or not (isinstance(last, Work | Access) and last.guards == self.guards):
            self.emit(Work(self.guards, self.statement, may_block, arms))

    def hold(self, *guards: Guard) -> None:
        self.emit(Edge(self.guards, self.statement, guards[0].kind in ("mutex", "tried"), guards[0]))
        self.guards = (*self.guards, *guards)[:16]
        self.taken_at.update(dict.fromkeys(guards, self.statement))

    def release(self, *guards: Guard) -> bool:
        """The innermost of each. Says whether all were held."""
        left = list(reversed(self.guards))
        were_held = all(guard in left for guard in guards)
        for guard in guards:
            if guard in left:
                left.remove(guard)
        self.guards = tuple(reversed(left))
        self.emit(Edge(self.guards, self.statement))
        return were_held

    def forget_numbers(self, changed: Iterable[Local]) -> None:
        for local in changed:
            value = self.values.get(local)
            if local.type.kind == "pointer" and isinstance(value, int):
                self.values[local] = HARDWARE if value else NOTHING
            elif not (isinstance(value, frozenset) or local.type.kind == "pointer"):
                self.values[local] = None

    def saved_mask(self) -> Value:
        return None if CRITICAL in self.guards else UNMASKED

    def state(self) -> State | None:
        return State(self.guards, dict(self.values)) if self.is_live else None

    def resume(self, state: State | None) -> None:
        self.is_live = state is not None
        if state:
            self.guards, self.values = state.guards, dict(state.values)

    def join(self, *states: State | None, is_quiet: bool = False) -> State | None:
        live = [state for state in states if state]
        if len(live) < 2:
            return live[0] if live else None
        guards, values = live[0]
        for state in live[1:]:
            kept = common(guards, state.guards)
            if (
                not is_quiet
                and guards != state.guards
                and _count(kept) < max(_count(guards), _count(state.guards))
            ):
                odd = [
                    each
                    for each in (*guards, *state.guards)
                    if guards.count(each) != state.guards.count(each)
                ]
                self.unpaired(
                    "what is taken here is later held on some paths, and not on others",
                    self.taken_at.get(odd[0]) if odd else None,
                )
            guards = kept
            if values != state.values:
                values = {
                    local: either(held, state.values.get(local, held)) for local, held in values.items()
                }
        return State(guards, values)

    def unpaired(self, message: str, place: Place | None = None) -> None:
        """A guard that may not be held counts for nothing, so this hides no race."""
        place = place or self.statement
        self.gap("guard", message, place, hides=False)
        self.notes.doubts[f"the guards at {place.brief} are not paired"] = None

    def jump(self, kind: str, value: Value = None) -> None:
        if state := self.state():
            self.frame.jumps.append(Jump(kind, state, value))
        self.is_live = False

    def outcomes(self, value: Value) -> tuple[State | None, State | None]:
        """The states in which it is true, and false."""
        state = self.state()
        if isinstance(value, int):
            return (state, None) if value else (None, state)
        if not (state and isinstance(value, Attempt)):
            return state, state
        tried = {Guard("tried", value.mutex): Guard("mutex", value.mutex)}
        won = tuple([tried.get(guard, guard) for guard in state.guards])
        lost = tuple([guard for guard in state.guards if guard not in tried])
        success, failure = State(won, state.values), State(lost, state.values)
        return (success, failure) if value.success else (failure, success)

    @contextmanager
    def apart(self) -> Iterator[list[Effect]]:
        """Collects the effects that are emitted meanwhile."""
        outer, self.effects = self.effects, []
        yield self.effects
        self.effects = outer

    def choose(self, guards: Guards, arms: list[list[Effect]]) -> None:
        if any(arms):
            for arm in arms:
                guards = throughout(guards, arm)
            self.effects.append(Choice(guards, self.statement, arms))

    def one_of(self, steps: Sequence[tuple[State | None, Callable[[], Value]]]) -> Value:
        """Follows each from its own state, and joins them."""
        guards, arms, ends, results = self.guards, [], [], []
        for state, step in steps:
            if state:
                self.resume(state)
                with self.apart() as arm:
                    result = step()
                arms.append(arm)
                ends.append(self.state())
                results += [result] if self.is_live else []
        if len(arms) == 1:
            self.effects += arms[0]
        else:
            self.choose(guards, arms)
        self.resume(self.join(*ends))
        return any_of(results)

    @contextmanager
    def aside(self) -> Iterator[None]:
        """What is followed meanwhile leaves no trace on this path."""
        state, jumps = self.state(), len(self.frame.jumps)
        with self.apart():
            yield
        del self.frame.jumps[jumps:]
        self.resume(state)


def _count(guards: Guards) -> int:
    return sum(guard.kind not in ("tried", "line") for guard in guards)
