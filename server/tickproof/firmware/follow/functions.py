"""Follows a function once for each set of arguments and guards."""

from collections.abc import Sequence
from typing import NamedTuple

from tree_sitter import Node

from tickproof.firmware import limits
from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.types import UNKNOWN, Type
from tickproof.firmware.code.unit import Declared, is_constant, specifiers, unwrap
from tickproof.firmware.follow.effects import Call, Repeat, Summary, throughout
from tickproof.firmware.follow.expressions import Expressions
from tickproof.firmware.follow.memory import Local, Memory
from tickproof.firmware.follow.values import (
    CLOCK,
    CRITICAL,
    SYSTEM_OWNED,
    UNMASKED,
    Attempt,
    Cell,
    Guard,
    Guards,
    Handle,
    Record,
    Targets,
    Value,
    Variable,
    any_of,
    cells_in,
    common,
    converted,
    functions_in,
    pointees,
)
from tickproof.firmware.follow.walker import Frame, Jump
from tickproof.firmware.places import Place
from tickproof.firmware.project import Project

# Beyond these, numbers are no longer told apart. They matter more to a function that guards or sleeps.
_EXACT_CONTEXTS = {False: 6, True: 24}


class _Key(NamedTuple):
    function: Declared
    this: Targets | None
    values: tuple[Value, ...]
    guards: Guards
    is_booting: bool


def _covers(outer: _Key, inner: _Key) -> bool:
    """Whether a call that is under way already does all that this one would, with no more guards."""
    return outer[:3] == inner[:3] and set(outer.guards) <= set(inner.guards)


