"""What a call does whose meaning a system's data file gives."""

import re
from collections.abc import Sequence

from tree_sitter import Node

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.types import UNKNOWN
from tickproof.firmware.follow.effects import (
    Busy,
    ClockRead,
    Enable,
    Halt,
    OwnPriority,
    Pause,
    Period,
    Spawn,
    Start,
    Sync,
)
from tickproof.firmware.follow.memory import Made
from tickproof.firmware.follow.storage import Storage
from tickproof.firmware.follow.values import (
    CLOCK,
    CRITICAL,
    EXCLUSIVE,
    HARDWARE,
    NOTHING,
    WILD,
    Attempt,
    Cell,
    Guard,
    Handle,
    Value,
    any_of,
    cells_in,
    functions_in,
    handle_of,
    line_of,
    may_be,
    pointees,
)
from tickproof.firmware.places import Place
from tickproof.firmware.systems import Meaning

_FOREVER = (-1, 0xFFFF_FFFF)
_PASSIVE = ("plain", "nothing", "atomic", "hardware", "same", "clock", "allocate", "extra")
_UNOWNED = re.compile(r"(?:defer|try_to|adopt)_lock$")
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3}


class _Given:
    """The arguments of one call. One that the meaning does not name, or that the call lacks, is `default`."""

    def __init__(self, values: Sequence[Value], nodes: Sequence[Node], call: Node) -> None:
        self._values, self._nodes, self.call = values, nodes, call

    def __call__(self, position: int | None, default: Value = None) -> Value:
        return (
            self._values[position] if position is not None and 0 <= position < len(self._values) else default
        )

    def number(self, position: int | None, default: int | None = None) -> int | None:
        value = self(position, default)
        return value if isinstance(value, int) else None

    def node(self, position: int | None) -> Node:
        return (
            self._nodes[position] if position is not None and 0 <= position < len(self._nodes) else self.call
        )


def _named(call: Node) -> str:
    return f"`{text_of(call).partition('(')[0].strip()}`"


