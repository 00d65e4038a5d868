"""What the scripts of both encodings share: names, constants at the top, and the checks."""

from collections.abc import Iterable, Iterator, Sequence
from textwrap import wrap
from typing import NamedTuple

from tickproof.engine.budget import Budget
from tickproof.engine.claims.checks import checks_of
from tickproof.engine.smt.encoding.cases import Cases
from tickproof.engine.smt.encoding.orders import Pair, cuts_into, runs_first, suspects
from tickproof.engine.smt.encoding.rules import Numbers, Rule, in_second_schedule, symbols_in
from tickproof.engine.smt.plan.events import Time
from tickproof.engine.smt.plan.plan import Plan
from tickproof.engine.smt.text import TRUE, any_of, both, number, spelled
from tickproof.engine.unrolled.threads import Node
from tickproof.model.program import Program, Statement, walk


class ExportError(Exception):
    """Its message says why the program cannot be exported, for the user."""


class Names(Numbers):
    """Gives each time in the program a constant, named after its thread and statement."""

    def __init__(self, program: Program) -> None:
        self.threads = [spelled(thread.name) for thread in program.threads]
        self.constants: dict[str, int] = {}

    def instance(self, node: Node) -> str:
        return ".".join(
            [self.statement(node.thread.index, node.statement), *map(str, node.instance.iteration)]
        )

    def named(self, kind: str, node: Node, statement: Statement, value: int) -> Time:
        self.constants[symbol := f"{kind}.{self.statement(node.thread.index, statement)}"] = value
        return Time(symbol)

    def statement(self, thread: int, statement: Statement) -> str:
        """A label never begins with a digit, so it cannot be taken for the id of a statement without one."""
        return f"{self.threads[thread]}.{spelled(statement.label or str(statement.id))}"


class Schedules(NamedTuple):
    """An encoding of a plan: the rules whose models are its schedules."""

    rules: Iterable[Rule]
    logic: str = "QF_LIA"


def assemble(
    encoding: str, plan: Plan, names: Names, schedules: Schedules, everything: bool, budget: Budget
) -> str:
    by_sentence: dict[str, list[str]] = {}
    for sentence, formula in schedules.rules:
        if formula != TRUE:
            by_sentence.setdefault(sentence, []).append(f"(assert {formula})")
    body = [line for sentence, lines in by_sentence.items() for line in ("", *_comment(sentence), *lines)]
    for title, formula in _breaches(plan, names, everything, budget):
        body += _check(title, formula)
    if everything and (conflicts := list(_conflicts(plan, names, budget))):
        body += [
            "",
            "; A conflict takes two schedules. The second has the same rules, with ^2 on each unknown.",
        ]
        body += [
            in_second_schedule(line, names.constants) for lines in by_sentence.values() for line in lines
        ]
        body += [line for title, formula in conflicts for line in _check(title, formula)]
    checks = "`assert` and each other fault of timing" if everything else "`assert`"
    about = f"Tickproof's `{encoding}` encoding. There is one check for each {checks}: sat means violated."
    return "\n".join([*_preamble(about, plan, names, schedules.logic, body), *body, ""])


def _breaches(plan: Plan, names: Names, everything: bool, budget: Budget) -> Iterator[tuple[str, str]]:
    cases, program = Cases(plan, names, budget), plan.program
    for check in checks_of(program):
        if check.kind == "assert":
            name = program.assertions[check.id].name
            title = f"Assertion {check.id + 1}" + (f": {spelled(name)}" if name else "")
        elif check.kind == "deadline" and check.thread is not None and everything:
            every = next(each for each in walk(program.threads[check.thread].body) if each.id == check.id)
            title = f"Deadline of {names.statement(check.thread, every)}"
        elif check.kind in ("deadlock", "overflow") and everything:
            title = (
                "Deadlock"
                if check.kind == "deadlock"
                else f"Overflow of {spelled(program.events[check.id].name)}"
            )
        else:
            continue
        yield title, any_of(case.formula for case in cases.breaking(check))
    for (variable, *_), pairs in (
        suspects(plan, budget, races=True) if everything and program.may_overlap else ()
    ):
        if variable not in program.allowed_races:
            overlaps = (cuts_into(*order) for pair in pairs for order in (pair, pair[::-1]))
            yield _title("Race", variable, pairs[0], names), any_of(overlaps)


def _title(fault: str, variable: str, pair: Pair, names: Names) -> str:
    one, other = (names.statement(each.thread, each.node.statement) for each in pair)
    return f"{fault} on {spelled(variable)} between {one} and {other}"


def _conflicts(plan: Plan, names: Names, budget: Budget) -> Iterator[tuple[str, str]]:
    for (variable, *_), pairs in suspects(plan, budget):
        either_order = (
            both(runs_first(one, other), in_second_schedule(runs_first(other, one), names.constants))
            for one, other in pairs
        )
        yield _title("Conflict", variable, pairs[0], names), any_of(either_order)


def _check(title: str, formula: str) -> list[str]:
    return ["", f"; {title}", "(push 1)", f"(assert {formula})", "(check-sat)", "(pop 1)"]


def _preamble(about: str, plan: Plan, names: Names, logic: str, body: Sequence[str]) -> list[str]:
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
