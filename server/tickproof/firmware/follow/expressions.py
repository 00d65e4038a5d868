"""The value of each kind of expression, and what it reads and writes on the way."""

import re

from tree_sitter import Node

from tickproof.firmware.code.constants import binary, literal, sign_of, text_of, unary
from tickproof.firmware.code.types import UNKNOWN, Type
from tickproof.firmware.code.unit import Declared
from tickproof.firmware.follow.effects import Access, Work
from tickproof.firmware.follow.guards import GuardCalls
from tickproof.firmware.follow.locations import NAMES
from tickproof.firmware.follow.memory import Closure
from tickproof.firmware.follow.storage import Location
from tickproof.firmware.follow.values import (
    CLOCK,
    CRITICAL,
    HARDWARE,
    NOTHING,
    UNMASKED,
    VARYING,
    Alias,
    Attempt,
    Value,
    any_of,
    cells_in,
    converted,
    moved,
)
from tickproof.firmware.follow.walker import State

_WORD = re.compile(r"[A-Za-z_]\w*")
_HARMLESS_ASSEMBLY = re.compile(
    r"(?:\s|;|\\[nt]|nop|wfi|wfe|sev|dsb|isb|dmb|sy|0xf|sleep|wdr|memw|bkpt[ #\d]*)*", re.I
)
_LITERALS = ("number_literal", "char_literal", "true", "false", "null", "nullptr")
_PLACES = (
    *NAMES,
    "type_identifier",
    "field_expression",
    "subscript_expression",
    "compound_literal_expression",
)
_OPERATIONS = ("binary_expression", "assignment_expression", "update_expression", "unary_expression")
_EXACT_ONLY = ("<", "<=", ">", ">=", "/", "%", ">>")


