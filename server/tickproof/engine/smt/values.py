"""Whether conditions on a program's inputs can all hold, and for which inputs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tickproof.engine.budget import Budget
from tickproof.engine.options import Counters
from tickproof.engine.smt.printer import Printer, input_symbol
from tickproof.engine.smt.session import GaveUp, Session
from tickproof.engine.smt.text import all_of
from tickproof.engine.values.terms import Term, UndecidableValue, inputs_of

NONLINEAR_EFFORT = 2_000_000
NONLINEAR_REASON = "the solver gave up on a product or quotient of two unknown values"

# A solver keeps every declaration, so it is replaced once it has this many.
_MOST_SYMBOLS = 10_000


class ValueSolver:
    """A condition holds if it is not 0. Both questions may raise OutOfBudget or UndecidableValue."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._live: Session | None = None

    def satisfiable(self, conditions: Sequence[Term], budget: Budget) -> bool:
        if 0 in conditions or all(isinstance(condition, int) for condition in conditions):
            return 0 not in conditions
        with self._solved(conditions, budget) as found:
            return found is not None

    def inputs(self, conditions: Sequence[Term], budget: Budget) -> dict[str, int] | None:
        """In the order of their names, each input is as near to 0 as those before it allow."""
        if 0 in conditions or all(isinstance(condition, int) for condition in conditions):
            return None if 0 in conditions else {}
        with self._solved(conditions, budget) as found:
            if found is None:
                return None
            session, effort = found
            model = session.model()
            names = sorted(inputs_of(conditions))
            for name in names:
                model = session.pin_near_zero(input_symbol(name), model, budget, effort)
            return {name: model.get(input_symbol(name), 0) for name in names}

    @contextmanager
    def _solved(
        self, conditions: Sequence[Term], budget: Budget
    ) -> Iterator[tuple[Session, int | None] | None]:
        printer = Printer()
        formula = printer.closed(all_of([printer.truth(condition) for condition in conditions]))
        if self._live is None or self._live.is_broken or len(self._live.declared) > _MOST_SYMBOLS:
            self._live = Session(self._counters)
        # Whether Z3 gives up must not depend on what it was asked before.
        session = Session(self._counters) if printer.nonlinear else self._live
        effort = NONLINEAR_EFFORT if printer.nonlinear else None
        session.declare(printer.unknowns)
        with session.frame():
            session.require(formula)
            try:
                possible = session.satisfiable(budget, effort)
            except GaveUp:
                raise UndecidableValue(NONLINEAR_REASON) from None
            if possible and printer.beyond:
                raise UndecidableValue(printer.beyond)
            yield (session, effort) if possible else None
