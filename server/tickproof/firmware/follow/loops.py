"""Loops. This is the whole walker."""

import re
from collections.abc import Callable

from tree_sitter import Node

from tickproof.firmware import limits
from tickproof.firmware.code.constants import sign_of, text_of
from tickproof.firmware.code.unit import unwrap
from tickproof.firmware.follow.effects import Repeat, throughout
from tickproof.firmware.follow.memory import Local
from tickproof.firmware.follow.statements import Statements
from tickproof.firmware.follow.storage import Location
from tickproof.firmware.follow.values import ANY, Cell, Record, cells_in, moved, pointees
from tickproof.firmware.follow.walker import State

_CHANGED = re.compile(rb"(\w+)[\s)]*(?:\+\+|--|(?:[-+*/%&|^]|<<|>>)?=(?!=))|(?:\+\+|--)[\s(]*(\w+)")
_STEP = re.compile(r"\s*(?:\+\+\s*(\w+)|(\w+)\s*(?:\+\+|\+=\s*1))\s*")
_LOOPS = ("while_statement", "do_statement", "for_statement", "for_range_loop")
_MOST_ROUNDS = 6
_MOST_UNROLLED = 16


class Follower(Statements):
    def perform(self, node: Node) -> None:
        if node.type not in _LOOPS:
            return super().perform(node)
        names, self.frame.names = self.frame.names, dict(self.frame.names)
        self.run(node.child_by_field_name("initializer"))
        self.statement = self.head(node)
        if node.type == "for_range_loop":
            self._bind_element(node)
        self._loop(node)
        self.frame.names = names
        return None

    def _loop(self, node: Node) -> None:
        part, first_jump, spawned = node.child_by_field_name, len(self.frame.jumps), self.spawned
        if node.type == "do_statement" and text_of(part("condition")).strip("() \n") in ("0", "false"):
            self.run(part("body"))
            ends = self.take_jumps("break", first_jump) + self.take_jumps("continue", first_jump)
            self.resume(self.join(self.state(), *ends))
            return
        counter, entry, since = self._counter(node), self.state(), len(self.effects)
        self.forget_numbers(self._changed_in(node))
        self.repeat(lambda: self._iteration(node), len(counter[1]) if counter else None)
        if counter and self.spawned > spawned and len(counter[1]) <= _MOST_UNROLLED:
            # Each of the threads that it makes gets its own index.
            del self.effects[since:], self.frame.jumps[first_jump:]
            self.resume(entry)
            for index in counter[1]:
                self.values[counter[0]] = index
                self.run(part("body"))
                self.resume(self.join(self.state(), *self.take_jumps("continue", first_jump)))
            self.resume(self.join(self.state(), *self.take_jumps("break", first_jump)))
            self.values[counter[0]] = None

    def repeat(self, iteration: Callable[[], State | None], count: int | None = None) -> None:
        """`iteration` gives the state in which the test fails. It is run until its start is settled."""
        frame, place, first_jump = self.frame, self.statement, len(self.frame.jumps)
        start = self.state()
        if start is None:
            return
        frame.loops += 1
        for _ in range(_MOST_ROUNDS if frame.loops <= limits.LOOP_DEPTH else 1):
            del frame.jumps[first_jump:]
            self.resume(start)
            with self.apart() as body:
                done = iteration()
            self.statement = place
            again = self.join(start, self.state())
            if again is None or again == start:
                break
            start = again
        else:
            self.gap("limit", "the pointers in this loop were not followed to the end", place)
        frame.loops -= 1
        repeats = self.is_live
        self.resume(self.join(done, *self.take_jumps("break", first_jump)))
        leaves = len(frame.jumps) > first_jump and any(
            jump.kind != "halt" for jump in frame.jumps[first_jump:]
        )
        if repeats:
            is_endless = not self.is_live and not leaves
            self.effects.append(Repeat(throughout(start.guards, body), place, body, count, is_endless))
        elif done:
            self.choose(start.guards, [body, []])
        else:
            self.effects += body

    def _iteration(self, node: Node) -> State | None:
        part, first_jump, place = node.child_by_field_name, len(self.frame.jumps), self.statement
        done = self.state() if node.type == "for_range_loop" else None
        if node.type in ("while_statement", "for_statement"):
            onward, done = self.test(part("condition"))
            self.resume(onward)
        self.run(part("body"))
        self.statement = place
        self.resume(self.join(self.state(), *self.take_jumps("continue", first_jump)))
        if self.is_live and (update := part("update")):
            if (step := _STEP.fullmatch(text_of(update))) and (local := self._register(step[1] or step[2])):
                # Counting takes no time worth an annotation.
                self.values[local] = moved(self.values.get(local), local.type.element)
            else:
                self.value(update)
        if self.is_live and node.type == "do_statement":
            self.statement = self.place(part("condition") or node)
            onward, done = self.test(part("condition"))
            self.resume(onward)
        return done

    def _register(self, name: str) -> Local | None:
        local = self.frame.names.get(name)
        return local if local and local.cells is None else None

    def _changed_in(self, node: Node | None) -> list[Local]:
        found = _CHANGED.findall(self.frame.unit.code, node.start_byte, node.end_byte) if node else []
        return [local for one, other in found if (local := self._register((one or other).decode()))]

    def _counter(self, node: Node) -> tuple[Local, range] | None:
        """Of `for (i = 0; i < 4; i++)`, if nothing else ends the loop or changes `i`."""
        part = node.child_by_field_name
        step, test, body = _STEP.fullmatch(text_of(part("update"))), part("condition"), part("body")
        local = self._register(step[1] or step[2]) if step else None
        if not (local and test and sign_of(test) in ("<", "<=")) or local in self._changed_in(body):
            return None
        if text_of(test.child_by_field_name("left")) != local.name or re.search(
            r"\b(break|return|goto)\b", text_of(body)
        ):
            return None
        limit = test.child_by_field_name("right")
        if any(re.search(rf"\b{each.name}\b", text_of(limit)) for each in self._changed_in(body)):
            return None
        state = self.state()
        with self.apart():
            first, last = self.values.get(local), self.value(limit)
        self.resume(state)
        if not (isinstance(first, int) and isinstance(last, int)) or not 0 < last + 1 - first < 1 << 31:
            return None
        return local, range(first, last + (sign_of(test) == "<="))

    def _bind_element(self, node: Node) -> None:
        declarator, source = node.child_by_field_name("declarator"), node.child_by_field_name("right")
        location = self.locate(source)
        element = location._replace(
            targets=frozenset(
                [
                    each.at(ANY) if isinstance(each, Cell) and each.type.kind == "array" else each
                    for each in location.targets
                ]
            )
        )
        starts = [
            (each, frozenset([cell]))
            for cell in cells_in(location.targets)
            for each in self.methods(cell.type, None, "begin")
        ]
        if starts:
            element = self.through(moved(self.invoke(starts, [], node)))
        if isinstance(location.value, Record):
            element = Location(value=pointees(location.value))
        named, layers = unwrap(declarator)
        if named and named.type == "structured_binding_declarator":
            self.unpack(named, element, bool(layers))
        elif named:
            found = self.types.of(node, declarator, self.frame.unit, self.frame.scope)
            local = self.declare(named, found, node, declarator)
            self.set_up(
                local, element.targets if found.kind == "reference" else self.read(element, source or node)
            )