class Expressions(GuardCalls):
    _last: Value = None  # of the latest statement that is an expression

    def value(self, node: Node | None) -> Value:
        if node is None:
            return None
        kind, part = node.type, node.child_by_field_name
        if kind in _PLACES:
            return self.read(self.locate(node), node)
        if kind in _LITERALS:
            return literal(node)
        if kind in _OPERATIONS and (found := self.overloaded(node)):
            return self.read(self.result(found[0]), node)
        match kind:
            case "binary_expression":
                return self._binary(node)
            case "expression_statement":
                self._last = any_of(self.value(child) for child in node.named_children)
            case "call_expression":
                result = self.call(node)
                return self.read(self.result(result), node) if isinstance(result, Alias) else result
            case "assignment_expression":
                return self._assignment(node)
            case "update_expression":
                return self._change(part("argument") or node, sign_of(node)[:1], 1, frozenset(), node)
            case "pointer_expression" if sign_of(node) == "&":
                return self.address(self.referent(part("argument")), node)
            case "pointer_expression":
                return self.read(self.locate(node), node)
            case "unary_expression":
                return _unary(sign_of(node), self.value(part("argument")))
            case "cast_expression":
                return converted(
                    self.value(part("value")),
                    self.types.described(part("type"), self.frame.unit, self.frame.scope),
                )
            case "conditional_expression":
                yes, no = self.test(part("condition"))
                arms = part("consequence"), part("alternative")
                return self.one_of([(yes, lambda: self.value(arms[0])), (no, lambda: self.value(arms[1]))])
            case "sizeof_expression":
                return self._size(node)
            case "string_literal" | "concatenated_string" | "raw_string_literal":
                return "<text>"
            case "this":
                return self.frame.this
            case "generic_expression":
                return any_of(self.value(each) for each in node.named_children[2::2])
            case "delete_expression":
                for cell in cells_in(self.value(node.named_children[-1])):
                    self.destroy(frozenset([cell]), cell.type, self.place(node))
            case "initializer_list":
                return self.initial(node, UNKNOWN)
            case "new_expression":
                return self._new(node)
            case "lambda_expression":
                return self.enclose(node)
            case "gnu_asm_expression":
                self._assembly(node)
            case "compound_statement":
                return self.block_value(node)
            case "alignof_expression" | "offsetof_expression":
                return None
            case _:
                results = [self.value(child) for child in node.named_children]
                return (
                    results[-1]
                    if results and kind in ("parenthesized_expression", "comma_expression")
                    else None
                )
        return None

    def test(self, node: Node | None) -> tuple[State | None, State | None]:
        """The states in which it is true, and false."""
        while (
            node and node.type in ("parenthesized_expression", "condition_clause") and node.named_child_count
        ):
            *earlier, node = node.named_children
            for each in earlier:
                self.run(each)
        if node is None:
            return self.state(), None
        sign = sign_of(node)
        if node.type == "unary_expression" and sign == "!":
            yes, no = self.test(node.child_by_field_name("argument"))
            return no, yes
        if node.type == "declaration":
            self.run(node)
            return self.outcomes(None)
        if node.type != "binary_expression" or sign not in ("&&", "||"):
            return self.outcomes(self.value(node))
        yes, no = self.test(node.child_by_field_name("left"))
        onward = yes if sign == "&&" else no
        if onward is None:
            return yes, no
        self.resume(onward)
        with self.apart() as effects:
            then_yes, then_no = self.test(node.child_by_field_name("right"))
        if all(isinstance(each, Access | Work) for each in effects):
            self.effects += effects
        else:
            self.choose(onward.guards, [effects, []])
        if sign == "&&":
            return then_yes, self.join(no, then_no)
        return self.join(yes, then_yes), then_no

    def block_value(self, node: Node) -> Value:
        """Of `({ … })`."""
        self._last = None
        self.run(node)
        return self._last

    def _binary(self, node: Node) -> Value:
        sign, right = sign_of(node), node.child_by_field_name("right")
        if sign in ("&", "*") and right and self._is_cast(node.child_by_field_name("left")):
            location = self.locate(right)
            if sign == "&":
                return self.address(location, node)
            return self.read(self.through(self.read(location, right)), node)
        if sign in ("&&", "||"):
            yes, no = self.test(node)
            self.resume(self.join(yes, no, is_quiet=True))
            return None if yes and no else int(no is None)
        left = node.child_by_field_name("left")
        if sign == "/" and (count := self._count(left, right)):
            return count
        first, second = self.value(left), self.value(right)
        if (
            sign == ">>" and self.frame.unit.text.is_cpp and not isinstance(first, int)
        ):  # a stream may fill it
            self.forget_numbers(filter(None, [self.frame.names.get(text_of(right))]))
        return _combine(sign, first, second, self.pointee(left))

    def _count(self, whole: Node | None, part: Node | None) -> int | None:
        """Of `sizeof table / sizeof table[0]`."""
        if not (whole and part and whole.type == part.type == "sizeof_expression"):
            return None
        name, element = (re.sub(r"^sizeof|[\s()]", "", text_of(each)) for each in (whole, part))
        declared = (
            None if name in self.frame.names else self.index.variable(name, self.frame.unit, self.frame.scope)
        )
        found = self.variable(declared).type if declared else UNKNOWN
        if not (declared and found.kind == "array" and found.element):
            return None
        if element not in (f"{name}[0]", f"*{name}", found.element.name, f"struct{found.element.name}"):
            return None
        items = (
            declared.value.named_children
            if declared.value and "[]" in declared.head.partition("=")[0]
            else []
        )
        are_elements = all(each.type == "initializer_list" for each in items) or (
            found.element.kind in ("number", "pointer")
            and all(each.type != "initializer_pair" for each in items)
        )
        return found.count or (len(items) if are_elements else None)

    def _is_cast(self, left: Node | None) -> bool:
        """Whether `(T) &x` or `(T) *p` has a type on its left, and not an unknown constant."""
        if not self.is_type(left):
            return False
        name = text_of(left).strip("() ")
        return name.endswith("_t") or self.types.named(name, self.frame.unit).kind != "unknown"

    def _assignment(self, node: Node) -> Value:
        left, right = node.child_by_field_name("left") or node, node.child_by_field_name("right")
        since = len(self.effects)
        value = self.value(right)
        sources = self.copy_into(text_of(left), right)
        if sign_of(node) != "=":
            return self._change(left, sign_of(node)[:-1], value, sources, node)
        location = self.referent(left)
        self.keep_reads(since, location, left)
        self._assign(location, value, left, sources, self._is_free(value, right))
        return value

    def _is_free(self, value: Value, source: Node | None) -> bool:
        """Keeping what a system's call gives, such as a mask, takes no time worth an annotation."""
        name = text_of(source.child_by_field_name("function") or source) if source else ""
        meaning = self.platform.calls.get(name) or self.platform.calls.get(f"{name}=")
        return (
            value == CLOCK or isinstance(value, Attempt) or (meaning is not None and meaning.does != "plain")
        )

    def copy_into(self, name: str, source: Node | None) -> frozenset[str]:
        """The names that the source comes from, by any number of copies."""
        frame = self.frame
        words = _WORD.findall(text_of(source))
        sources = frozenset(words).union(*[frame.copied.get(word, ()) for word in words])
        if sources and name in frame.names:
            frame.copied[name] = sources.union(frame.copied.get(name, ()))
        return sources

    def keep_reads(self, since: int, location: Location, name: Node) -> None:
        """The values that were read since then go to this location."""
        is_named = location.local is not None or name.type in NAMES
        lasting = {cell.variable for cell in cells_in(location.targets) if cell.variable.is_shared}
        for effect in self.effects[since:]:
            if isinstance(effect, Access) and effect.kind == "read":
                is_copy = is_named and not (effect.cell and effect.cell.variable in lasting)
                effect.locals = frozenset([text_of(name)] if is_copy else [])
                effect.outlasts = bool(lasting) or not is_named

    def _change(self, target: Node, sign: str, by: Value, sources: frozenset[str], whole: Node) -> Value:
        location = self.referent(target)
        before = self.read(location, target)
        after = _combine(sign, before, by, self.pointee(target))
        self._assign(
            location,
            None if isinstance(after, str) and not location.local else after,
            target,
            sources,
            False,
            is_change=True,
        )
        if sign == "+" and isinstance(by, int):
            self.note_step(by)
        is_postfix = whole.type == "update_expression" and whole.start_byte == target.start_byte
        return before if is_postfix else after

    def _assign(
        self,
        location: Location,
        value: Value,
        target: Node,
        sources: frozenset[str],
        is_free: bool,
        is_change: bool = False,
    ) -> None:
        if not (location.targets or location.local):
            meaning = self.platform.calls.match(f"{text_of(target)}=")
            if meaning:
                self.system_call(meaning, [value] * (value == UNMASKED), [], target)
                return
            self.work(arms="" if self.project.starts_masked else "*")
        self.write(location, value, target, sources)
        is_system = any(
            cell.type.kind == "system" or self.memory.is_clock(cell.variable)
            for cell in cells_in(location.targets)
        )
        if not (is_free or is_system or (location.local and isinstance(value, int) and not is_change)):
            self.work()

    def _size(self, node: Node) -> Value:
        frame = self.frame
        if described := node.child_by_field_name("type"):
            found = self.types.described(described, frame.unit, frame.scope)
            return found.size if found.kind == "number" else None
        return None  # padding is not known, and a wrong size could leave code out

    def _new(self, node: Node) -> Value:
        made = self.types.of(node, None, self.frame.unit, self.frame.scope)
        if size := node.child_by_field_name("declarator"):
            self.value(size)
        if placement := node.child_by_field_name("placement"):
            self.escape([self.value(each) for each in placement.named_children], placement, "`new`")
        targets = self.allocate(made, self.place(node))
        listed = node.child_by_field_name("arguments")
        self.construct(targets, made, listed.named_children if listed else [], self.place(node))
        return targets

    def enclose(self, node: Node, name: str = "lambda") -> Value:
        """A lambda, or one of GCC's functions within a function."""
        frame, captures = self.frame, node.child_by_field_name("captures")
        declared = Declared(frame.unit, frame.scope, name, node, node.child_by_field_name("declarator"))
        function = self.memory.lambdas.setdefault((frame.unit, node.id), declared)
        used = [frame.names[word] for word in set(_WORD.findall(text_of(node))) if word in frame.names]
        for local in used if captures is None or "&" in text_of(captures) else ():
            if local.cells is None:
                self.address(Location(local=local), node)
        names = {local.name: (local.type, local.cells, self.values.get(local)) for local in used}
        for each in captures.named_children if captures else ():
            if (left := each.child_by_field_name("left")) and (right := each.child_by_field_name("right")):
                cells = self.locate(right).targets if text_of(each).startswith("&") else NOTHING
                names[text_of(left)] = UNKNOWN, cells or None, None if cells else self.value(right)
        self.memory.enclose(function, Closure(frame.this, names))
        return frozenset([function])

    def _assembly(self, node: Node) -> None:
        code = "".join(re.findall(r'"([^"]*)"', text_of(node.child_by_field_name("assembly_code"))))
        words = re.sub(r"\\[nt]|;", " ", code).lower().split()
        if words in (["cli"], ["cpsid", "i"]):
            self.hold(CRITICAL)
        elif words in (["sei"], ["cpsie", "i"]):
            self.unmask_all()
        elif not _HARMLESS_ASSEMBLY.fullmatch(code):
            self.gap("assembly", "assembly is not read", self.place(node))
            self.values = dict.fromkeys(self.values)
            self.work(arms="*")


