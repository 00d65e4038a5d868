"""What a call does whose meaning a system's data file gives."""

from collections.abc import Sequence

from tree_sitter import Node

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.types import UNKNOWN
from tickproof.firmware.follow.effects import (
    Busy,
    ClockRead,
    Enable,
    Halt,
    LinePriority,
    OwnPriority,
    Pause,
    Period,
    Spawn,
    Start,
)
from tickproof.firmware.follow.locations import Locations
from tickproof.firmware.follow.memory import Made
from tickproof.firmware.follow.values import (
    CLOCK,
    HARDWARE,
    NOTHING,
    WILD,
    Guard,
    Handle,
    Value,
    any_of,
    cells_in,
    functions_in,
    handle_of,
    line_of,
    pointees,
)
from tickproof.firmware.places import Place
from tickproof.firmware.systems import Meaning

FOREVER = (-1, 0xFFFF_FFFF)
_PASSIVE = ("plain", "nothing", "atomic", "hardware", "same", "clock", "allocate", "extra")
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3}


class Given:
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


class SystemCalls(Locations):
    _step: tuple[ClockRead, int] | None = None

    def system_call(
        self, meaning: Meaning, values: Sequence[Value], nodes: Sequence[Node], call: Node
    ) -> Value:
        given = Given(values, nodes, call)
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

    def _nothing(self, meaning: Meaning, given: Given) -> None:
        """Too short to count, as reading a clock is."""

    def _plain(self, meaning: Meaning, given: Given) -> None:
        self.work(arms=meaning.arms)

    def _hardware(self, meaning: Meaning, given: Given) -> Value:
        return HARDWARE

    def _extra(self, meaning: Meaning, given: Given) -> Value:
        return self.frame.extra

    def _atomic(self, meaning: Meaning, given: Given) -> Value:
        """One write, which is never torn but can undo another's plain update."""
        cells = cells_in(given(0))
        for cell in cells:
            if access := self.touch("write", cell, given.node(0)):
                access.size = 1
            if isinstance(given(1), frozenset):
                self.memory.store(cell, given(1))
        return any_of(map(self.contents, cells)) if given(1) is not None and cells else None

    def _same(self, meaning: Meaning, given: Given) -> Value:
        self.work()
        return given(0)

    def _allocate(self, meaning: Meaning, given: Given) -> Value:
        self.work()
        return self.allocate(UNKNOWN, self.place(given.call))

    def _clock(self, meaning: Meaning, given: Given) -> Value:
        return CLOCK

    def _thread(self, meaning: Meaning, given: Given) -> Value:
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
            self.release(Guard("line", line))
            self.emit(Enable(self.guards, self.statement, is_global=False, line=line))
        return frozenset([handle]) if meaning.handle is None else None

    _handler = _callback = _thread

    def _held_in(self, pointer: Value, name: str) -> Value:
        if not name or pointer == 0:
            return pointer
        held = NOTHING.union(*(self.memory.peek(cell.at(name)) for cell in cells_in(pointer)))
        if WILD in pointees(pointer):
            return None
        return only if len(held) == 1 and isinstance(only := next(iter(held)), int) else held

    def _start(self, meaning: Meaning, given: Given) -> None:
        self.emit(Start(self.guards, self.statement))
        self.jump("halt")

    def _exit(self, meaning: Meaning, given: Given) -> None:
        if given(meaning.object, 0) == 0:
            self.emit(Halt(self.guards, self.statement))
            self.jump("halt")
        else:
            self._disturb(meaning, given)

    def _disturb(self, meaning: Meaning, given: Given) -> None:
        """It stops or wakes a task, which may be the caller."""
        self.emit(Pause(self.guards, self.statement))
        if given(meaning.object, 0) != 0:
            self.notes.doubts[f"a task is stopped or woken at {self.statement.brief}"] = None

    def _stop(self, meaning: Meaning, given: Given) -> None:
        self._disturb(meaning, given)
        if given(meaning.object, 0) != 0:
            message = "a task that is suspended here may be in the middle of an access"
            self.gap("guard", message, self.statement)

    def _reprioritise(self, meaning: Meaning, given: Given) -> None:
        if given(meaning.object) == 0:
            self.memory.sets_own_priority = True
            self.emit(OwnPriority(self.guards, self.statement))
        else:
            task = handle_of(given(meaning.object))
            self.memory.reprioritised.add(task if task and isinstance(task.home, Place) else None)

    def _set_priority(self, meaning: Meaning, given: Given) -> None:
        line = line_of(given(meaning.line))
        self.emit(LinePriority(self.guards, self.statement, line))
        self.memory.handler_priorities.setdefault(WILD if line is None else line, set()).add(
            given.number(meaning.priority)
        )

    def _delay(self, meaning: Meaning, amount: int | None) -> tuple[int, int | None]:
        """From the call to the tick at which it ends."""
        tick = self.project.tick
        if amount is None or amount in FOREVER or amount < 0:
            return 0, None
        length = amount * _NANOSECONDS.get(meaning.unit, tick)
        if meaning.rounding == "none" or length == 0:
            return length, length
        if meaning.rounding == "down":
            return max(length // tick * tick - tick + 1, 0), length // tick * tick
        whole = -(-length // tick) * tick
        return whole + 1, whole + tick

    def _sleep(self, meaning: Meaning, given: Given) -> None:
        self.emit(Pause(self.guards, self.statement, *self._delay(meaning, given.number(meaning.time))))

    def _busy(self, meaning: Meaning, given: Given) -> None:
        self.emit(Busy(self.guards, self.statement, *self._delay(meaning, given.number(meaning.time))))

    def _yield(self, meaning: Meaning, given: Given) -> None:
        self.emit(Pause(self.guards, self.statement, 0, 0))

    def _block(self, meaning: Meaning, given: Given) -> None:
        if (patience := self.patience(meaning, given)) != 0:
            self.emit(Pause(self.guards, self.statement, 0, patience))

    def patience(self, meaning: Meaning, given: Given) -> int | None:
        """None is forever, or not known."""
        return 0 if meaning.time == -1 else self._delay(meaning, given.number(meaning.time))[1]

    def note_step(self, ticks: int) -> None:
        """A constant has just been added to a variable."""
        for effect in self.effects[-2:]:
            if isinstance(effect, ClockRead) and effect.statement == self.statement:
                self._step = effect, ticks

    def _sleep_until(self, meaning: Meaning, given: Given) -> None:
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
