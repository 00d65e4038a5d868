"""Finds the threads and handlers, and follows each."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, repeat
from typing import Literal

from tree_sitter import Node

from tickproof.firmware import limits
from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.unit import Declared, unwrap
from tickproof.firmware.follow.effects import (
    Call,
    Choice,
    Edge,
    Effect,
    Enable,
    OwnPriority,
    Repeat,
    Spawn,
    Start,
    bodies_of,
    everything,
)
from tickproof.firmware.follow.locations import RUN_AT_START
from tickproof.firmware.follow.loops import Follower
from tickproof.firmware.follow.memory import Local, Memory
from tickproof.firmware.follow.priorities import set_on_some_paths
from tickproof.firmware.follow.stack import on_a_roomy_stack
from tickproof.firmware.follow.statements import RELEASE
from tickproof.firmware.follow.values import SYSTEM_OWNED, WILD, Cell, Guard, Targets, Value
from tickproof.firmware.follow.walker import Frame
from tickproof.firmware.places import Place, Refusal
from tickproof.firmware.project import Project
from tickproof.firmware.text.expanded import Annotation

_MOST_PASSES = 30
_AT_START = re.compile(r"__attribute__\s*\(\s*\([^)]*constructor")
_BY_MACRO = re.compile(r"\s*(?:static\s+)?[A-Z][A-Z\d_]+\s*\(")
_OPERATOR = re.compile(r"operator(?:\W|bool|u?int|float|double|const|char|long)")
_MARKED = re.compile(r"__attribute__\s*\(\s*\([^)]*(?:\b|__)(?:interrupt|signal|isr)(?:\b|__)")


@dataclass(eq=False)
class Thread:
    """A priority or a core that is None could be any. Priorities are as the sources give them."""

    function: Declared
    kind: Literal["main", "thread", "callback", "handler"]
    body: list[Effect]
    name: str = ""
    priority: int | None = None
    core: int | None = None
    spawns: list[Spawn] = field(default_factory=list)  # a handler that has none is known by its name
    parents: list[Thread] = field(default_factory=list)
    lines: frozenset[str | int] = frozenset()  # the interrupts that run it
    group: str = ""
    is_one_of_many: bool = False
    suspicion: tuple[Place, str] | None = None  # why it may run, if it is not known to

    @property
    def is_handler(self) -> bool:
        return self.kind == "handler"

    @property
    def release(self) -> Annotation | None:
        return release_of(self.function)


def release_of(function: Declared) -> Annotation | None:
    notes = function.unit.annotations.get(function.node.start_byte, ())
    return next((each for each in notes if RELEASE.match(each.text)), None)


def find_threads(project: Project) -> tuple[list[Thread], Follower]:
    """Goes over the program again for as long as it learns where more pointers lead."""
    memory = Memory()
    for _ in range(_MOST_PASSES):
        memory.begin()
        search = on_a_roomy_stack(partial(_Search, project, memory))
        memory.end()
        if not memory.is_stale:
            break
    else:
        search.follower.gap(
            "limit", "the pointers were not followed to the end", search.threads[0].function.place
        )
    return search.threads, search.follower


class _Search:
    def __init__(self, project: Project, memory: Memory) -> None:
        self.follower = Follower(project, memory)
        self.threads: list[Thread] = []
        self._project, self._platform = project, project.platform
        self._functions = project.index.definitions
        self._done = 0
        self._started: dict[object, Thread] = {}
        self._main()
        self._follow_spawns()
        self._named_handlers()
        self._follow_spawns()
        while suspects := list(self._suspects()):
            for function, suspicion, is_certain in suspects:
                if (function, "suspect") not in self._started and (
                    is_certain or function not in self.follower.reached
                ):
                    thread = Thread(function, "callback", self._follow(function), suspicion=suspicion)
                    self._add((function, "suspect"), thread)
                    self._follow_spawns()
        self._settle_priorities()
        self._void_line_guards()

    def _begin(self, declared: Declared) -> None:
        follower = self.follower
        follower.frame, follower.statement = Frame(declared.unit, declared.scope), declared.place
        follower.guards, follower.values, follower.is_live = (), {}, True

    def _follow(self, function: Declared, arguments: Sequence[Value] = ()) -> list[Effect]:
        self._begin(function)
        self.follower.is_booting = False
        arguments = [
            self._given_by_system(function, parameter) if value is None else value
            for parameter, value in zip(function.parameters, chain(arguments, repeat(None)), strict=False)
        ]
        with self.follower.apart() as body:
            self.follower.enter(function, self._objects_of(function), arguments, function.place)
        if any(guard.kind != "tried" for guard in self.follower.guards) and self.follower.is_live:
            self.follower.unpaired(f"`{function.name}` ends with a guard held")
        return body

    def _objects_of(self, function: Declared) -> Targets | None:
        """What `this` may be in a method that unread code calls. An operator's object is used as a whole."""
        if not function.scope or _OPERATOR.match(function.name) or function.name == function.scope[-1]:
            return None
        self.follower.memory.rely_on((function, "this"))
        return self.follower.memory.receivers.get(function, frozenset([WILD]))

    def _given_by_system(self, function: Declared, parameter: Node) -> Value:
        pointee = self.follower.type_of(parameter, function).element
        return SYSTEM_OWNED if pointee and pointee.kind == "system" else None

    def _add(self, key: object, thread: Thread) -> None:
        self._started[key] = thread
        self.threads.append(thread)
        if (
            len(self.threads) > limits.THREADS
            and sum(not each.suspicion for each in self.threads) > limits.THREADS
        ):
            raise Refusal("limit", f"there are more than {limits.THREADS} threads", thread.function.place)

    def _entry(self, name: str) -> Declared | None:
        found = [each for each in self._project.index.functions.named(name) if not each.scope]
        found = [each for each in found if not each.is_weak] or found
        if len(found) > 1:
            message = (
                f"these files hold {len(found)} programs: `{name}` is also in {found[0].unit.text.file.path}"
            )
            raise Refusal("programs", message, found[1].place, "give the files or the folder of one of them")
        return found[0] if found else None

    def _main(self) -> None:
        follower, project = self.follower, self._project
        names = sorted(self._platform.entries, key=lambda name: name != "main")
        entry = next(filter(None, map(self._entry, names)), None)
        repeated = (
            [] if entry and entry.name != "setup" else self._platform.settings.get("repeated", "").split()
        )
        loops = list(filter(None, map(self._entry, repeated)))
        starters = [entry] if entry else [each for each in self._functions if self._makes_threads(each)]
        with follower.apart():  # a library calls these as it starts; only the priorities that they set count
            for function in self._functions:
                if self._platform.set_ups.match(function.name):
                    self._begin(function)
                    follower.enter(function, None, [SYSTEM_OWNED] * len(function.parameters), function.place)
        with follower.apart() as body:
            booted = self._initialise_globals()
            for function in starters:
                if function not in follower.reached:
                    self._begin(function)
                    follower.enter(function, None, [], function.place)
            if loops and project.waits_for_start:  # the scheduler starts, and its idle task runs the sketch
                follower.emit(Start(follower.guards, loops[0].place))
            if loops and (follower.is_live or not starters):
                guards = follower.guards
                self._begin(loops[0])
                follower.guards, follower.is_booting = guards, False
                follower.repeat(lambda: self._run_each(loops))
        if first := next(iter(loops + starters + booted), None):
            core = project.setting("sketch_core") if loops else None
            priority = project.setting("main_priority") or 0
            self._add("main", Thread(first, "main", body, priority=priority, core=core or 0))

    def _run_each(self, functions: Sequence[Declared]) -> None:
        for function in functions:
            self.follower.enter(function, None, [], function.place)

    def _initialise_globals(self) -> list[Declared]:
        """Constructors run before `main`, and so do the macros that define threads."""
        follower, booted = self.follower, []
        for declared in sorted(self._project.index.globals, key=self._makes_threads):
            given = declared.value
            is_run = given is not None and given.type in RUN_AT_START
            if is_run or (declared.unit.text.is_cpp and not text_of(declared.node).startswith("extern")):
                self._begin(declared)
                variable = follower.variable(declared)
                if (is_run or variable.type.kind in ("record", "array")) and (
                    named := unwrap(declared.declarator)[0]
                ):
                    spawned = follower.spawned
                    follower.initialise(
                        Local(declared.name, variable.type, frozenset([Cell(variable)])), named, given
                    )
                    booted += [declared] * (follower.spawned > spawned)
        for function in self._functions:
            if _AT_START.search(function.head):
                self._begin(function)
                follower.enter(function, None, [], function.place)
        return booted

    def _makes_threads(self, function: Declared) -> bool:
        code, node = function.unit.code, function.node
        return bool(self._project.makers.search(code, node.start_byte, node.end_byte))

    def _follow_spawns(self) -> None:
        while self._done < len(self.threads):
            parent = self.threads[self._done]
            self._done += 1
            for spawn, (surely, maybe) in _spawns(parent.body, {}).items():
                is_repeated = surely + maybe > 1 or (
                    parent.kind in ("callback", "handler") and not parent.suspicion
                )
                self._start(spawn, parent, 1, is_certain=True)
                if spawn.kind == "thread" and not spawn.once and (is_repeated or parent.is_one_of_many):
                    self._start(spawn, parent, 2, is_certain=surely > 1)

    def _start(self, spawn: Spawn, parent: Thread, copy: int, is_certain: bool) -> None:
        where = spawn.statement if spawn.kind == "thread" else spawn.kind
        key = spawn.function, spawn.arguments, where, spawn.priority, spawn.core, copy
        if known := self._started.get(key):
            if known.kind == "thread" and copy == 1 and not spawn.once and not parent.suspicion:
                self._start(spawn, parent, 2, is_certain=parent in known.parents)
            known.spawns.append(spawn)
            known.parents.append(parent)
            known.lines |= {WILD if spawn.line is None else spawn.line}
            return
        core = parent.core if spawn.kind == "handler" else spawn.core
        thread = Thread(
            spawn.function,
            spawn.kind,
            self._follow(spawn.function, spawn.arguments),
            "",
            spawn.priority,
            core,
        )
        thread.spawns, thread.parents, thread.group = [spawn], [parent], spawn.group
        thread.lines = frozenset([WILD if spawn.line is None else spawn.line])
        thread.is_one_of_many = copy > 1
        if not is_certain:
            thread.suspicion = spawn.statement, f"`{spawn.function.name}` may be started here more than once"
        elif copy > 1:
            self.follower.notes.doubts[f"`{spawn.function.name}` may be started more than twice"] = None
        self._add(key, thread)

    def _named_handlers(self) -> None:
        running = {thread.function for thread in self.threads}
        strong = {each.name for each in self._functions if not each.is_weak}
        for function in self._functions:
            name = function.name
            is_named = self._platform.handlers.match(name) and not self._platform.not_handlers.match(name)
            is_helper = (
                function.is_private
                or function.scope
                or (name.endswith("_Handler") and function in self.follower.reached)
            )
            is_helper = bool(
                is_helper
                or (function.parameters and name.endswith("Handler") and function.name in function.head)
            )
            if function in running or (function.is_weak and name in strong):
                continue
            if (is_named and not is_helper) or _MARKED.search(function.head) or release_of(function):
                thread = Thread(
                    function, "handler", self._follow(function), core=0, lines=self._lines_of(name)
                )
                thread.group = (
                    str(*thread.lines) if len(thread.lines) == 1 and WILD not in thread.lines else ""
                )
                self._add((function, "named"), thread)

    def _lines_of(self, name: str) -> frozenset[str | int]:
        """CMSIS names an interrupt after its handler. A callback of the HAL runs in those that call it."""
        owners = [name]
        if name.startswith("HAL_"):
            dispatcher = re.compile(rf"\bHAL_{name.split('_')[1].removesuffix('Ex')}_\w*IRQHandler")
            handlers = (each for each in self._functions if each.name.endswith("_IRQHandler"))
            owners = [each.name for each in handlers if dispatcher.search(text_of(each.node))]
        lines = [re.sub(r"_(?:IRQ)?Handler$", "_IRQn", each) for each in owners]
        numbers = [self._project.index.constant(each, self._functions[0].unit) for each in lines]
        return frozenset([line if n is None else n for line, n in zip(lines, numbers, strict=True)] or [WILD])

    def _suspects(self) -> Iterator[tuple[Declared, tuple[Place, str], bool]]:
        """Functions that unread code may call. The last says that it may even if other code does."""
        for function, (place, receiver) in list(self.follower.notes.escaped.items()):
            if (function, "suspect") not in self._started:
                message = f"`{function.name}` is given to {receiver}, so when it runs is not known"
                yield function, (place, message), True
        for function in self._functions:
            is_settled = function in self.follower.reached or (function, "suspect") in self._started
            if not is_settled and (suspicion := self._suspicion(function)):
                yield function, suspicion, False

    def _suspicion(self, function: Declared) -> tuple[Place, str] | None:
        """Why a function may run though no call of it was found."""
        name, is_public = function.name, not (function.is_private or function.scope)
        if function.is_weak and any(not each.is_weak for each in self._project.index.functions.named(name)):
            return None
        if mention := self._project.mention_of(function):
            return mention, f"`{name}` is named here, but no call of it was found"
        if not function.scope and _BY_MACRO.match(function.head):
            return (
                function.place,
                "a macro that is not defined makes this function, so when it runs is not known",
            )
        is_copier = function.scope[-1:] == (name,) and re.search(
            rf"\b{re.escape(name)}\s*(?:const\s*)?&", function.head
        )
        if is_copier or _OPERATOR.match(name):
            return function.place, f"no call of `{name}` was found, but the compiler may make one"
        is_named = self._platform.callbacks.match(name) and not self._platform.not_callbacks.match(name)
        if is_public and (is_named or self._makes_threads(function)):
            return function.place, f"no call of `{name}` was found, but a library may call it"
        return None

    def _settle_priorities(self) -> None:
        follower, project = self.follower, self._project
        taken: Counter[str] = Counter()
        bodies = (thread.body for thread in self.threads if follower.memory.handler_priorities)
        in_doubt = set_on_some_paths(bodies)
        for thread in self.threads:
            name = "main" if thread.function.node.type == "declaration" else thread.function.name
            taken[name] += 1
            thread.name = name if taken[name] == 1 else f"{name}_{taken[name]}"
            thread.core = 0 if project.cores == 1 else thread.core
            if thread.is_handler:
                given = [
                    follower.memory.handler_priorities.get(line, {thread.priority}) for line in thread.lines
                ]
                given += [{thread.priority}] * (not in_doubt.isdisjoint(thread.lines))
                levels = set().union(*given, follower.memory.handler_priorities.get(WILD, ()))
                thread.priority = levels.pop() if len(levels) == 1 else None
                if thread.priority is None and not self._nests(thread):
                    thread.priority = project.setting("handler_priority")
            elif self._is_reprioritised(thread):
                thread.priority = None
            elif thread.priority is not None and (levels_given := project.setting("priorities")):
                thread.priority = min(thread.priority, levels_given - 1)
        if any(each.is_handler and each.priority is None for each in self.threads) and project.setting(
            "handler_priority"
        ):
            follower.notes.doubts["a handler lets other handlers in"] = None

    def _void_line_guards(self) -> None:
        """Turning one interrupt off guards nothing if a thread that cuts in can turn it on again."""
        edges = (
            {
                thread: [each for each in everything(thread.body) if isinstance(each, Edge | Enable)]
                for thread in self.threads
            }
            if self.follower.memory.masks_lines
            else {}
        )
        for handler in [each for each in self.threads if each.is_handler and edges]:
            off = {Guard("line", line) for line in handler.lines}
            maskers = {
                thread
                for thread, each in edges.items()
                if any(isinstance(e, Edge) and e.taken in off for e in each)
            }
            enablers = {
                thread
                for thread, each in edges.items()
                if thread.kind != "main"
                and thread is not handler
                and any(
                    isinstance(e, Enable) and not e.is_global and e.line in (None, *handler.lines)
                    for e in each
                )
            }
            if enablers and len(maskers | enablers) > 1 and maskers:
                handler.lines |= {WILD}

    def _is_reprioritised(self, thread: Thread) -> bool:
        if self.follower.memory.reprioritised & {None, *(spawn.handle for spawn in thread.spawns)}:
            return True
        is_possible = self.follower.memory.sets_own_priority
        return is_possible and any(isinstance(each, OwnPriority) for each in everything(thread.body))

    def _nests(self, handler: Thread) -> bool:
        enables = any(isinstance(each, Enable) and each.is_global for each in everything(handler.body))
        return enables or "NOBLOCK" in handler.function.head


def _spawns(
    effects: list[Effect], known: dict[int, dict[Spawn, tuple[int, int]]]
) -> dict[Spawn, tuple[int, int]]:
    """How often each is certainly made, and how much more often it may be."""
    if id(effects) in known:
        return known[id(effects)]
    found: dict[Spawn, tuple[int, int]] = {}
    for effect in effects:
        if isinstance(effect, Spawn):
            found[effect] = 1, 0
        for body in bodies_of(effect) if not isinstance(effect, Call) or effect.summary.spawns else ():
            for spawn, (surely, maybe) in _spawns(body, known).items():
                if isinstance(effect, Repeat):
                    surely, maybe = 2 * surely, 2 * maybe
                elif isinstance(effect, Choice):
                    surely, maybe = (surely, maybe) if surely > 1 else (0, surely + maybe)
                before = found.get(spawn, (0, 0))
                found[spawn] = before[0] + surely, before[1] + maybe
    known[id(effects)] = found
    return found
