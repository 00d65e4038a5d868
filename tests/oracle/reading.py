"""A compiled program as a case, so that the oracle can judge any file. Only the parser is taken on trust."""

from math import inf

from tests.oracle import case as own
from tickproof.model import code, program, properties
from tickproof.model.compile import compile_text


def case_of(text: str) -> own.Case:
    """Thread n is named "tn", and statement n has the label "sn"."""
    source = compile_text(text).program
    return _Reader(source).case()


class _Reader:
    def __init__(self, source: program.Program):
        self.source = source
        ids = [each.id for thread in source.threads for each in thread.body[:1]]
        if len(set(ids)) < len(ids) or program.has_holes(source):
            raise ValueError("families and holes are not read")

    def case(self) -> own.Case:
        source = self.source
        claims = [[self.claim(part) for part in assertion.parts] for assertion in source.assertions]
        return own.Case(
            tuple(
                own.Thread(f"t{n}", self.block(t.body), t.priority, is_handler=t.is_handler, core=t.core)
                for n, t in enumerate(source.threads)
            ),
            tuple(parts[0] if len(parts) == 1 else own.Logic("&&", tuple(parts)) for parts in claims),
            tuple(_value(each.condition) for each in source.postconditions),
            source.initial_values,
            tuple(sorted(source.allowed_conflicts)),
            "preemptive unsliced" if source.scheduler == "unsliced" else source.scheduler,
            source.bound,
            source.tick_ns,
            mutexes=tuple(own.Mutex(each.name, each.protocol, each.ceiling) for each in source.mutexes),
            events=tuple(own.Event(each.name, each.capacity) for each in source.events),
            allowed_races=tuple(sorted(source.allowed_races)),
        )

    def block(self, body) -> tuple[own.Statement, ...]:
        return tuple(map(self.statement, body))

    def statement(self, each) -> own.Statement:
        label = f"s{each.id}"
        match each:
            case program.Timed():
                return own.Timed(_time(each.duration), _code(each.code), label)
            case program.Sleep():
                return own.Sleep(_time(each.length), label)
            case program.SleepUntil():
                return own.SleepUntil(_time(each.time), label)
            case program.Loop():
                return own.Loop(each.count, self.block(each.body), each.may_stop)
            case program.Every():
                period = each.period + each.fraction if each.fraction else each.period
                deadline = "none" if each.deadline is None else each.deadline
                timing = each.offset, each.jitter, deadline, each.spread, each.late, each.sporadic
                return own.Every(period, self.block(each.body), each.count, *timing)
            case program.Branch(test=None):
                return own.Either(self.block(each.then), self.block(each.otherwise))
            case program.Branch():
                arms = self.block(each.then), self.block(each.otherwise)
                return own.TimedIf(_time(each.test.duration), _value(each.condition), *arms, label)
            case program.Block():
                mutex = None if each.mutex is None else self.source.mutexes[each.mutex].name
                return own.Section(each.kind, self.block(each.body), mutex)
            case program.Ensure():
                return own.Ensure(_value(each.condition))
        call = own.Signal if isinstance(each, program.Signal) else own.Wait
        return call(self.source.events[each.event].name)

    def claim(self, part) -> own.Claim:
        match part:
            case properties.Before(first, second):
                return own.Before((_ref(first), _ref(second)))
            case properties.Comparison(terms, operator, constant):
                return own.Compare(_terms(terms), operator, constant)
            case properties.DataPath(kind, stages, operator, constant):
                return own.Chain(
                    kind, tuple(own.Ref(f"t{t}", f"s{s}") for t, s in stages), operator, constant
                )
            case properties.Not(operand):
                return own.Logic("!", (self.claim(operand),))
            case properties.Implies(premise, conclusion):
                return own.Logic("=>", (self.claim(premise), self.claim(conclusion)))
        return own.Logic(
            "&&" if isinstance(part, properties.And) else "||", tuple(map(self.claim, part.operands))
        )


def _time(ends: program.Range) -> own.Time:
    return own.Time(ends.low, inf if program.is_unlimited(ends.high) else ends.high)


def _ref(reference: properties.Reference) -> own.Ref:
    indexes = tuple(own.Index(each.name, each.offset, each.scale or 1) for each in reference.iteration)
    return own.Ref(f"t{reference.thread.offset}", f"s{reference.statement}", indexes)


def _terms(terms) -> tuple[own.Term, ...]:
    """`release(a)` comes as a term for the `every` and one for `a`, whose factor is 0."""
    inner = (term.reference for term in terms if term.factor == 0)
    return tuple(
        own.Term(term.factor, term.edge, _ref(next(inner) if term.edge == "release" else term.reference))
        for term in terms
        if term.factor
    )


def _code(actions) -> tuple[own.Code, ...]:
    def action(each):
        match each:
            case code.Assign(variable, value):
                return own.Assign(variable, "=", _value(value))
            case code.PlainIf(condition, then, otherwise):
                return own.PlainIf(_value(condition), _code(then), _code(otherwise))
        return _value(each)

    return tuple(map(action, actions))


def _value(expression) -> own.Expression:
    match expression:
        case code.Variable(name):
            return name
        case code.Unary(operator, operand):
            return own.Op(operator, (_value(operand),))
        case code.Chain(first, rest):
            value = _value(first)
            for operator, operand in rest:
                value = own.Op(operator, (value, _value(operand)))
            return value
        case code.Conditional(condition, then, otherwise):
            return own.Op("?:", (_value(condition), _value(then), _value(otherwise)))
        case code.Call(function, arguments, outputs):
            return own.Call(function, tuple(map(_value, arguments)), outputs)
    return expression