def _unary(sign: str, operand: Value) -> Value:
    if isinstance(operand, Attempt) and sign == "!":
        return Attempt(operand.mutex, int(not operand.success), int(not operand.failure))
    return unary(sign, operand) if isinstance(operand, int) else None


def _combine(sign: str, left: Value, right: Value, stride: Type | None) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        # Values carry no type, so nothing is concluded from one that may have wrapped around.
        may_wrap = min(left, right) < 0 or max(left, right) > 0xFFFF_FFFF
        is_unsure = sign in _EXACT_ONLY or (sign in ("==", "!=") and max(left, right) > 127 and left != right)
        result = None if may_wrap and is_unsure else binary(sign, left, right)
        return None if (result or 0) > 0xFFFF_FFFF else result
    if isinstance(right, Attempt) and sign in ("==", "!="):
        left, right = right, left
    if isinstance(left, Attempt) and isinstance(right, int) and sign in ("==", "!=", "<", ">", "<=", ">="):
        success, failure = (binary(sign, each, right) or 0 for each in (left.success, left.failure))
        return Attempt(left.mutex, success, failure) if success != failure else None
    if sign in ("+", "-", "&", "|") and isinstance(left, frozenset) != isinstance(right, frozenset):
        return moved(left if isinstance(left, frozenset) else right, stride if sign in "+-" else None)
    if sign in ("+", "-") and not isinstance(right, str) and (address := moved(left, stride)) == HARDWARE:
        return address
    if sign in ("+", "|") and any(isinstance(each, str) and each not in VARYING for each in (left, right)):
        return HARDWARE if None not in (left, right) else None
    return None
