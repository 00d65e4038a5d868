"""What can be asked in one frame of the solver."""

from collections.abc import Iterable

from tickproof.engine.budget import Budget
from tickproof.engine.smt.encoding.rules import Rule, symbols_in
from tickproof.engine.smt.encoding.value_rules import ValueRules
from tickproof.engine.smt.session import GaveUp, Model, Session
from tickproof.engine.smt.text import TRUE, implies
from tickproof.engine.smt.values import NONLINEAR_EFFORT, NONLINEAR_REASON
from tickproof.engine.values.terms import UndecidableValue

# The aids slow an easy check down, so they go in only once a search has met this many dead ends.
_DEAD_ENDS_WITHOUT_AIDS = 800

_MOST_CORRECTIONS = 100
_BITS_REASON = "the solver gave up on a bit operation on two unknown values"


class Question:
    """Its answers may raise OutOfBudget, UndecidableValue and, with an `effort`, GaveUp.

    `aids` follow from the rules that are in the solver.
    """

    def __init__(
        self,
        session: Session,
        values: list[ValueRules],
        aids: Iterable[Rule] | None,
        budget: Budget,
        effort: int | None,
    ) -> None:
        self.values = values
        self._session = session
        self._aids = None if effort else aids
        self._budget = budget
        self._nonlinear = any(each.printer.nonlinear for each in values)
        self._effort = effort or (NONLINEAR_EFFORT if self._nonlinear else None)
        self._asked = 0
        self._saw_schedule = False

    def require(self, *formulas: str) -> None:
        add_script(self._session, "".join(f"(assert {formula})" for formula in formulas))

    def example(self, formula: str) -> Model | None:
        """A schedule in which the formula holds."""
        return self._answer(formula, wants_model=True)

    def is_possible(self, formula: str) -> bool:
        return self._answer(formula, wants_model=False) is not None

    def smallest(self, formula: str, symbols: Iterable[str]) -> Model | None:
        """Like `example`, with each of the symbols in turn as near to 0 as can be. It ends the question."""
        self.require(formula)
        model = self.example(TRUE)
        if model is not None and not any(each.operations for each in self.values):
            for symbol in symbols:
                model = self._session.pin_near_zero(symbol, model, self._budget, self._effort)
        return model

    def has_schedule(self) -> bool:
        return self._saw_schedule or self._satisfiable(None)

    def _answer(self, formula: str, wants_model: bool) -> Model | None:
        self._asked += 1
        asked = f"asked.{self._asked}"
        self._session.declare([asked], "Bool")
        self.require(implies(asked, formula))
        model = self._corrected_model(asked, wants_model)
        self.require(f"(not {asked})")
        if model is not None and (
            reasons := [each.printer.beyond for each in self.values if each.printer.beyond]
        ):
            raise UndecidableValue(reasons[0])
        return model

    def _corrected_model(self, asked: str, wants_model: bool) -> Model | None:
        for _ in range(_MOST_CORRECTIONS):
            if not self._satisfiable(asked):
                return None
            self._saw_schedule = True
            model = (
                self._session.model() if wants_model or any(each.operations for each in self.values) else {}
            )
            corrections = [rule.formula for each in self.values for rule in each.corrections(model)]
            if not corrections:
                return model
            self.require(*corrections)
        raise UndecidableValue(_BITS_REASON)

    def _satisfiable(self, assuming: str | None) -> bool:
        if self._aids is not None:
            try:
                return self._session.satisfiable(
                    self._budget, self._effort, assuming, _DEAD_ENDS_WITHOUT_AIDS
                )
            except GaveUp:
                add_script(self._session, script(self._aids))
                self._aids = None
        try:
            return self._session.satisfiable(self._budget, self._effort, assuming)
        except GaveUp:
            if self._nonlinear:
                raise UndecidableValue(NONLINEAR_REASON) from None
            raise


def script(rules: Iterable[Rule]) -> str:
    return "".join(f"(assert {rule.formula})\n" for rule in rules if rule.formula != TRUE)


def add_script(session: Session, text: str) -> None:
    for sort, symbols in symbols_in(text).items():
        session.declare(symbols, sort)
    if text:
        session.add(text)
