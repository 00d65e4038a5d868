"""What judging an assertion needs to know of a program's schedules."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Protocol

from tickproof.engine.budget import Effort
from tickproof.engine.claims.formula import Formula, Terms
from tickproof.engine.findings import Reach
from tickproof.engine.machine.simulation import Trace
from tickproof.engine.unrolled.threads import LoopSite, Node, UnrolledThread

ONLY_LIMITS = "safe limits alone do not settle it"


class Schedules(Protocol):
    """If not `exact` they include some that cannot happen."""

    @property
    def threads(self) -> Sequence[UnrolledThread]: ...

    @property
    def exact(self) -> bool: ...

    @property
    def looked_at(self) -> Reach | None:
        """How far they go. None if to their end, or into a recurrence."""

    def reach(self, thread: int, loop: LoopSite) -> int:
        """The last iteration in which anything needs a look."""

    def may_run(self, node: Node) -> bool: ...

    def is_complete(self, node: Node) -> bool:
        """Whether its window covers every schedule."""

    def always_happens(self, node: Node) -> bool:
        """Of one in no branch: True only if the bound cuts no schedule before it."""

    def window(self, node: Node, edge: str) -> tuple[int, int] | None: ...

    def may_precede(self, first: Node, second: Node) -> bool:
        """Of timed statements: False only if `first` never starts while `second` is still to come."""

    def are_independent(self, nodes: Sequence[Node]) -> bool:
        """True only if each can have any of its times, whatever those of the others."""

    def find(
        self, nodes: Sequence[Node], formula: Formula, must_run: Collection[int], effort: Effort
    ) -> Callable[[], Trace] | None:
        """How to get a prefix that runs the slots `must_run` and settles the formula as true."""

    def find_without(self, nodes: Sequence[Node], formula: Formula) -> Callable[[], Trace] | None:
        """The same, with all the nodes still to come. The formula is a least value for PREFIX_END."""

    def extent(self, nodes: Sequence[Node], terms: Terms, effort: Effort) -> tuple[int, int] | None: ...
