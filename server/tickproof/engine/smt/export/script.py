"""What the scripts of both encodings share: names, constants at the top, and a check for each assertion."""

from collections.abc import Iterable, Sequence
from textwrap import wrap

from tickproof.engine.budget import Budget
from tickproof.engine.findings import Check
from tickproof.engine.smt.encoding.cases import Cases
from tickproof.engine.smt.encoding.rules import Numbers, Rule, symbols_in
from tickproof.engine.smt.plan.events import Time
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import TRUE, any_of, number, spelled, times, total
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Every, Program, Sleep, SleepUntil, Statement, Timed


class ExportError(Exception):
    """Its message says why the program cannot be exported, for the user."""


class Names(Numbers):
    """Gives each time in the program a constant, named after its thread and statement."""

    def __init__(self, program: Program) -> None:
        self.threads = [spelled(thread.name) for thread in program.threads]
        self.constants: dict[str, int] = {}

    def instance(self, node: Node) -> str:
        return ".".join([self._statement(node, node.statement), *map(str, node.instance.iteration)])

    def range(self, node: Node) -> tuple[Time, Time]:
        statement = node.statement
        if isinstance(statement, Every):
            release = self._release(node, statement)
            return Time(release), Time(
                total([release, self._constant("jitter", node, statement, statement.jitter)])
            )
        kind = {Timed: "duration", Sleep: "sleep", SleepUntil: "until"}[type(statement)]
        low, high = node.time
        least, most = (kind, kind) if low == high else (f"min{kind}", f"max{kind}")
        return Time(self._constant(least, node, statement, low)), Time(
            self._constant(most, node, statement, high)
        )

    def _release(self, node: Node, every: Every) -> str:
        assert isinstance(every.offset, int)
        period = self._constant("period", node, every, every.period)
        offset = self._constant("offset", node, every, every.offset)
        earlier = node.instance.iteration[-1] - 1
        return total([offset, times(earlier, period)]) if earlier else offset

    def _constant(self, kind: str, node: Node, statement: Statement, value: int) -> str:
        self.constants[symbol := f"{kind}.{self._statement(node, statement)}"] = value
        return symbol

    def _statement(self, node: Node, statement: Statement) -> str:
        """A label never begins with a digit, so it cannot be taken for the id of a statement without one."""
        return f"{self.threads[node.thread.index]}.{spelled(statement.label or str(statement.id))}"


def assemble(
    encoding: str, plan: Plan, names: Names, rules: Iterable[Rule], budget: Budget, logic: str = "QF_LIA"
) -> str:
    by_sentence: dict[str, list[str]] = {}
    for sentence, formula in rules:
        if formula != TRUE:
            by_sentence.setdefault(sentence, []).append(f"(assert {formula})")
    body = [line for sentence, lines in by_sentence.items() for line in ("", *_comment(sentence), *lines)]
    cases = Cases(plan, names, budget)
    for index, assertion in enumerate(plan.program.assertions):
        broken = any_of(case.formula for case in cases.breaking(Check("assert", None, index)))
        title = f"; Assertion {index + 1}" + (f": {spelled(assertion.name)}" if assertion.name else "")
        body += ["", title, "(push 1)", f"(assert {broken})", "(check-sat)", "(pop 1)"]
    return "\n".join([*_preamble(encoding, plan, names, logic, body), *body, ""])


def _preamble(encoding: str, plan: Plan, names: Names, logic: str, body: Sequence[str]) -> list[str]:
    about = f"Tickproof's `{encoding}` encoding. There is one check for each `assert`: sat means violated."
    if plan.bound is not None:
        about += f" Only the first {plan.bound} timed statements of each schedule are looked at."
    formulas = "\n".join(line for line in body if line.startswith("(assert"))
    return [
        *_comment(about),
        f"(set-logic {logic})",
        "",
        "; The program's times, in ticks. They may be changed; a duration is at least 1.",
        *(f"(define-fun {symbol} () Int {number(value)})" for symbol, value in names.constants.items()),
        "",
        *(
            f"(declare-fun {symbol} () {sort})"
            for sort, symbols in symbols_in(formulas).items()
            for symbol in symbols
            if symbol not in names.constants
        ),
    ]


def _comment(sentence: str) -> list[str]:
    return wrap(sentence, 110, initial_indent="; ", subsequent_indent="; ")
