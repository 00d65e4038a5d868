"""A case as .tp text. Its `style` picks among spellings that mean the same."""

from collections import Counter
from decimal import Decimal
from fractions import Fraction
from math import inf
from random import Random

from tests.oracle.case import (
    Assign,
    Before,
    Call,
    Case,
    Chain,
    Claim,
    Code,
    Compare,
    Either,
    Ensure,
    Every,
    Expression,
    Hole,
    Index,
    Logic,
    Loop,
    Op,
    PlainIf,
    Ref,
    Section,
    Signal,
    Sleep,
    SleepUntil,
    Statement,
    Thread,
    Time,
    Timed,
    TimedIf,
    Wait,
    statements,
)

UNITS = {"ns": 1, "us": 10**3, "µs": 10**3, "ms": 10**6, "s": 10**9}
LOOSEST_FIRST = ["?:", "||", "&&", "|", "^", "&", "== !=", "< <= >= >", "<< >>", "+ -", "* / %"]
RANK = {operator: rank for rank, operators in enumerate(LOOSEST_FIRST) for operator in operators.split()}
TIGHTEST = len(LOOSEST_FIRST)
CLAIM_RANK = {"=>": 0, "||": 1, "&&": 2, "!": 3}


def to_text(case: Case) -> str:
    return _Printer(case).text()


