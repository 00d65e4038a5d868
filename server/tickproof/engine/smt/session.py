"""One Z3 solver in a context of its own, spoken to in SMT-LIB text."""

from __future__ import annotations

import gc
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from threading import Event, Thread
from typing import Any
from weakref import WeakSet

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.interruption import INTERRUPTION
from tickproof.engine.options import Counters
from tickproof.engine.smt.text import number

Model = dict[str, int]  # by symbol; true is 1. A symbol that is left out does not matter.

Tuning = tuple[tuple[str, int], ...]
# Z3's older simplex is several times faster on times, but weak on products and quotients.
FOR_TIMES: Tuning = (("arith.solver", 2),)
# Where nearly every formula matters, Z3's filter for those that do only costs time.
EAGER: Tuning = (("relevancy", 0),)

_VALUE = re.compile(r"\(define-fun (\S+) \(\) (?:Int|Bool)\s+(true|false|\d+|\(- \d+\))\)")
_NO_LIMIT = (1 << 32) - 1
_LONGEST_WAIT_MS = _NO_LIMIT - 1
_MOST_MEGABYTES = 1200
_OUT_OF_MEMORY = "memory ran out"
_COLLECT_EVERY = 12
_POLL_SECONDS = 0.05
_ALIVE: WeakSet[Session] = WeakSet()


class GaveUp(Exception):
    """Z3 used up the effort that it was given, or has no method for the formula."""


class Session:
    """Declarations outlive their frame. Never add a `define-fun`: Z3 copies each one into every model."""

    def __init__(self, counters: Counters, tuning: Tuning = ()) -> None:
        import z3  # it is slow to load, and most checks never need it

        # Python does not see how large a context is, and may leave many that are garbage uncollected.
        if len(_ALIVE) % _COLLECT_EVERY == _COLLECT_EVERY - 1:
            gc.collect()
        _ALIVE.add(self)
        self._z3: Any = z3
        self._counters = counters
        self._solver = z3.SimpleSolver(ctx=z3.Context())
        z3.set_param("memory_high_watermark_mb", _MOST_MEGABYTES)
        self._solver.set(ctrl_c=False)  # else Z3 takes the signal, and Python never hears of it
        for setting in tuning:
            self._solver.set(*setting)
        self.tuning = tuning
        self.declared: set[str] = set()
        self.depth = 0
        self.is_broken = False  # memory ran out in the middle of a change, so its frames are in doubt

    def declare(self, symbols: Iterable[str], sort: str = "Int") -> None:
        """Any that were declared before must have had the same sort."""
        if new := [symbol for symbol in dict.fromkeys(symbols) if symbol not in self.declared]:
            self.declared.update(new)
            self.add("".join(f"(declare-fun {symbol} () {sort})" for symbol in new))

    def add(self, text: str) -> None:
        with self._watching_memory():
            self._solver.from_string(text)

    def require(self, formula: str) -> None:
        self.add(f"(assert {formula})")

    def push(self) -> None:
        with self._watching_memory():
            self._solver.push()
        self.depth += 1

    def pop_to(self, depth: int) -> None:
        if depth < self.depth:
            levels, self.depth = self.depth - depth, depth
            with self._watching_memory():
                self._solver.pop(levels)

    @contextmanager
    def frame(self) -> Iterator[None]:
        depth = self.depth
        self.push()
        try:
            yield
        finally:
            self.pop_to(depth)

    def satisfiable(
        self,
        budget: Budget,
        effort: int | None = None,
        assuming: str | None = None,
        most_dead_ends: int | None = None,
    ) -> bool:
        """`effort` is in Z3's own steps. Running out of it, or out of dead ends, is repeatable.

        What Z3 learns in a frame is lost with it. What it learns while `assuming` a Boolean symbol is kept.
        """
        budget.check()
        self._solver.set(
            timeout=int(min(budget.remaining * 1000 + 2, _LONGEST_WAIT_MS)),
            rlimit=effort or 0,
            max_conflicts=most_dead_ends or _NO_LIMIT,
        )
        self._counters.solver_calls += 1
        check = partial(self._solver.check, *[self._z3.Bool(assuming, self._solver.ctx)] if assuming else [])
        with self._watching_memory(), INTERRUPTION.calling(self._solver.interrupt):
            answer = check() if effort or most_dead_ends else self._hearing_signals(check)
        if answer != self._z3.unknown:
            return bool(answer == self._z3.sat)
        budget.check()
        reason = self._solver.reason_unknown()
        if "mem" in reason:
            raise OutOfBudget(_OUT_OF_MEMORY)
        if effort is None and most_dead_ends is None and "incomplete" not in reason:
            raise OutOfBudget(budget.cause)
        raise GaveUp(reason)

    def model(self) -> Model:
        """Of the last check, which was satisfiable."""
        return {symbol: _integer(value) for symbol, value in _VALUE.findall(self._solver.model().sexpr())}

    def solve(self, formula: str, budget: Budget, effort: int | None = None) -> Model | None:
        with self.frame():
            self.require(formula)
            return self.model() if self.satisfiable(budget, effort) else None

    def pin_near_zero(self, symbol: str, model: Model, budget: Budget, effort: int | None = None) -> Model:
        """Fixes `symbol` at the possible value nearest to 0, the positive one first."""
        ruled_out = -1
        try:
            while (size := abs(model.get(symbol, 0))) > ruled_out + 1:
                trial = min(2 * (ruled_out + 1), (ruled_out + size) // 2)
                smaller = self.solve(f"(<= {number(-trial)} {symbol} {trial})", budget, effort)
                if smaller is None:
                    ruled_out = trial
                else:
                    model = smaller
            if model.get(symbol, 0) < 0:
                model = self.solve(f"(= {symbol} {size})", budget, effort) or model
        except GaveUp:
            pass  # the model in hand is as true, only larger
        self.require(f"(= {symbol} {number(model.get(symbol, 0))})")
        return model

    def _hearing_signals(self, check: Callable[[], object]) -> object:
        """Python handles Ctrl-C only between its own steps, so a long check gets a thread of its own."""
        outcome: list[object] = []
        done = Event()

        def run() -> None:
            try:
                outcome.append(check())
            except Exception as problem:
                outcome.append(problem)
            done.set()

        Thread(target=run, daemon=True).start()
        try:
            while not done.wait(_POLL_SECONDS):
                pass
        finally:
            while not done.is_set():
                self._solver.interrupt()
                done.wait(_POLL_SECONDS)
        if isinstance(outcome[0], Exception):
            raise outcome[0]
        return outcome[0]

    @contextmanager
    def _watching_memory(self) -> Iterator[None]:
        try:
            yield
        except self._z3.Z3Exception as problem:
            if "out of memory" not in str(problem) and "Resource limits" not in str(problem):
                raise
            self.is_broken = True
            raise OutOfBudget(_OUT_OF_MEMORY) from None


def _integer(value: str) -> int:
    if value in ("true", "false"):
        return int(value == "true")
    return -int(value[3:-1]) if value[0] == "(" else int(value)
