"""Random code whose values can be enumerated exactly.

Arithmetic is done only on initialised variables. What opaque calls give goes only to `u` and `v`, which are
used as `values.ANY_INTEGER` requires.
"""

from copy import copy
from random import Random

from tests.oracle.case import Assign, Call, Code, Expression, Op, PlainIf
from tests.oracle.values import COMPARISONS

EXACT = ("x", "y", "z")
OPEN = ("u", "v")


class Coder:
    def __init__(self, random: Random, features: frozenset[str]):
        self.random = random
        self.features = features
        self.names = EXACT[: random.randint(1, 3)]
        self.open = OPEN[: random.randint(1, 2)] if "opaque" in features else ()

    def without_open(self) -> "Coder":
        coder = copy(self)
        coder.open = ()
        return coder

    def initial(self) -> tuple[tuple[str, int], ...]:
        names = [*self.names, *(name for name in self.open if self.random.random() < 0.5)]
        return tuple(
            (name, self.random.randint(0, 1) if name in OPEN else self.random.randint(-2, 3))
            for name in names
        )

    def accesses(self, own: str, in_family: bool) -> tuple[Code, ...]:
        """Code for a program whose values are not checked, where only reads and writes matter."""
        pick = self.random.choice
        names = [*self.names, *(("j[k]", "j[k]", "j[k-1]", "j[k+1]") if in_family else (own, "x", "j[1]"))]
        a, b = pick(names), pick(names)
        return pick(
            [
                (),
                (Assign(a, "=", 1),),
                (Assign(a, "=", b),),
                (Assign(a, "=", Op("/", (b, 2))),),
                (Assign(a, pick(["+=", "-=", "*="]), 2),),
                (Assign(a, pick(["++", "--"]), 1),),
                (Call("f", (a,)),),
                (Call("f", (a,)),),
                (Call("g", (a,), (b,)),),
                (PlainIf(Op(">", (a, 0)), (Assign(b, "=", Call("f")),)),),
            ]
        )

    def code(self, in_family: bool, depth: int = 1) -> tuple[Code, ...]:
        return tuple(self._action(in_family, depth) for _ in range(self.random.choice([0, 1, 1, 1, 1, 2])))

    def _action(self, in_family: bool, depth: int) -> Code:
        pick, roll = self.random.choice, self.random.random()
        if roll < 0.15 and depth:
            return PlainIf(self.condition(), self.code(in_family, 0), self.code(in_family, 0))
        if roll < 0.5 and self.open:
            a, b = pick(self.open), pick(self.open)
            reads = Call("f", (self.number(1),))
            return pick(
                [Assign(a, "=", reads), Assign(a, "=", b), Assign(a, "=", pick([0, 1])), Call("g", (), (a,))]
            )
        divisions = ["/=", "%="] if "division" in self.features else []
        operator = pick(["=", "=", "=", "+=", "-=", "*=", "++", "--", *divisions])
        if operator in ("++", "--"):
            return Assign(pick(self.names), operator, 1)
        value = pick([-1, 2, 3]) if operator == "*=" else self.number(pick([0, 1, 1, 2]))
        if in_family and self.random.random() < 0.4:
            value = Op("+", (value, "k"))
        return Assign(pick(self.names), operator, value)

    def number(self, depth: int) -> Expression:
        pick = self.random.choice
        if depth == 0:
            return pick(self.names) if self.random.random() < 0.6 else self.random.randint(-2, 4)
        operators = ["+", "+", "-", "-", "*", "negate", "?:", "test"]
        operators += ["/", "%"] * 2 * ("division" in self.features)
        operators += ["&", "|", "^", "~", "<<", ">>"] * ("bits" in self.features)
        left, right = self.number(depth - 1), self.number(self.random.randrange(depth))
        match operator := pick(operators):
            case "negate" | "~":
                return Op("~" if operator == "~" else "-", (left,))
            case "?:":
                return Op("?:", (self.condition(0), left, right))
            case "test":
                return self.condition(depth - 1)
            case "*":
                return Op("*", (left, right if "bits" in self.features else pick([-2, 2, 3])))
            case "<<" | ">>":
                return Op(operator, (left, self.random.randint(0, 2)))
        return Op(operator, (left, right))

    def condition(self, depth: int = 1, calls: bool = False) -> Expression:
        pick, roll = self.random.choice, self.random.random()
        if roll < 0.25 and depth:
            return Op(pick(["&&", "||"]), (self.condition(depth - 1, calls), self.condition(depth - 1)))
        if roll < 0.3 and depth:
            return Op("!", (self.condition(depth - 1, calls),))
        if self.open and self.random.random() < 0.5:
            subject = Call("f") if calls and self.random.random() < 0.3 else pick(self.open)
            if self.random.random() < 0.3:
                return Op(pick(["==", "!="]), (subject, pick(self.open)))
            return Op(pick(list(COMPARISONS)), (subject, pick([0, 1])))
        if roll > 0.92:
            return pick(self.names)
        return Op(
            pick(list(COMPARISONS)), (self.number(depth) if roll > 0.7 else pick(self.names), self.number(0))
        )