class Functions(Expressions):
    def __init__(self, project: Project, memory: Memory) -> None:
        super().__init__(project, memory)
        self.reached: set[Declared] = set()
        self.all_notes = self.notes
        self._adopted: set[Summary] = set()
        self._active: list[tuple[Declared, _Key]] = []
        self._lowest = limits.CALL_DEPTH  # the outermost active call that recursion has come back to
        self._partial: dict[object, int] = {}  # the summaries that leave out such a call, with its depth

    def type_of(self, parameter: Node, function: Declared) -> Type:
        return self.types.of(
            parameter, parameter.child_by_field_name("declarator"), function.unit, function.scope
        )

    def enter(self, function: Declared, this: Targets | None, values: Sequence[Value], place: Place) -> Value:
        # How often a guard is held makes no difference within the function.
        held = self.guards
        surplus = [guard for position, guard in enumerate(held) if guard in held[:position]]
        self.guards = tuple(dict.fromkeys(held))
        summary = self._summary(function, this, values, place) if self.is_live else None
        self.guards = held
        if summary is None:  # what a recursive call gives is what the outer one will
            return self.memory.peek(self._result_of(function)) or None
        if self.memory.reader:
            self.memory.reader.callees[summary] = None
        self._adopt(summary)
        self.emit(Call(summary.throughout, self.statement, summary, place))
        self.spawned += summary.spawns
        self.activity += summary.is_active
        self.is_booting &= self.project.waits_for_start or not summary.spawns
        if summary.may_halt and (state := self.state()):
            self.frame.jumps.append(Jump("halt", state))
        self.is_live = summary.after is not None
        self.unmasked += summary.unmasks
        self.taken_at.update(summary.taken_at)
        if summary.after is not None:
            self.guards = (
                *summary.after,
                *(each for each in surplus if not (summary.unmasks and each == CRITICAL)),
            )
        return summary.value

    def _result_of(self, function: Declared) -> Cell:
        return Cell(self.memory.variables.setdefault((function, "result"), Variable("", UNKNOWN, False)))

    def _adopt(self, summary: Summary) -> None:
        if summary not in self._adopted:
            self._adopted.add(summary)
            self.reached.add(summary.function)
            self.all_notes.add(summary.notes)
            for callee in summary.callees:
                self._adopt(callee)

    def _summary(
        self, function: Declared, this: Targets | None, values: Sequence[Value], place: Place
    ) -> Summary | None:
        summaries, contexts = self.memory.summaries, self.memory.contexts.setdefault(function, {})
        depths = [depth for depth, (each, _) in enumerate(self._active) if each is function]
        key = _Key(function, this, tuple(values), self.guards, self.is_booting)
        if key not in contexts and (depths or len(contexts) >= _EXACT_CONTEXTS[any(contexts.values())]):
            key = key._replace(values=tuple(map(_blurred, values)))
        if summary := summaries.get(key):
            self._lowest = min(self._lowest, self._partial.get(key, self._lowest))
            return summary
        again = next((depth for depth in depths if _covers(self._active[depth][1], key)), None)
        if again is not None:
            self._lowest = min(self._lowest, again)
            self.notes.doubts[f"`{function.name}` is recursive"] = None
            self.work()
        elif (
            len(depths) > 3
            or len(self._active) >= limits.CALL_DEPTH
            or (key not in contexts and len(contexts) > limits.CONTEXTS)
        ):
            self.gap(
                "limit", f"`{function.name}` is called too deeply, or in too many ways, to follow", place
            )
            self.work(may_block=True, arms="*")
        else:
            summary = self._summarise(key)
            contexts[key] = summary.is_active
        return summary

    def _summarise(self, key: _Key) -> Summary:
        function, this, values = key.function, key.this, key.values
        outer = self.frame, self.values, self.statement, self.guards, self.notes, self.memory.reader
        guards, spawned, activity, unmasked = self.guards, self.spawned, self.activity, self.unmasked
        depth, lowest = len(self._active), self._lowest
        summary = self.memory.reader = Summary(function)
        self._active.append((function, key))
        self._lowest, self.notes = limits.CALL_DEPTH, summary.notes
        self.memory.rely_on(function)
        self.frame = Frame.of(function, this, self.memory.in_memory.get(function, frozenset()))
        self.values, self.statement = {}, function.place
        given = [cell.variable for value in (this, *values) for cell in cells_in(value)]
        self.frame.context = tuple([each for each in given if each.is_shared and not each.is_lent])
        if closure := self.memory.closures.get(function):
            self.frame.this = closure.this
            for name, (found, cells, value) in closure.names.items():
                local = self.frame.names[name] = Local(name, found, cells)
                self.values[local] = value
        with self.apart() as body:
            for position, parameter in enumerate(function.parameters):
                self._bind(parameter, function, values[position] if position < len(values) else None)
            extra = values[sum("variadic" not in each.type for each in function.parameters) :]
            self.frame.extra = any_of(extra)
            self._bind_generic(function)
            self.escape(extra, function.declarator or function.node, f"`{function.name}`", is_read_only=True)
            self.run(function.node)
        summary.throughout = throughout(guards, body)
        summary.body = [Repeat(summary.throughout, function.place, body)] if self._lowest == depth else body
        summary.spawns, summary.is_active = self.spawned > spawned, self.activity > activity
        summary.unmasks = self.unmasked > unmasked
        self._conclude(summary)
        summary.taken_at = {
            each: self.taken_at[each]
            for each in summary.after or ()
            if each in self.taken_at and each not in guards
        }
        if self._lowest <= depth and cells_in(summary.value):
            self.memory.store(self._result_of(function), pointees(summary.value))
        self._active.pop()
        for partial_key in [each for each, needed in self._partial.items() if needed >= depth]:
            del self._partial[partial_key]
            del self.memory.summaries[partial_key]
        self.memory.summaries[key] = summary
        if self._lowest < depth:
            self._partial[key] = self._lowest
        self._lowest = min(lowest, self._lowest if self._lowest < depth else limits.CALL_DEPTH)
        self.frame, self.values, self.statement, self.guards, self.notes, self.memory.reader = outer
        self.is_live = True
        return summary

    def _conclude(self, summary: Summary) -> None:
        self.jump("return")
        returns = [jump for jump in self.frame.jumps if jump.kind == "return"]
        summary.may_halt = any(jump.kind == "halt" for jump in self.frame.jumps)
        if not returns:
            return
        self.statement = summary.function.place
        attempt = _attempt(returns)
        joined = self.join(*[jump.state for jump in returns], is_quiet=attempt is not None)
        summary.after, summary.value = joined.guards if joined else (), any_of(jump.value for jump in returns)
        if isinstance(summary.value, int):
            function = summary.function
            declared = self.types.of(function.node, function.declarator, function.unit, function.scope)
            summary.value = (
                None if function.is_weak else converted(summary.value, declared.element or UNKNOWN)
            )
        if attempt:
            summary.after, summary.value = (*summary.after, Guard("tried", attempt.mutex)), attempt

    def _bind_generic(self, function: Declared) -> None:
        """A template's values are not known, and a pack is any of its arguments."""
        for name in function.unit.value_parameters if function.is_generic else ():
            self.frame.names.setdefault(name, Local(name, UNKNOWN))
        for pack in [each for each in function.parameters if each.type == "variadic_parameter_declaration"]:
            name = text_of(pack).rpartition(".")[2].strip()
            local = self.frame.names[name] = Local(
                name, Type("reference") if "&" in text_of(pack) else UNKNOWN
            )
            self.set_up(local, self.frame.extra)

    def _bind(self, parameter: Node, function: Declared, value: Value) -> None:
        declarator = (
            parameter if parameter.type == "identifier" else parameter.child_by_field_name("declarator")
        )
        found = self.type_of(parameter, function)
        if found.kind == "array" and found.element:
            found = self.types.pointer_to(found.element)
        if (named := unwrap(declarator)[0]) and (local := self.declare(named, found, parameter, declarator)):
            self.set_up(local, value)

    def declare(
        self, named: Node, found: Type, declaration: Node, declarator: Node | None, is_static: bool = False
    ) -> Local:
        name, frame = text_of(named), self.frame
        local = frame.names[name] = Local(name, found)
        is_in_memory = found.kind in ("record", "union", "array", "container") or name in frame.addressed
        is_in_memory |= found.kind == "number" and "volatile" in specifiers(declaration)
        if is_static or (is_in_memory and found.kind != "reference"):
            fresh = Variable(name, found, is_static, is_constant(declaration, declarator))
            # What one caller's pointers leave in a local must not turn up in another's.
            key = frame.unit, named.id, frame.context if found.holds_pointers and not is_static else ()
            local.cells = frozenset([Cell(self.memory.variables.setdefault(key, fresh))])
        return local

    def set_up(self, local: Local, value: Value) -> None:
        self.type_allocation(value, local.type)
        if local.type.kind == "reference" and isinstance(value, frozenset) and not functions_in(value):
            local.cells = value
        elif local.cells is None:
            is_lost = local.type.kind == "reference" and not functions_in(value)
            self.values[local] = None if is_lost else converted(value, local.type)
        for cell in cells_in(local.cells) if local.cells and local.type.kind != "reference" else ():
            self.memory.store(
                cell,
                converted(value, local.type),
                keeps_numbers=local.type.kind != "number" or cell.variable.is_constant,
            )


