"""Blocks and branches."""

import re
from functools import partial

from tree_sitter import Node

from tickproof.firmware.code.constants import text_of
from tickproof.firmware.code.parsing import errors
from tickproof.firmware.code.types import UNKNOWN
from tickproof.firmware.code.unit import layer_kind, unwrap
from tickproof.firmware.follow.declarations import Declarations
from tickproof.firmware.follow.effects import Choice, Effect, Repeat, Timed, throughout
from tickproof.firmware.follow.memory import Local, Memory
from tickproof.firmware.follow.storage import Location
from tickproof.firmware.follow.values import Alias, Handle, either, handle_of, pointees
from tickproof.firmware.follow.walker import Jump, State
from tickproof.firmware.places import Place
from tickproof.firmware.project import Project
from tickproof.firmware.text.expanded import Annotation

RELEASE = re.compile(r"(?:every|sporadic)\b")
_NULL_TEST = re.compile(r"[\s(]*(?:0\s*!=)?\s*([\w.>-]+)\s*(?:!=\s*(?:0|nullptr))?[\s)]*")
_CASE = re.compile(rb"\b(?:case|default)\b")
_GIVES_REFERENCE = re.compile(r"->[^()]*&\s*$|decltype\s*\(\s*auto")
_INERT = ("type_definition", "using_declaration", "alias_declaration")


def _hides_a_case(cases: list[Node]) -> bool:
    """As Duff's device and protothreads do, within a loop or a block."""
    waiting = [child for case in cases for child in case.named_children]
    for node in waiting:
        if node.type == "case_statement":
            return True
        if node.type != "switch_statement" and _CASE.search(node.text or b""):
            waiting += node.named_children
    return False