class _Printer:
    def __init__(self, case: Case):
        self.case = case
        self.random = Random(case.style)
        self.constants = []
        self.labels = Counter(getattr(statement, "label", None) for statement in statements(case))

    def sometimes(self, chance: float) -> bool:
        return self.case.style != 0 and self.random.random() < chance

    def text(self) -> str:
        case = self.case
        threads = [self.thread(thread) for thread in case.threads]
        checks = [f"assert {self.name('p', n)}{self.claim(c)};" for n, c in enumerate(case.assertions)]
        checks += [f"ensure {self.name('q', n)}{self.value(e)};" for n, e in enumerate(case.postconditions)]
        settings = self.constants + [f"var {name} = {value};" for name, value in case.initial]
        if case.allowed:
            settings.append(f"allow conflict {', '.join(case.allowed)};")
        if case.allowed_races:
            settings.append(f"allow race {', '.join(case.allowed_races)};")
        for name, protocol, ceiling in case.mutexes:
            settings.append(f"mutex {name} {protocol}{'' if ceiling is None else f' {ceiling}'};")
        for name, capacity in case.events:
            settings.append(f"event {name}{f' capacity {capacity}' if capacity else ''};")
        if case.scheduler != "any" or self.sometimes(0.1):
            settings.append(f"scheduler {case.scheduler};")
        if case.bound is not None:
            settings.append(f"bound {case.bound};")
        if case.tick_ns and not (case.tick_ns == 1000 and self.sometimes(0.7)):
            settings.append(f"tick {self.with_unit(1)};")
        groups = [settings, threads, checks]
        if self.sometimes(0.2):
            self.random.shuffle(groups)
        return "".join(f"{item}\n" for group in groups for item in group)

    def name(self, prefix: str, number: int) -> str:
        return f"{prefix}{number}: " if self.sometimes(0.3) else ""

    def thread(self, thread: Thread) -> str:
        head = f"{'interrupt' if thread.is_handler else 'thread'} {thread.name}"
        if thread.members:
            head += f"[k in {thread.members[0]}..{thread.members[1]}]"
        if thread.priority_per_member:
            head += f" priority {thread.priority} + {thread.priority_per_member}*k"
        elif thread.priority or thread.is_handler:
            head += f" priority {thread.priority}"
        if thread.core:
            head += f" core {thread.core}"
        return f"{head} {self.block(thread.body)}"

    def block(self, body: tuple[Statement, ...]) -> str:
        lines = [line for statement in body for line in self.statement(statement).split("\n")]
        return "\n  ".join(["{", *lines]) + "\n}"

    def statement(self, statement: Statement) -> str:
        label = f"{statement.label}: " if getattr(statement, "label", None) else ""
        match statement:
            case Timed(time, code):
                return f"{label}{self.annotation(time)} {self.code(code)}"
            case Sleep(time):
                return f"{label}sleep({self.range(time)});"
            case SleepUntil(time):
                return f"{label}sleep_until({self.range(time)});"
            case Loop(_, body, True):
                return f"loop * {self.block(body)}"
            case Section(kind, body, mutex):
                return f"{kind} {f'{mutex} ' if mutex else ''}{self.block(body)}"
            case Signal(event):
                return f"signal {event};"
            case Wait(event):
                return f"wait {event};"
            case Loop(count, body):
                return f"loop {'' if count is None else f'{count} '}{self.block(body)}"
            case Every():
                return self.every(statement)
            case Ensure(condition):
                return f"ensure {self.value(condition)};"
            case Either():
                head = "if (*)"
            case TimedIf(time, condition):
                head = f"{label}{self.annotation(time)} if ({self.value(condition)})"
        otherwise = f" else {self.block(statement.otherwise)}" if statement.otherwise else ""
        return f"{head} {self.block(statement.body)}{otherwise}"

    def every(self, every: Every) -> str:
        clauses = []
        if isinstance(every.offset, Hole):
            clauses.append(f"offset {self.range(every.offset)}")
        elif every.spread:
            clauses.append(f"offset {self.range(Time(every.offset, every.offset + every.spread))}")
        elif every.offset or self.sometimes(0.1):
            clauses.append(f"offset {self.time(every.offset)}")
        if every.late != "catch_up":
            clauses.append(f"late {every.late}")
        if every.jitter:
            clauses.append(f"jitter {self.time(every.jitter)}")
        if every.deadline != "period":
            clauses.append(f"deadline {'none' if every.deadline == 'none' else self.time(every.deadline)}")
        if every.count is not None:
            clauses.append(f"times {every.count}")
        if self.sometimes(0.5):
            self.random.shuffle(clauses)
        period = self.rate(every.period) if every.period % 1 else self.time(every.period)
        return " ".join(["sporadic" if every.sporadic else "every", period, *clauses, self.block(every.body)])

    def rate(self, period: Fraction) -> str:
        hertz = UNITS["s"] / (period * self.case.tick_ns)
        return f"{Decimal(hertz.numerator) / hertz.denominator:f}Hz"

    def with_unit(self, ticks: int) -> str:
        unit = self.random.choice(list(UNITS))
        return f"{(Decimal(ticks * self.case.tick_ns) / UNITS[unit]).normalize():f}{unit}"

    def time(self, ticks: int) -> str:
        text = self.with_unit(ticks) if self.case.tick_ns and self.sometimes(0.8) else str(ticks)
        if self.sometimes(0.05):
            self.constants.append(f"const T{len(self.constants)} = {text};")
            return f"T{len(self.constants) - 1}"
        return f"({text} * 3 - 2 * {text})" if self.sometimes(0.02) else text

    def range(self, time: Time | Hole) -> str:
        if isinstance(time, Hole):
            return f"? in {time.within[0]}..{time.within[1]}" if time.within else "?"
        if time.high == inf:
            return f"{self.time(time.low)}..*"
        ends = [self.time(end) for end in dict.fromkeys((time.low, time.high))]
        return "..".join(f"({end} + {time.per_member}*k)" if time.per_member else end for end in ends)

    def annotation(self, time: Time) -> str:
        if time[:2] == (1, inf):
            return "@*"
        if time.low == 1 and not time.per_member and self.sometimes(0.15):
            time = time._replace(low=0)
        return f"//@{self.range(time)}@//" if self.sometimes(0.4) else f"@{self.range(time)}"

    def code(self, code: tuple[Code, ...]) -> str:
        if not code:
            return "skip;"
        if len(code) == 1 and not isinstance(code[0], PlainIf) and not self.sometimes(0.1):
            return self.action(code[0])
        return self.braced(code)

    def braced(self, code: tuple[Code, ...]) -> str:
        return f"{{ {' '.join(map(self.action, code)) or 'skip;'} }}"

    def action(self, action: Code) -> str:
        match action:
            case Assign(variable, "++" | "--" as operator):
                return f"{variable}{operator};"
            case Assign(variable, operator, value):
                return f"{variable} {operator} {self.value(value)};"
            case PlainIf(condition, then, otherwise):
                tail = f" else {self.braced(otherwise)}" if otherwise else ""
                return f"if ({self.value(condition)}) {self.braced(then)}{tail}"
        return f"{self.value(action)};"

    def value(self, expression: Expression, at_least: int = 0) -> str:
        """With only the parentheses that C needs, so that precedence is under test."""
        match expression:
            case Call(function, arguments, outputs):
                return f"{function}({', '.join([*map(self.value, arguments), *(f'&{y}' for y in outputs)])})"
            case Op(operator, (operand,)):
                rank, text = TIGHTEST, operator + self.value(operand, TIGHTEST + 1)
            case Op(operator, (left, right)):
                rank = RANK[operator]
                text = f"{self.value(left, rank)} {operator} {self.value(right, rank + 1)}"
            case Op(_, (condition, then, otherwise)):
                rank, text = 0, f"{self.value(condition, 1)} ? {self.value(then)} : {self.value(otherwise)}"
            case _:
                text = str(expression)
                rank = TIGHTEST if text.startswith("-") else TIGHTEST + 1
        return f"({text})" if rank < at_least else text

    def claim(self, claim: Claim, at_least: int = 0) -> str:
        rank = CLAIM_RANK[claim.operator] if isinstance(claim, Logic) else CLAIM_RANK["&&"]
        match claim:
            case Before(chain):
                text = " before ".join(map(self.ref, chain))
            case Chain(kind, stages, operator, constant):
                text = f"{kind}({', '.join(map(self.ref, stages))}) {operator} {self.time(constant)}"
            case Compare():
                text = self.comparison(claim)
            case Logic("!", (operand,)):
                text = "!" + self.claim(operand, rank)
            case Logic("=>", (premise, conclusion)):
                text = f"{self.claim(premise, rank + 1)} => {self.claim(conclusion, rank)}"
            case Logic(operator, operands):
                text = f" {operator} ".join(self.claim(operand, rank) for operand in operands)
        return f"({text})" if rank < at_least else text

    def comparison(self, claim: Compare) -> str:
        left, right = [], []
        for sign, edge, ref in claim.terms:
            moved = bool(left) and self.sometimes(0.4)
            (right if moved else left).append((-sign if moved else sign, f"{edge}({self.ref(ref)})"))
        if claim.constant or not right:
            right.append((-1 if claim.constant < 0 else 1, self.time(abs(claim.constant))))
        return f"{_sum(left)} {claim.operator} {_sum(right)}"

    def ref(self, ref: Ref) -> str:
        text = ref.label + "".join(f"[{_index(index)}]" for index in ref.indexes)
        if ref.member:
            return f"{ref.thread}[{_index(ref.member)}].{text}"
        return f"{ref.thread}.{text}" if self.labels[ref.label] > 1 or self.sometimes(0.2) else text


def _sum(items: list[tuple[int, str]]) -> str:
    (sign, first), *rest = items
    return ("-" if sign < 0 else "") + first + "".join(f" {'-' if s < 0 else '+'} {text}" for s, text in rest)


def _index(index: Index) -> str:
    if not index.name:
        return str(index.offset)
    scaled = index.name if index.scale == 1 else f"{index.scale}*{index.name}"
    return f"{scaled}{index.offset:+}" if index.offset else scaled