class SystemCalls(Storage):
    _step: tuple[ClockRead, int] | None = None

    def system_call(
        self, meaning: Meaning, values: Sequence[Value], nodes: Sequence[Node], call: Node
    ) -> Value:
        given = _Given(values, nodes, call)
        self.activity += meaning.does not in _PASSIVE
        for position in meaning.reads:
            self._buffer(given(position, 0), given.node(position), meaning, is_written=False)
        self.escape([given(position) for position in meaning.keeps], call, _named(call))
        result: Value = getattr(self, "_" + meaning.does.replace("-", "_"))(meaning, given)
        for position in meaning.writes:
            self._buffer(given(position, 0), given.node(position), meaning, is_written=True)
        for position in [each for each in meaning.changes if 0 <= each < len(nodes)]:
            with self.aside():
                location = self.locate(nodes[position])
            self.write(location, any_of([None, *values]), nodes[position])
        for position, value in enumerate(values):
            if position != meaning.entry and isinstance(value, frozenset) and (others := functions_in(value)):
                self.escape([frozenset(others)], given.node(position), _named(call))
        if meaning.does == "plain" and meaning.reads and meaning.writes:  # a copy takes its pointers along
            for source in cells_in(given(meaning.reads[0], 0)):
                for target in cells_in(given(meaning.writes[0], 0)):
                    is_alike = source.type is target.type
                    held = self.memory.record(source) if is_alike else self.memory.peek(source.region())
                    if is_alike or cells_in(held) or functions_in(held) or target.type.kind != "number":
                        self.memory.store(target, held)
        return result

    def _buffer(self, pointer: Value, node: Node, meaning: Meaning, is_written: bool) -> None:
        is_message = meaning.does != "plain"
        for cell in cells_in(pointer):
            self.touch("write" if is_written else "read", cell if is_message else cell.region(), node)
            if is_message and is_written and cell.type.kind not in ("number", "system"):
                self.memory.store(cell, frozenset([WILD]))
            elif is_message and cell.type.kind != "number":
                self.escape([self.memory.peek(cell)], node, "a queue")
        if (is_written and pointer is None) or (isinstance(pointer, frozenset) and WILD in pointer):
            self.touch("write" if is_written else "read", None, node)

    def _nothing(self, meaning: Meaning, given: _Given) -> None:
        """Too short to count, as reading a clock is."""

    def _plain(self, meaning: Meaning, given: _Given) -> None:
        self.work(arms=meaning.arms)

    def _hardware(self, meaning: Meaning, given: _Given) -> Value:
        return HARDWARE

    def _extra(self, meaning: Meaning, given: _Given) -> Value:
        return self.frame.extra

    def _atomic(self, meaning: Meaning, given: _Given) -> Value:
        """One write, which is never torn but can undo another's plain update."""
        cells = cells_in(given(0))
        for cell in cells:
            if access := self.touch("write", cell, given.node(0)):
                access.size = 1
            if isinstance(given(1), frozenset):
                self.memory.store(cell, given(1))
        return any_of(map(self.contents, cells)) if given(1) is not None and cells else None

    def _same(self, meaning: Meaning, given: _Given) -> Value:
        self.work()
        return given(0)

    def _allocate(self, meaning: Meaning, given: _Given) -> Value:
        self.work()
        return self.allocate(UNKNOWN, self.place(given.call))

    def _clock(self, meaning: Meaning, given: _Given) -> Value:
        return CLOCK

    def _thread(self, meaning: Meaning, given: _Given) -> Value:
        place = self.place(given.call)
        entry = self._held_in(given(meaning.entry, 0), meaning.entry_field)
        priority = self._held_in(given(meaning.priority, 0), meaning.priority_field)
        if meaning.priority is None or (meaning.priority_field and priority in (0, NOTHING)):
            priority = self.project.number(meaning.default_priority)
        handle = Handle(place)
        self.memory.make(handle, Made("task", None, None))
        for cell in cells_in(given(meaning.handle, 0)):
            self.memory.store(cell, frozenset([handle]))
        if WILD in pointees(entry) or not (entry == 0 or functions_in(entry)):
            name = text_of(given.node(meaning.entry))
            self.gap("call", f"the code of `{name}`, which is started here, was not found", place)
        core, line = given.number(meaning.core), line_of(given(meaning.line))
        arguments = [given(position) for position in meaning.arguments]
        if meaning.argument_field:
            arguments = [self._held_in(given(meaning.entry, 0), meaning.argument_field)]
        for variable in [cell.variable for each in arguments for cell in cells_in(each or 0)]:
            self.memory.share(variable, "", is_lent=variable.is_allocated)
        for each in [target for value in arguments for target in pointees(value)]:
            if isinstance(each, Handle) and each not in self.memory.handed_over:
                self.memory.handed_over.add(each)
                self.memory.change(each)
        for function in functions_in(entry):
            self.spawned += 1
            self.is_booting &= self.project.waits_for_start
            self.emit(
                Spawn(
                    self.guards,
                    self.statement,
                    "handler" if meaning.does == "handler" else "callback" if meaning.group else "thread",
                    function,
                    tuple(arguments),
                    priority if isinstance(priority, int) else None,
                    core if core is not None and 0 <= core < 64 else None,
                    handle,
                    line,
                    self._delay(meaning, given.number(meaning.time, 0)),
                    meaning.group,
                    meaning.once,
                )
            )
        if meaning.does == "handler" and Guard("line", line) in self.guards:
            self._unmask_line(meaning, given)
        return frozenset([handle]) if meaning.handle is None else None

    _handler = _callback = _thread

    def _held_in(self, pointer: Value, name: str) -> Value:
        if not name or pointer == 0:
            return pointer
        held = NOTHING.union(*(self.memory.peek(cell.at(name)) for cell in cells_in(pointer)))
        if WILD in pointees(pointer):
            return None
        return only if len(held) == 1 and isinstance(only := next(iter(held)), int) else held

    def _start(self, meaning: Meaning, given: _Given) -> None:
        self.emit(Start(self.guards, self.statement))
        self.jump("halt")

    def _exit(self, meaning: Meaning, given: _Given) -> None:
        if given(meaning.object, 0) == 0:
            self.emit(Halt(self.guards, self.statement))
            self.jump("halt")
        else:
            self._disturb(meaning, given)

    def _disturb(self, meaning: Meaning, given: _Given) -> None:
        """It stops or wakes a task, which may be the caller."""
        self.emit(Pause(self.guards, self.statement))
        if given(meaning.object, 0) != 0:
            self.notes.doubts[f"a task is stopped or woken at {self.statement.brief}"] = None

    def _reprioritise(self, meaning: Meaning, given: _Given) -> None:
        if given(meaning.object) == 0:
            self.memory.sets_own_priority = True
            self.emit(OwnPriority(self.guards, self.statement))
        else:
            task = handle_of(given(meaning.object))
            self.memory.reprioritised.add(task if task and isinstance(task.home, Place) else None)

    def _set_priority(self, meaning: Meaning, given: _Given) -> None:
        line = line_of(given(meaning.line))
        self.memory.handler_priorities.setdefault(WILD if line is None else line, set()).add(
            given.number(meaning.priority)
        )

    def _delay(self, meaning: Meaning, amount: int | None) -> tuple[int, int | None]:
        """From the call to the tick at which it ends."""
        tick = self.project.tick
        if amount is None or amount in _FOREVER or amount < 0:
            return 0, None
        length = amount * _NANOSECONDS.get(meaning.unit, tick)
        if meaning.rounding == "none" or length == 0:
            return length, length
        if meaning.rounding == "down":
            return max(length // tick * tick - tick + 1, 0), length // tick * tick
        whole = -(-length // tick) * tick
        return whole + 1, whole + tick

    def _sleep(self, meaning: Meaning, given: _Given) -> None:
        self.emit(Pause(self.guards, self.statement, *self._delay(meaning, given.number(meaning.time))))

    def _busy(self, meaning: Meaning, given: _Given) -> None:
        self.emit(Busy(self.guards, self.statement, *self._delay(meaning, given.number(meaning.time))))

    def _yield(self, meaning: Meaning, given: _Given) -> None:
        self.emit(Pause(self.guards, self.statement, 0, 0))

    def _block(self, meaning: Meaning, given: _Given) -> None:
        if (patience := self._patience(meaning, given)) != 0:
            self.emit(Pause(self.guards, self.statement, 0, patience))

    def _patience(self, meaning: Meaning, given: _Given) -> int | None:
        """None is forever, or not known."""
        return 0 if meaning.time == -1 else self._delay(meaning, given.number(meaning.time))[1]

    def note_step(self, ticks: int) -> None:
        """A constant has just been added to a variable."""
        for effect in self.effects[-2:]:
            if isinstance(effect, ClockRead) and effect.statement == self.statement:
                self._step = effect, ticks

    def _sleep_until(self, meaning: Meaning, given: _Given) -> None:
        cells, ticks = cells_in(given(meaning.object, 0)), given.number(meaning.time)
        if not cells and given.node(0).type == "identifier":  # `tick += 10; osDelayUntil(tick);`
            with self.aside():
                cells = cells_in(self.locate(given.node(0)).targets)
            if self._step and self._step[0] in self.effects and cells == [self._step[0].clock]:
                self.effects.remove(self._step[0])
                ticks = self._step[1]
        for cell in cells:
            self.memory.add_clock(cell.variable)
        if len(cells) == 1 and ticks and ticks > 0:
            self.emit(Period(self.guards, self.statement, ticks * self.project.tick, cells[0]))
        else:
            self.emit(Pause(self.guards, self.statement))

    def _create(self, meaning: Meaning, given: _Given) -> Value:
        handle = (
            Handle(self.place(given.call)) if meaning.object is None else handle_of(given(meaning.object))
        )
        if handle:
            made = Made(meaning.kind, given.number(meaning.capacity, 1), given.number(meaning.initial, 0))
            self.memory.make(handle, made)
        return frozenset([handle]) if handle and meaning.object is None else None

    def _is_lock(self, handle: Handle | None, meaning: Meaning) -> bool:
        """A semaphore of one that only its holder gives is a lock too."""
        if handle is None or meaning.kind != "semaphore":
            return False
        self.memory.rely_on(handle)
        made = self.memory.made.get(handle)
        return made is not None and (
            made.kind == "mutex" or (made.capacity == 1 and handle not in self.memory.signalled)
        )

    def _take(self, meaning: Meaning, given: _Given) -> Value:
        handle = handle_of(given(meaning.object))
        if handle and self._is_lock(handle, meaning):
            if self.memory.made[handle].kind != "mutex":
                self.memory.given_back.setdefault(handle, False)
            return self._lock(meaning, given)
        self.frame.unresolved.add(text_of(given.node(meaning.object)))
        patience = self._patience(meaning, given)
        is_forever = given.number(meaning.time) in _FOREVER and meaning.time != -1
        clears = given.number(meaning.clears, 1) not in (0, None)
        self.emit(
            Sync(self.guards, self.statement, "take", meaning.kind, handle, patience, clears, is_forever)
        )
        return meaning.success if is_forever and meaning.kind != "notification" else None

    def _give(self, meaning: Meaning, given: _Given) -> None:
        handle = handle_of(given(meaning.object))
        if handle and self._is_lock(handle, meaning):
            is_held = Guard("mutex", handle) in self.guards or Guard("tried", handle) in self.guards
            if is_held or self.memory.made[handle].kind == "mutex":
                if handle in self.memory.given_back:
                    self.memory.given_back[handle] = True
                return self._unlock(meaning, given)
            if not self.is_booting:
                self.memory.signal(handle)
            return None
        if handle is None and meaning.kind == "semaphore":
            self._unlock(meaning, given)
        patience = 0 if meaning.time is None else self._patience(meaning, given)
        return self.emit(Sync(self.guards, self.statement, "give", meaning.kind, handle, patience))

    def _lock(self, meaning: Meaning, given: _Given) -> Value:
        handle = handle_of(given(meaning.object))
        if handle is None or self._may_be_many(handle):
            self.frame.unresolved.add(text_of(given.node(meaning.object)))
            self.unpaired("which mutex this is was not worked out, so it counts for nothing")
            self.emit(Pause(self.guards, self.statement))
            return None
        if meaning.scoped and _UNOWNED.search(text_of(given.node(1))):
            self.frame.closers.append(lambda: self.release(Guard("mutex", handle)))
            return None
        if meaning.time is None or (given.number(meaning.time) in _FOREVER and meaning.time != -1):
            self.hold(Guard("mutex", handle))
            if meaning.scoped:
                self.frame.closers.append(lambda: self.release(Guard("mutex", handle)))
            return meaning.success
        if self._patience(meaning, given) != 0:
            self.notes.doubts[f"the wait for a mutex at {self.statement.brief} has a timeout"] = None
        self.hold(Guard("tried", handle))
        return Attempt(handle, meaning.success, 0 if meaning.success else -1)

    def _may_be_many(self, handle: Handle) -> bool:
        """Each thread has its own locals, and a call that makes a mutex makes another each time it runs."""
        if isinstance(handle.home, Cell):
            self.memory.rely_on(handle.home.variable, ("",))
            return not handle.home.variable.is_shared
        self.memory.rely_on(handle)
        return handle not in self.memory.handed_over

    def _unlock(self, meaning: Meaning, given: _Given) -> None:
        handle = handle_of(given(meaning.object))
        if handle is None and text_of(given.node(meaning.object)) in self.frame.unresolved:
            return  # it gives back what it took
        if handle is None:
            self.release(
                *[
                    guard
                    for guard in self.guards
                    if guard.kind == "mutex" and may_be(given(meaning.object), guard.key)
                ]
            )
        elif Guard("tried", handle) in self.guards:
            self.release(Guard("tried", handle))
            self.gap(
                "guard", "the wait for this mutex can time out, and nothing tests that", self.statement, False
            )
        elif not self.release(Guard("mutex", handle)) and not self.is_booting:
            self.unpaired(f"`{handle.name}` is given back where it may not be held")

    def _wait_unlocked(self, meaning: Meaning, given: _Given) -> None:
        """On a condition variable."""
        mutexes = [
            each for each in self.guards if each.kind == "mutex" and may_be(given(meaning.object), each.key)
        ]
        self.release(*mutexes)
        self.emit(Pause(self.guards, self.statement))
        for mutex in mutexes:
            self.hold(mutex)

    def _masks(self, meaning: Meaning, given: _Given) -> list[Guard]:
        spinlock = handle_of(given(meaning.object)) if self.project.cores > 1 else None
        return [CRITICAL, Guard("mutex", spinlock)] if spinlock else [CRITICAL]

    def _mask(self, meaning: Meaning, given: _Given) -> Value:
        self.hold(*(masks := self._masks(meaning, given)))
        self.memory.spares_urgent |= meaning.spares_urgent
        if meaning.scoped:
            self.frame.closers.append(lambda: self.release(*masks))
        return 1 if meaning.scoped else None

    def _unmask(self, meaning: Meaning, given: _Given) -> None:
        self.release(*self._masks(meaning, given))

    def _set_mask(self, meaning: Meaning, given: _Given) -> None:
        """What is not a constant is a mask that was saved earlier."""
        if given(0) == 0:
            self.unmask_all()
        elif given.number(0):
            self._mask(meaning, given)
        else:
            self._unmask(meaning, given)

    def _unmask_all(self, meaning: Meaning, given: _Given) -> None:
        self.unmask_all()

    def unmask_all(self) -> None:
        self.unmasked += 1
        self.release(*[guard for guard in self.guards if guard == CRITICAL])
        self.emit(Enable(self.guards, self.statement))

    def _suspend(self, meaning: Meaning, given: _Given) -> None:
        self.hold(EXCLUSIVE)

    def _resume(self, meaning: Meaning, given: _Given) -> None:
        self.release(EXCLUSIVE)

    def _mask_line(self, meaning: Meaning, given: _Given) -> None:
        if (line := line_of(given(meaning.line))) is not None and Guard("line", line) not in self.guards:
            self.hold(Guard("line", line))
            self.memory.masks_lines = True
            self.notes.doubts[f"one interrupt is turned off at {self.statement.brief}"] = None

    def _unmask_line(self, meaning: Meaning, given: _Given) -> None:
        line = line_of(given(meaning.line))
        self.release(*[each for each in self.guards if each.kind == "line" and line in (each.key, None)])
        self.emit(Enable(self.guards, self.statement, is_global=False, line=line))