class Statements(Declarations):
    def __init__(self, project: Project, memory: Memory) -> None:
        super().__init__(project, memory)
        self._onward: tuple[Choice, list[Effect]] | None = None  # the only arm of the last `if` that goes on

    def run(self, node: Node | None) -> None:
        if node is None or not (self.is_live or node.type == "labeled_statement"):
            return
        notes = self.frame.unit.annotations.get(node.start_byte, ())
        annotation = next((each for each in notes if not RELEASE.match(each.text)), None) if notes else None
        if annotation is None:
            self.perform(node)
        else:
            self._timed(node, annotation)

    def _timed(self, node: Node, annotation: Annotation) -> None:
        guards, function = self.guards, self.frame.function
        with self.apart() as body:
            self.perform(node)
        place = function.place if function and node == function.node else self.head(node)
        self.effects.append(Timed(throughout(guards, body), place, annotation, body))

    def head(self, node: Node) -> Place:
        """A statement, less the statements within it."""
        inner = node.child_by_field_name("body") or node.child_by_field_name("consequence")
        last = inner.prev_sibling if inner and node.type != "do_statement" else None
        return self.frame.unit.text.place(node.start_byte, (last or node).end_byte)

    def perform(self, node: Node) -> None:
        kind = node.type
        if kind in ("function_definition", "lambda_expression") and self.frame.function:
            return self._function(node) if node == self.frame.function.node else self._inner_function(node)
        if kind == "compound_statement":
            return self.block(node.named_children)
        self.statement = self.head(node)
        match kind:
            case "declaration":
                self.declaration(node)
            case "if_statement":
                self._if(node)
            case "switch_statement":
                self._switch(node)
            case "return_statement":
                self._return(node)
            case "break_statement" | "continue_statement":
                self.jump(kind.removesuffix("_statement"))
            case "goto_statement":
                self.jump(text_of(node.child_by_field_name("label")) + ":")
            case "labeled_statement":
                self.land(text_of(node.child_by_field_name("label")) + ":")
                self.block(node.named_children[1:])
            case "try_statement":
                self._try(node)
            case "init_statement" | "attributed_statement" | "else_clause" | "case_statement" | "ERROR":
                for child in node.named_children:
                    self.run(child)
            case "type_definition":
                for declarator in node.children_by_field_name("declarator"):
                    found = self.types.of(node, declarator, self.frame.unit, self.frame.scope)
                    self.types.define_locally(text_of(unwrap(declarator)[0]), self.frame.unit, found)
            case "struct_specifier" | "class_specifier" | "union_specifier" | "enum_specifier":
                self.define_type(node)
            case _ if kind not in _INERT:
                self.value(node)
        return None

    def _function(self, node: Node) -> None:
        frame = self.frame
        for broken in list(errors(node))[:1]:
            self.gap("syntax", "this could not be parsed", self.place(broken))
        if frame.function and frame.scope[-1:] == (frame.function.name,):
            self.initialise_members(node)
        guards = self.guards
        with self.apart() as body:
            self.run(node.child_by_field_name("body"))
        if backward := [jump for jump in frame.jumps if jump.kind.endswith(":")]:
            body = [Repeat(throughout(guards, body), self.statement, body)]
            for local, value in [each for jump in backward for each in jump.state.values.items()]:
                if isinstance(value, frozenset):  # a pointer may have moved on by the second round
                    self.address(Location(local=local), node)
            if any(jump.state.guards != frame.labels.get(jump.kind) for jump in backward):
                self.gap("syntax", "a `goto` in this function was not followed", self.place(node.children[0]))
        self.effects += body

    def _try(self, node: Node) -> None:
        """A handler starts with no more than what is held throughout the body."""
        guards, before = self.guards, dict(self.values)
        with self.apart() as body:
            self.run(node.child_by_field_name("body"))
        self.effects += body
        values = {local: either(value, self.values.get(local)) for local, value in before.items()}
        caught = State(
            throughout(guards, body),
            {local: each if isinstance(each, frozenset) else None for local, each in values.items()},
        )
        bodies = [clause.child_by_field_name("body") for clause in node.named_children[1:]]
        self.one_of([(self.state(), lambda: None), *((caught, partial(self.run, each)) for each in bodies)])

    def _inner_function(self, node: Node) -> None:
        named, layers = unwrap(node.child_by_field_name("declarator"))
        if named and layers and node.child_by_field_name("type"):
            local = self.frame.names[text_of(named)] = Local(text_of(named), UNKNOWN)
            self.values[local] = self.enclose(node, local.name)
        else:  # `FOR_EACH(item) { … }`, of a header that is missing
            self.gap(
                "syntax",
                "this macro is not defined, so how often its block runs is not known",
                self.head(node),
            )
            self.one_of(
                [
                    (self.state(), lambda: None),
                    (self.state(), partial(self.run, node.child_by_field_name("body"))),
                ]
            )

    def land(self, label: str) -> None:
        frame = self.frame
        arrivals = [jump.state for jump in frame.jumps if jump.kind == label]
        frame.jumps[:] = [jump for jump in frame.jumps if jump.kind != label]
        self.resume(self.join(self.state(), *arrivals))
        self.forget_numbers(list(self.values))
        if self.is_live:
            frame.labels[label] = self.guards

    def block(self, statements: list[Node]) -> None:
        """What follows a statement that may jump goes into the arm that does not, or else is optional."""
        frame, root = self.frame, self.effects
        names, closers, first_jump = frame.names, frame.closers, len(frame.jumps)
        frame.names, frame.closers = dict(names), []
        opened: list[tuple[Choice, list[Effect]]] = []
        for statement in statements:
            if statement.type == "labeled_statement":
                self.effects = root
            jumps = len(frame.jumps)
            self._onward = None
            self.run(statement)
            if self.is_live and len(frame.jumps) > jumps and statement != statements[-1] and len(opened) < 20:
                if not (self._onward and self.effects and self.effects[-1] is self._onward[0]):
                    rest: list[Effect] = []
                    self._onward = Choice(self.guards, self.statement, [rest, []]), rest
                    self.effects.append(self._onward[0])
                opened.append(self._onward)
                self.effects = self._onward[1]
        self.effects, self._onward = root, None
        for choice, arm in reversed(opened):
            choice.guards = throughout(choice.guards, arm)
        self.close(first_jump)
        frame.names, frame.closers = names, closers

    def close(self, first_jump: int) -> None:
        """Ends the guards and objects of a scope, on each way out of it."""
        frame, closers = self.frame, self.frame.closers[::-1]
        if not closers:
            return
        end = self.state()
        for position, jump in enumerate(frame.jumps[first_jump:], first_jump):
            self.resume(jump.state)
            for closer in closers:
                closer()
            frame.jumps[position] = Jump(jump.kind, self.state() or jump.state, jump.value)
        self.resume(end)
        for closer in closers if end else ():
            closer()

    def _if(self, node: Node) -> None:
        frame, guards, place = self.frame, self.guards, self.statement
        closers, frame.closers, first_jump = frame.closers, [], len(frame.jumps)
        condition = node.child_by_field_name("condition")
        states = self.test(condition)
        arms: list[list[Effect]] = []
        ends: list[State | None] = []
        onward = []
        for state, part in zip(states, ("consequence", "alternative"), strict=True):
            if state:
                self.resume(state)
                jumps = len(frame.jumps)
                with self.apart() as arm:
                    self.run(node.child_by_field_name(part))
                arms.append(arm)
                ends.append(self.state())
                onward += [arm if len(frame.jumps) == jumps else None] if self.is_live else []
        self.statement = place
        if len(arms) == 2 and (any(arms) or len(onward) == 1):
            choice = Choice(throughout(throughout(guards, arms[0]), arms[1]), place, arms)
            self.effects.append(choice)
            self._onward = (choice, onward[0]) if len(onward) == 1 and onward[0] is not None else None
        elif len(arms) == 1:
            self.effects += arms[0]
        if (
            len(ends) == 2
            and ends[0]
            and ends[1]
            and ends[0].guards != ends[1].guards
            and self._tests_handle(condition)
        ):
            ends[1] = State(ends[0].guards, ends[1].values)  # once threads run, their mutexes have been made
        self.resume(self.join(*ends))
        self.close(first_jump)
        frame.closers = closers

    def _tests_handle(self, condition: Node | None) -> bool:
        match = _NULL_TEST.fullmatch(text_of(condition))
        if not (match and condition):
            return False
        start = condition.start_byte + match.start(1)
        with self.apart():
            self.is_live = True
            value = self.value(condition.named_descendant_for_byte_range(start, start + len(match[1])))
        return (
            isinstance(value, frozenset)
            and isinstance(next(iter(value), None), Handle)
            and bool(handle_of(value))
        )

    def _switch(self, node: Node) -> None:
        place, first_jump = self.statement, len(self.frame.jumps)
        condition, body = node.child_by_field_name("condition"), node.child_by_field_name("body")
        parts = condition.named_children if condition else []
        for statement in parts[:-1]:
            self.run(statement)
        subject = self.value(parts[-1]) if parts else None
        entry = self.state()
        if not (entry and body):
            return
        cases = [each for each in body.named_children if each.type == "case_statement"]
        tests = [each.child_by_field_name("value") for each in cases]
        labels = [self.value(test) if test else "default" for test in tests]
        is_decided = isinstance(subject, int) and all(
            isinstance(each, int) or each == "default" for each in labels
        )
        chosen = subject if subject in labels else "default"
        arms: list[list[Effect]] = []
        falling: list[list[Effect]] = []
        for each in body.named_children:
            if each.type == "declaration":
                self.run(each)
        self.is_live = False
        for case, test, label in zip(cases, tests, labels, strict=True):
            falling = falling if self.is_live else []
            if not is_decided or label == chosen:
                self.resume(self.join(self.state(), entry))
                if not falling or falling[-1]:
                    arms.append([])
                    falling.append(arms[-1])
            with self.apart() as effects:
                self.block([each for each in case.named_children if each != test])
            for arm in falling:
                arm += effects
        self.statement = place
        passes_by = "default" not in labels and not (is_decided and subject in labels)
        self.choose(entry.guards, arms + [[]] * passes_by)
        self.resume(
            self.join(self.state(), entry if passes_by else None, *self.take_jumps("break", first_jump))
        )
        if any(
            each.type not in ("case_statement", "declaration") for each in body.named_children
        ) or _hides_a_case(cases):
            self.gap("syntax", "not all of this `switch` was followed", place)

    def take_jumps(self, kind: str, first: int) -> list[State]:
        jumps = self.frame.jumps
        taken = [jump.state for jump in jumps[first:] if jump.kind == kind]
        jumps[first:] = [jump for jump in jumps[first:] if jump.kind != kind]
        return taken

    def _return(self, node: Node) -> None:
        function, given = self.frame.function, node.named_child(0) if node.named_child_count else None
        layers = unwrap(function.declarator)[1] if function else []
        if (layers and layer_kind(layers[0]) == "reference") or (
            function and _GIVES_REFERENCE.search(function.head)
        ):
            self.jump("return", Alias(pointees(self.address(self.referent(given), node))))
        else:
            self.jump("return", self.value(given))
