"""Terms as SMT-LIB. Each compound term is defined once, so what is shared stays shared."""

from typing import NamedTuple

from tickproof.engine.smt.text import FALSE, TRUE, negation, number, spelled, times, total
from tickproof.engine.values.terms import Compound, Term, is_boolean


def input_symbol(name: str) -> str:
    return f"input.{spelled(name)}"


class Definition(NamedTuple):
    symbol: str
    sort: str
    body: str


class Printer:
    """What it returns is in terms of `unknowns` and `definitions`, which grow as it prints.

    A value that cannot be expressed is printed as any value: that can rule a case out, but never show one.
    """

    def __init__(self, tag: str = "value") -> None:
        self._tag = tag
        self._symbols: dict[Compound, str] = {}
        self.unknowns: list[str] = []  # all are integers
        self.inputs: list[str] = []  # the names of those unknowns that are inputs
        self.definitions: list[Definition] = []  # each uses only earlier ones
        self.beyond: str | None = None  # why a term could not be expressed
        self.nonlinear = False
        self.divides = False

    def integer(self, term: Term) -> str:
        if isinstance(term, int):
            return number(term)
        symbol = self._symbol(term)
        return f"(ite {symbol} 1 0)" if is_boolean(term) else symbol

    def truth(self, term: Term) -> str:
        """That it is not 0."""
        if isinstance(term, int):
            return TRUE if term else FALSE
        symbol = self._symbol(term)
        return symbol if is_boolean(term) else f"(not (= {symbol} 0))"

    def closed(self, formula: str) -> str:
        """The formula with every definition bound around it."""
        lets = "".join(f"(let (({symbol} {body})) " for symbol, _, body in self.definitions)
        return lets + formula + ")" * len(self.definitions)

    def _symbol(self, root: Compound) -> str:
        stack = [root]
        while stack:
            term = stack.pop()
            if term in self._symbols:
                continue
            missing = [
                operand
                for operand in term.operands
                if isinstance(operand, Compound) and operand not in self._symbols
            ]
            if missing:
                stack += [term, *missing]
            else:
                self._introduce(term)
        return self._symbols[root]

    def _introduce(self, term: Compound) -> None:
        if term.operator == "input":
            self.inputs.append(term.name)
            self.unknowns.append(symbol := input_symbol(term.name))
        elif term.operator == "beyond":
            self.unknowns.append(symbol := f"beyond.{self._tag}.{len(self._symbols)}")
            self.beyond = self.beyond or term.name
        else:
            sort = "Bool" if is_boolean(term) else "Int"
            symbol = f"{sort.lower()}.{self._tag}.{len(self._symbols)}"
            self.definitions.append(Definition(symbol, sort, self._body(term)))
        self._symbols[term] = symbol
        if term.operator in ("mul", "quot", "rem") and isinstance(term.operands[1], Compound):
            self.nonlinear = True
        self.divides |= term.operator in ("quot", "rem", "floor", "modulo")

    def _body(self, term: Compound) -> str:
        operands = [self.integer(operand) for operand in term.operands]
        match term.operator:
            case "sum":
                return total([*map(times, term.factors[1:], operands), number(term.factors[0])])
            case "ite":
                return f"(ite {self.truth(term.operands[0])} {operands[1]} {operands[2]})"
            case "le":
                return f"(<= {operands[0]} 0)"
            case "eq":
                return negation(self.truth(term.operands[0]))
            case "and":
                return f"(and {' '.join(map(self.truth, term.operands))})"
            case "quot" | "rem":
                # SMT-LIB agrees with C where the dividend is not negative.
                left, right = operands
                function = "div" if term.operator == "quot" else "mod"
                result = (
                    f"(ite (>= {left} 0) ({function} {left} {right}) (- ({function} (- {left}) {right})))"
                )
                return result if isinstance(term.operands[1], int) else f"(ite (= {right} 0) 0 {result})"
        function = {"mul": "*", "floor": "div", "modulo": "mod"}[term.operator]
        return f"({function} {operands[0]} {operands[1]})"
