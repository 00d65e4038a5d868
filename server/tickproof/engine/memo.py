"""What one check leaves for the next."""

from collections.abc import Callable, Hashable
from typing import Protocol, TypeVar, cast, runtime_checkable

from tickproof.engine.budget import Budget
from tickproof.model.properties import Assertion

_Result = TypeVar("_Result")


@runtime_checkable
class Forgetful(Protocol):
    """A resident that keeps things of its own."""

    def end_check(self, was_cancelled: bool) -> None: ...


class Memo:
    """Nothing that the clock cut short is kept, so an answer does not depend on what was asked before."""

    def __init__(self) -> None:
        self._results: dict[Hashable, object] = {}
        self._used: dict[Hashable, object] = {}
        self._forgetful: list[Forgetful] = []

    def get(self, key: Hashable, budget: Budget | None, compute: Callable[[], _Result]) -> _Result:
        if key not in self._results:
            result = compute()
            if budget and budget.spent:
                return result
            self._results[key] = result
        kept = self._used[key] = self._results[key]
        return cast(_Result, kept)

    def resident(self, key: Hashable, make: Callable[[], _Result]) -> _Result:
        """Something that no clock limits."""
        is_new = key not in self._results
        resident = self.get(key, None, make)
        if is_new and isinstance(resident, Forgetful):
            self._forgetful.append(resident)
        return resident

    def subject(self, assertion: Assertion) -> str:
        """Stands for it in a key: a string keeps its hash, and most assertions outlive an edit."""
        return self.get(id(assertion), None, lambda: (assertion, repr(assertion.parts)))[1]

    def end_check(self, was_cancelled: bool) -> None:
        """Drops all that the check has not asked for, unless it had no chance to."""
        if not was_cancelled:
            self._results, self._used = self._used, {}
            kept = set(map(id, self._results.values())) if self._forgetful else set()
            self._forgetful = [each for each in self._forgetful if id(each) in kept]
        for each in self._forgetful:
            each.end_check(was_cancelled)
