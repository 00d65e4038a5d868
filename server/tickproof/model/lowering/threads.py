"""Lowers threads and their statements."""

from dataclasses import replace
from typing import NamedTuple

from tickproof.model import program
from tickproof.model.document import StatementPlace
from tickproof.model.lowering.computations import CodeLowering
from tickproof.model.lowering.constants import Constants, FamilyIndex
from tickproof.model.lowering.resources import Resources, check_sections
from tickproof.model.lowering.slips import unannotated
from tickproof.model.lowering.timings import UNKNOWN_COUNT, TimeLowering
from tickproof.model.paths import takes_time
from tickproof.model.program import Statement
from tickproof.syntax import limits, tree
from tickproof.syntax.diagnostic import Edit, Fix, Span
from tickproof.syntax.spelling import quote, replacement
from tickproof.syntax.tree import Token, span_of

# From a thread to a statement: at each level, a body's field and a place in it.
Route = tuple[tuple[str, int], ...]


class Label(NamedTuple):
    name: Token
    route: Route


class Declaration(NamedTuple):
    """One `thread` of the text, and the threads that it makes."""

    node: tree.Thread
    first: int  # into Program.threads
    lowest: int | None  # a family's first index; None if an error keeps its range from being known
    threads: list[program.Thread]
    sample: tuple[Statement, ...]  # the first thread's body; an empty family has one too
    labels: dict[str, Label]


