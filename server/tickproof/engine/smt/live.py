"""A solver that outlives its questions. Its frames are structure, timing, and one question."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.claims.checks import uses_values
from tickproof.engine.options import Counters, InternalError
from tickproof.engine.smt.encoding.dataflow import Dataflow
from tickproof.engine.smt.encoding.rules import Numbers, Rule
from tickproof.engine.smt.encoding.schedules import conditions_of, structure_of, timing_of
from tickproof.engine.smt.encoding.scheduling import MOST_PAIRS, rivals_in
from tickproof.engine.smt.encoding.structure import shape
from tickproof.engine.smt.encoding.value_rules import ValueRules
from tickproof.engine.smt.encoding.workload import workload_rules
from tickproof.engine.smt.plan.plan import Plan, Scope
from tickproof.engine.smt.question import Question, add_script, script
from tickproof.engine.smt.rounds.plan import RoundsPlan
from tickproof.engine.smt.rounds.schedules import rounds_rules
from tickproof.engine.smt.session import EAGER, FOR_TIMES, Session
from tickproof.model.program import Every, Loop, walk

_STRUCTURE = 1  # the depth of its frame

# A plan up to this size is encoded whole and once. A larger one is encoded a scope at a time.
RESIDENT_EVENTS = 600
_RESIDENT_PAIRS = 3_000


class LiveSolver:
    def __init__(self, counters: Counters) -> None:
        self.counters = counters
        self._session: Session | None = None
        self._outline: object = None  # of the program whose whole structure is in the solver
        self._shapes: dict[str, Hashable] = {}  # of the events in the structure frame
        self._loaded: tuple[Plan, Scope] | None = None
        self._conditions: list[ValueRules] = []
        self._has_schedule = False
        self._too_large: Plan | None = None

    def reside(self, plan: Plan, budget: Budget) -> bool:
        """Encodes the whole plan if it is small."""
        if self.holds(plan, plan.whole):
            return True
        if plan is self._too_large or plan.whole.size > RESIDENT_EVENTS:
            return False
        with suppress(OutOfBudget):
            self._load(plan, plan.whole, _RESIDENT_PAIRS, budget)
            return True
        budget.check()
        self._too_large = plan
        return False

    def holds(self, plan: Plan, scope: Scope) -> bool:
        is_sound = self._session is not None and not self._session.is_broken
        return is_sound and self._loaded is not None and self._loaded == (plan, self._loaded[1].join(scope))

    @contextmanager
    def question(
        self,
        plan: Plan,
        scope: Scope,
        budget: Budget,
        effort: int | None = None,
        values: ValueRules | None = None,
    ) -> Iterator[Question]:
        """A frame of its own, over the schedules of at least that scope."""
        if not self.holds(plan, scope):
            self._load(plan, scope, MOST_PAIRS, budget)
        assert self._session and self._loaded
        all_values = [*self._conditions, *filter(None, [values])]
        aids = None if isinstance(plan, RoundsPlan) else workload_rules(*self._loaded)
        question = Question(self._session, all_values, aids, budget, effort)
        with self._session.frame():
            if values:
                add_script(self._session, script(values.rules()))
            yield question
            # Rules that admit no schedule would prove anything.
            if not (self._has_schedule or question.has_schedule()):
                raise InternalError("the solver finds no schedule at all")
            self._has_schedule = True

    @contextmanager
    def aside(
        self, plan: Plan, values: list[ValueRules], aids: Iterable[Rule], budget: Budget, effort: int | None
    ) -> Iterator[Question]:
        """A frame instead of the timing frame, for a formula that shares no symbol with the structure."""
        session = self._session_for(plan, keeping=self._outline == _outline(plan))
        self._loaded = None
        session.pop_to(_STRUCTURE if self._outline else 0)
        with session.frame():
            add_script(session, script(rule for each in values for rule in each.rules()))
            yield Question(session, values, aids, budget, effort)

    def _session_for(self, plan: Plan, keeping: bool) -> Session:
        session = self._session
        tuning = EAGER if isinstance(plan, RoundsPlan) else () if uses_values(plan.program) else FOR_TIMES
        # Declarations outlive their frames, so only a new solver gives their memory back.
        is_cluttered = session and not keeping and len(session.declared) > 20 * RESIDENT_EVENTS
        if session is None or session.is_broken or session.tuning != tuning or is_cluttered:
            session, keeping = Session(self.counters, tuning), False
        self._session, self._outline = session, self._outline if keeping else None
        return session

    def _load(self, plan: Plan, scope: Scope, most_pairs: int, budget: Budget) -> None:
        if isinstance(plan, RoundsPlan):
            timing = script(rounds_rules(plan, Numbers(), budget))
        else:
            timing = script(
                timing_of(plan, scope, rivals_in(plan, scope, budget, most_pairs), Numbers(), budget)
            )
        events = plan.events[scope.begin : scope.end]
        shapes = {event.name: shape(event) for event in events}
        outline = _outline(plan) if scope == plan.whole else None
        kept = (
            outline is not None
            and outline == self._outline
            and all(self._shapes.get(name, each) == each for name, each in shapes.items())
        )
        self._loaded = None
        session = self._session_for(plan, kept)
        kept = kept and self._outline is not None
        # Under a bound, other times can bring more instances into the prefix.
        missing = [event for event in events if not (kept and event.name in self._shapes)]
        structure = script(rule for event in missing for rule in structure_of(event, plan, scope))
        conditions = [conditions_of(plan, Dataflow(plan, budget))] if plan.has_conditions else []
        timing += script(rule for values in conditions for rule in values.rules())

        self._outline = None
        if kept:
            session.pop_to(_STRUCTURE)
        else:
            session.pop_to(0)
            session.push()
            self._shapes = {}
            self.counters.encodings += 1
        add_script(session, structure)
        self._shapes |= shapes
        session.push()
        self.counters.timings += 1
        add_script(session, timing)
        self._loaded, self._outline = (plan, scope), outline
        self._conditions, self._has_schedule = conditions, False


def _outline(plan: Plan) -> object:
    """The program's statements without their times."""
    return (
        type(plan),
        plan.bound,
        tuple(
            tuple(
                (type(statement), statement.id, statement.count if isinstance(statement, Loop | Every) else 1)
                for statement in walk(thread.body)
            )
            for thread in plan.program.threads
        ),
    )