def _attempt(returns: Sequence[Jump]) -> Attempt | None:
    """Of a wrapper that returns one constant with a mutex held, and another without."""
    held = returns[0].state.guards
    for jump in returns:
        held = common(held, jump.state.guards)
    outcomes = {(jump.value, jump.state.guards[len(held) :]) for jump in returns}
    if len(outcomes) != 2:
        return None
    (failure, none), (success, extra) = sorted(outcomes, key=lambda outcome: len(outcome[1]))
    if none or len(extra) != 1 or extra[0].kind != "mutex" or not isinstance(mutex := extra[0].key, Handle):
        return None
    if isinstance(success, int) and isinstance(failure, int) and bool(success) != bool(failure):
        return Attempt(mutex, success, failure)
    return None


def _blurred(value: Value) -> Value:
    """With nothing left but what leads to shared variables, functions and handles."""
    if isinstance(value, frozenset):
        is_private = all(isinstance(each, Cell) and _is_private_data(each) for each in value)
        return "<local>" if value and is_private else value
    if isinstance(value, Record):
        return (
            value
            if any(not isinstance(each, int | str) for _, held in value.entries for each in held)
            else None
        )
    if value in (SYSTEM_OWNED, UNMASKED):
        return value
    return "<constant>" if isinstance(value, int | str) and value != CLOCK else None


def _is_private_data(cell: Cell) -> bool:
    variable = cell.variable
    return not (
        variable.is_shared or variable.is_allocated or variable.is_pointed_at or cell.type.holds_pointers
    )