class ThreadLowering:
    def __init__(self, constants: Constants, code: CodeLowering, resources: Resources) -> None:
        self._constants = constants
        self._notes = constants.notes
        self._code = code
        self._resources = resources
        self._has_sections = False
        self._times = TimeLowering(constants)
        self._next_id = 0
        self._thread_count = 0
        self._expanded = 0
        self._scope = Span(0, 0)
        self._labels: dict[str, Label] = {}
        # By id: a statement that all of a family share, and the id after it.
        self._shared: dict[int, tuple[Statement, int]] = {}
        self.places: dict[int, StatementPlace] = {}

    def declare(self, node: tree.Thread, size: int) -> Declaration:
        """`size` is how many tokens the thread has."""
        self._scope, self._labels, self._shared = span_of(node), {}, {}
        self._notes.use("thread", node.name, "definition")
        first, first_id = self._thread_count, self._next_id
        members = self._members(node, size)
        threads = []
        if node.family is None:
            threads.append(self._thread(node, node.name.text))
        else:
            self._notes.use("index", node.family.name, "definition", self._scope)
            for value in members or (None,):
                self._next_id = first_id
                self._constants.family = FamilyIndex(node.family.name.text, value, self._scope)
                threads.append(self._thread(node, f"{node.name.text}[{value}]"))
                self._notes.recording = False
            self._constants.family, self._notes.recording = None, True
        self._check_traits(node)
        if self._has_sections:
            check_sections(self._notes, node)
        sample = threads[0].body
        if node.family and not members:
            threads = []
        self._thread_count += len(threads)
        return Declaration(
            node, first, None if members is None else members.start, threads, sample, self._labels
        )

    def _members(self, node: tree.Thread, size: int) -> range | None:
        low: int | None = 0
        high: int | None = 0
        if node.family:
            low, high = self._constants.evaluate(node.family.low), self._constants.evaluate(node.family.high)
        if low is None or high is None:
            return None
        count = max(high - low + 1, 0)
        if self._thread_count + count > limits.THREADS:
            message = f"this makes {self._thread_count + count:,} threads; the limit is {limits.THREADS:,}"
        elif self._expanded + count * size > limits.EXPANDED_TOKENS:
            message = (
                f"written out thread by thread, the program has {self._expanded + count * size:,} words and "
                f"signs; the limit is {limits.EXPANDED_TOKENS:,}"
            )
        else:
            self._expanded += count * size
            return range(low, low + count)
        self._notes.error("limit", message, span_of(node.name))
        return None

    def _thread(self, node: tree.Thread, name: str) -> program.Thread:
        priority, core = node.trait("priority"), node.trait("core")
        return program.Thread(
            name,
            (self._constants.evaluate(priority.value) or 0) if priority else 0,
            self._body(node.body, (), "body"),
            is_handler=node.keyword.text == "interrupt",
            core=self._times.count(core.value, "a core") if core else 0,
        )

    def _check_traits(self, node: tree.Thread) -> None:
        for trait in node.traits:
            if (first := node.trait(trait.keyword.text)) and first is not trait:
                message = f"`{trait.keyword.text}` is given twice"
                self._notes.duplicate(message, span_of(trait.keyword), span_of(first.keyword))

    def _body(self, node: tree.Statement | None, route: Route, field: str) -> tuple[Statement, ...]:
        lowered = []
        for position, each in enumerate(tree.statements_of(node)):
            number = self._next_id
            if number in self._shared:
                statement, self._next_id = self._shared[number]
            else:
                uses = self._constants.family_uses
                self._next_id += 1
                statement = self._statement(each, number, (*route, (field, position)))
                if self._constants.family and self._constants.family_uses == uses:
                    self._shared[number] = statement, self._next_id
            lowered.append(statement)
        return tuple(lowered)

    def _statement(self, whole: tree.Statement, number: int, route: Route) -> Statement:
        node, label = self._unlabelled(whole, route)
        time: tree.Interval | tree.Hole | None = None
        inner = node
        statement: Statement
        if isinstance(node, tree.Annotated):
            time, inner = node.time, node.body
            statement = self._annotated(node, number, label, route)
        elif isinstance(node, tree.Sleep):
            time = node.time
            if node.keyword.text == "sleep":
                statement = program.Sleep(number, label, self._times.sleep(time))
            else:
                statement = program.SleepUntil(number, label, self._times.moment(time))
        elif isinstance(node, tree.Loop | tree.Every):
            if isinstance(node, tree.Every):
                time = next((clause.time for clause in node.clauses if clause.keyword.text == "offset"), None)
            statement = self._loop(node, number, label, route)
        elif isinstance(node, tree.Section):
            statement = self._section(node, number, label, route)
        elif isinstance(node, tree.EventCall):
            call = program.Signal if node.keyword.text == "signal" else program.Wait
            statement = call(number, label, self._resources.number("event", node.event))
        elif isinstance(node, tree.Claim):
            statement = program.Ensure(number, label, self._code.condition(node.condition))
        elif isinstance(node, tree.If):
            if node.condition:
                unannotated.report_missing(self._constants, node)
            statement = self._branch(node, number, label, route, program.Range(1, 1))
        else:
            if isinstance(node, tree.Block) and not unannotated.is_code(node):
                return self._bare_block(node, number, label, route)
            if not (isinstance(node, Token) or self._calls_keyword(node)):
                unannotated.report_missing(self._constants, node)
            statement = self._timed(node, number, label, program.Range(1, 1))
        if self._notes.recording:
            self.places[number] = _place(whole, node, inner, time)
        return statement

    def _unlabelled(self, node: tree.Statement, route: Route) -> tuple[tree.Statement, str | None]:
        names = []
        while isinstance(node, tree.Labelled):
            names.append(node.name)
            node = node.body
        if isinstance(node, tree.Claim) and node.name:
            names.append(node.name)
        elif isinstance(node, tree.Annotated) and isinstance(node.body, tree.Labelled):
            late = node.body
            edits = (
                Edit(Span(node.start, node.start), f"{late.name.text}: "),
                Edit(Span(late.start, late.body.start), ""),
            )
            message = "a label goes before the annotation"
            self._notes.error(
                "misplaced", message, span_of(late.name), Fix("Move the label to the front", edits)
            )
            names.append(late.name)
            node = node._replace(body=late.body)
        if not names:
            return node, None
        if self._notes.recording:
            for name in names:
                self._define_label(name, route)
            if len(names) > 1:
                self._notes.duplicate(
                    "a statement has at most one label", span_of(names[1]), span_of(names[0])
                )
        return node, names[0].text

    def _define_label(self, name: Token, route: Route) -> None:
        self._notes.use("label", name, "definition", self._scope)
        earlier = self._labels.setdefault(name.text, Label(name, route)).name
        if earlier is not name:
            message = f"this thread already has a label {quote(name.text)}"
            self._notes.duplicate(message, span_of(name), span_of(earlier))

    def _annotated(self, node: tree.Annotated, number: int, label: str | None, route: Route) -> Statement:
        duration = self._times.duration(node.time)
        body = node.body
        if isinstance(body, tree.If) and body.condition:
            if unannotated.report_plain_branches(self._notes, body):
                return self._timed(body, number, label, duration)
            return self._branch(body, number, label, route, duration)
        if isinstance(body, tree.Action | tree.Block | Token):
            if not self._calls_keyword(node):
                unannotated.check_for_sleep(self._constants, node, duration.high)
            return self._timed(body, number, label, duration)
        if isinstance(body, tree.Annotated | tree.Labelled):
            message = "this annotation has no code: another one follows it"
        else:
            message = "only code, or an `if` with a condition, takes processor time and has an annotation"
        fix = replacement(Span(node.start, body.start), "", "Remove the annotation")
        self._notes.error("misplaced", message, node.annotation, fix)
        return self._statement(body, number, route)

    def _calls_keyword(self, node: tree.Statement) -> bool:
        return unannotated.report_called_keyword(self._notes, self._resources, node)

    def _timed(
        self, node: tree.Statement, number: int, label: str | None, duration: program.Range
    ) -> program.Timed:
        self._code.begin()
        code = self._code.statements(node)
        return program.Timed(
            number, label, duration, code, frozenset(self._code.reads), frozenset(self._code.writes)
        )

    def _branch(
        self, node: tree.If, number: int, label: str | None, route: Route, duration: program.Range
    ) -> program.Branch:
        test = condition = None
        if node.condition:
            self._code.begin()
            condition = self._code.expression(node.condition)
            test = program.Timed(
                number, label, duration, (), frozenset(self._code.reads), frozenset(self._code.writes)
            )
        then = self._body(node.then, route, "then")
        return program.Branch(
            number, label, test, condition, then, self._body(node.otherwise, route, "otherwise")
        )

    def _loop(self, node: tree.Loop | tree.Every, number: int, label: str | None, route: Route) -> Statement:
        loop: program.Loop | program.Every
        if isinstance(node, tree.Every):
            loop = replace(
                self._times.periodic(node, number, label), body=self._body(node.body, route, "body")
            )
        else:
            count = self._times.repeats(node)
            loop = program.Loop(
                number, label, count, self._body(node.body, route, "body"), tree.is_star(node.repeats)
            )
        if loop.count is None and not takes_time(loop.body):
            endless = "may be endless" if isinstance(loop, program.Loop) and loop.may_stop else "is endless"
            message = f"this loop {endless}, but an iteration can pass with no timed statement"
            hint = "put a timed statement, such as `@1 skip;`, on every path through it"
            self._notes.error("timeless-loop", message, Span(node.start, node.head_end), hint=hint)
        return loop

    def _section(self, node: tree.Section, number: int, label: str | None, route: Route) -> Statement:
        self._has_sections = True
        mutex = node.mutex and self._resources.number("mutex", node.mutex)
        body = self._body(node.body, route, "body")
        if node.keyword.text == "critical":
            return program.Block(number, label, "critical", None, body)
        return program.Block(number, label, "lock" if node.mutex else "exclusive", mutex, body)

    def _bare_block(self, node: tree.Block, number: int, label: str | None, route: Route) -> Statement:
        message = "these braces belong to no `loop`, `every`, `if` or annotation"
        self._notes.error("misplaced", message, Span(node.start, node.start + 1))
        return program.Loop(number, label, UNKNOWN_COUNT, self._body(node, route, "body"))


def _place(
    whole: tree.Statement, node: tree.Statement, inner: tree.Statement, time: tree.Interval | tree.Hole | None
) -> StatementPlace:
    span = head = Span(whole.start, whole.end)
    if isinstance(inner, tree.Headed | tree.If):
        head = Span(whole.start, inner.head_end)
    core = Span(node.start, head.end)
    if isinstance(time, tree.Interval):
        return StatementPlace(span, head, core, span_of(time.low), span_of(time.high) if time.high else None)
    return StatementPlace(span, head, core, span_of(time) if time else None)
