"""What holds for a whole file: its tick, its constants with their overrides, its scheduler and its bound."""

import unicodedata
from collections.abc import Mapping
from typing import Literal

from tickproof.model.lowering.constants import Constants, Override
from tickproof.model.lowering.notes import Notes
from tickproof.model.lowering.timings import TimeLowering
from tickproof.model.times import format_time
from tickproof.syntax import tree
from tickproof.syntax.diagnostic import Span
from tickproof.syntax.numbers import has_unit
from tickproof.syntax.parser import parse
from tickproof.syntax.spelling import quote, replacement, warning
from tickproof.syntax.tree import Token, span_of

_DEFAULT_TICK_NS = 1000
_NOWHERE = Span(0, 0)

Scheduler = Literal["any", "priority", "preemptive", "unsliced"]
_SCHEDULERS: dict[str, Scheduler] = {"any": "any", "priority": "priority", "preemptive": "preemptive"}


class Settings:
    def __init__(self, notes: Notes, parsed: tree.Tree, defines: Mapping[str, str]) -> None:
        self._notes = notes
        self._definitions: dict[str, tree.Constant] = {}
        self.given: dict[str, tree.Setting] = {}
        repeated = self._gather(parsed)
        self._overrides = self._read_defines(defines)
        self.tick_ns = self._tick(parsed)
        self.constants = self._constants(notes, self.tick_ns)
        for value in repeated:
            self.constants.evaluate(value)
        self.scheduler = self._scheduler()
        self.bound = self._bound()

    def _gather(self, parsed: tree.Tree) -> list[tree.Expression]:
        """Gives the values of constants that are defined a second time."""
        repeated = []
        for item in parsed.items:
            if isinstance(item, tree.Constant):
                self._notes.use("constant", item.name, "definition")
                first = self._definitions.setdefault(item.name.text, item)
                if first is not item and item.name.text:
                    message = f"the constant {quote(item.name.text)} is defined twice"
                    self._notes.duplicate(message, span_of(item.name), span_of(first.name))
                    repeated.append(item.value)
            elif isinstance(item, tree.Setting):
                earlier = self.given.setdefault(item.keyword.text, item)
                if earlier is not item:
                    self._notes.duplicate(
                        f"`{item.keyword.text}` is given twice", span_of(item), span_of(earlier)
                    )
        return repeated

    def _read_defines(self, defines: Mapping[str, str]) -> dict[str, tree.Expression]:
        overrides = {}
        unknown = []
        for written, value in defines.items():
            name = unicodedata.normalize("NFC", written)
            parsed = parse(f"const _ = {value};")
            if name not in self._definitions:
                if not self._notes.may_be_unread(name) or not self._notes.damaged:
                    meant = self._notes.suggest("unknown-define", name, self._definitions)
                    unknown.append(quote(name) + (f" (did you mean `{meant}`?)" if meant else ""))
            elif not parsed.errors and len(parsed.items) == 1 and isinstance(parsed.items[0], tree.Constant):
                overrides[name] = parsed.items[0].value
            else:
                self._bad_define(name, f"{quote(value)} is not a number or a time")
        if unknown:
            self._notes.error(
                "unknown-define", f"-D names no constant of this file: {', '.join(unknown)}", _NOWHERE
            )
        return overrides

    def _bad_define(self, name: str, reason: str) -> None:
        span = span_of(self._definitions[name].name)
        self._notes.error("bad-define", f"-D cannot set {quote(name)}: {reason}", span)

    def _constants(self, notes: Notes, tick_ns: int | None) -> Constants:
        values = {}
        for name, node in self._overrides.items():
            # An override's offsets are not of this text, so what is wrong with it is told at its constant.
            aside = Notes.aside()
            alone = Constants(aside, tick_ns)
            values[name] = Override(alone.period(node), alone.mentions_unit(node))
            if values[name].value is None and notes is self._notes:
                problems = [
                    each for each in aside.diagnostics() if each.code in ("fractional-time", "fraction")
                ]
                self._bad_define(
                    name, problems[0].message if problems else "its value is not a number or a time"
                )
        constants = Constants(notes, tick_ns)
        constants.define(self._definitions, values)
        return constants

    def _tick(self, parsed: tree.Tree) -> int | None:
        if "tick" not in self.given:
            overriding = [leaf for node in self._overrides.values() for leaf in tree.leaves_of(node)]
            units = any(
                token[0] == "NUMBER" and has_unit(token[1]) for token in (*parsed.tokens, *overriding)
            )
            return _DEFAULT_TICK_NS if units else None
        node = self.given["tick"].value
        in_nanoseconds = self._constants(Notes.aside(), 1)
        in_nanoseconds.notes = self._notes
        self._check_whole(node, in_nanoseconds)
        length = in_nanoseconds.evaluate(node)
        if length is None:
            if not self._notes.has_errors:
                self._notes.error(
                    "bad-tick", "the length of a tick is not a whole number of ns", span_of(node)
                )
        elif not in_nanoseconds.mentions_unit(node):
            bare = isinstance(node, Token) and node.kind == "NUMBER"
            fixes = [
                replacement(span_of(node), f"{length}{unit}") for unit in ("us", "ms") if bare and length
            ]
            self._notes.error("bad-tick", "a tick needs a unit, as in `tick 1us;`", span_of(node), *fixes)
        elif length < 1:
            self._notes.error("bad-tick", "a tick is at least 1ns long", span_of(node))
        else:
            return length
        return None

    def _check_whole(self, node: tree.Expression, in_nanoseconds: Constants) -> None:
        """Words the fault of `tick 1s/32768` and `tick 32768Hz` before they are evaluated as plain times."""
        in_nanoseconds.notes = aside = Notes.aside()
        length = in_nanoseconds.evaluate(node)
        in_nanoseconds.notes = self._notes
        hint = (
            "a tick need not be the timer's: leave `tick` out and write rates, such as `every 512Hz`; "
            "or use no unit at all, and count in the timer's own ticks"
        )
        for problem in aside.diagnostics():
            if problem.code == "inexact-division" and problem.span == span_of(node) and length:
                message = f"a tick is a whole number of ns, so this one is cut to {format_time(length, 1)}"
                self._notes.report(warning(problem.code, message, problem.span, hint=hint))
            elif problem.code == "fractional-time":
                message = "a tick is a whole number of ns"
                self._notes.error(problem.code, message, problem.span, *problem.fixes, hint=hint)

    def _scheduler(self) -> Scheduler | None:
        """None if it is in error."""
        if "scheduler" not in self.given:
            return None if self._notes.may_be_unread("scheduler") else "any"
        name, qualifier = self.given["scheduler"].value, self.given["scheduler"].qualifier
        assert isinstance(name, Token)
        if name.text not in _SCHEDULERS:
            message = f"the scheduler is `any`, `priority` or `preemptive`, not {quote(name.text)}"
            self._notes.unknown("unknown-scheduler", message, name, _SCHEDULERS)
        elif qualifier is None:
            return _SCHEDULERS[name.text]
        elif name.text == "preemptive":
            return "unsliced"
        else:
            fix = replacement(Span(name.end, qualifier.end), "", "Remove `unsliced`")
            self._notes.error("misplaced", "only `preemptive` can be `unsliced`", span_of(qualifier), fix)
        return None

    def _bound(self) -> int | None:
        if "bound" not in self.given:
            return None
        return max(TimeLowering(self.constants).count(self.given["bound"].value, "a bound", least=1), 1)
