"""Adds checks to a case, mostly at the very edge of what its schedules do.

`gentle` asks for checks that hold. Left to chance, few programs would be free of all faults.
"""

from collections import defaultdict
from dataclasses import replace
from math import inf, lcm
from random import Random

from tests.oracle.answer import Answer
from tests.oracle.case import (
    Before,
    Case,
    Chain,
    Claim,
    Compare,
    Ensure,
    Every,
    Index,
    Logic,
    Op,
    Ref,
    Term,
    rewrite,
)
from tests.oracle.layout import Node
from tests.oracle.random_code import Coder
from tests.oracle.ticks.bindings import labelled
from tests.oracle.ticks.events import Checked
from tests.oracle.values import COMPARISONS, Interpreter, Store


def at_the_edge(random: Random, low: int, high: int) -> tuple[str, int]:
    """A comparison that only just holds for all of low..high, or only just fails."""
    holding = [("<=", high), ("<", high + 1), (">=", low), (">", low - 1), ("!=", high + 1)]
    failing = [("<", high), ("<=", high - 1), (">", low), (">=", low + 1)]
    either = [("==", low), ("!=", random.randint(low, high))]
    return random.choice(holding * 2 + failing + either)


def _periods(answer: Answer) -> dict[tuple[int, int], int]:
    """About how often each statement in a single loop comes round, by thread and id."""
    periods = {}
    for (thread, own_id, iteration), (end, _) in answer.windows.items():
        if iteration == (2,) and (first := answer.windows.get((thread, own_id, (1,)))):
            periods[thread, own_id] = max(1, end - first[0])
    for node in answer.layout.nodes.values():
        if isinstance(node.statement, Every) and node.statement.count != 0:
            inside = ((inner.thread, inner.id) for inner in node.walk() if inner.loops == 1)
            periods |= dict.fromkeys(inside, int(node.statement.period))
    return periods


class Claimer:
    def __init__(self, random: Random, answer: Answer, rich: bool):
        self.random = random
        self.layout = answer.layout
        self.judge = answer.judge
        self.instances = labelled(answer.layout, horizon=6)
        self.rich = rich
        self.labels = sorted(self.instances)
        self.periods = _periods(answer)
        self._common_period = None

    def assertion(self, gentle: bool) -> Claim:
        wanted = "holds" if gentle else self.random.choices(["holds", "violated", "any"], [5, 3, 2])[0]
        for _ in range(5):
            some = self.random.choices(sorted(self.periods.values()), k=2) if self.periods else []
            self._common_period = lcm(*some) if some and self.random.random() < 0.6 else None
            claim = self._claim(self.random.choice([0, 0, 1, 1, 2] if self.rich else [0, 0, 0, 0, 1]))
            found = self.judge(claim)
            if wanted == "any" or (found.settled and bool(found.broken) == (wanted == "violated")):
                break
        return claim

    def _claim(self, depth: int) -> Claim:
        pick = self.random.choice
        if depth:
            operator = pick(["!", "&&", "||", "||", "=>", "=>"])
            size = 1 if operator == "!" else 2
            return Logic(operator, tuple(self._claim(self.random.randrange(depth)) for _ in range(size)))
        if self.random.random() < 0.5:
            return Before(tuple(self._ref() for _ in range(pick([2, 2, 2, 3]))))
        shapes = [(1,), (1, -1), (1, -1), (1, -1)] + [(1, 1), (1, -1, 1), (-1, 1), (1, 1, -1, -1)] * self.rich
        # A term does not come twice, since the manual does not say whether the two would cancel.
        signs = {(pick(["start", "end"]), self._ref()): sign for sign in pick(shapes)}
        terms = tuple(Term(sign, edge, ref) for (edge, ref), sign in signs.items())
        extent = self.judge(Compare(terms, "==", 0)).extent
        if extent is None or self.random.random() < 0.1:
            return Compare(terms, pick(list(COMPARISONS)), self.random.randint(-3, 20))
        return Compare(terms, *at_the_edge(self.random, *extent))

    def _ref(self) -> Ref:
        thread, label = self.random.choice(self.labels)
        early = [i for i in self.instances[thread, label] if max(i.iteration, default=0) <= 6]
        instance = self.random.choice(early)
        member = self.layout.runners[instance.thread].member
        implicit = self.random.random() < 0.2
        indexes = () if implicit else tuple(self._index(at, n) for n, at in enumerate(instance.iteration))
        period = self.periods.get(instance[:2])
        if period and self._common_period in range(period, 8 * period, period):
            # Only indexes that keep pace with each other can make a latency that holds for long.
            scale = self._common_period // period
            indexes = (Index("k", self.random.randint(-scale, 1), scale),)
        return Ref(thread, label, indexes, None if member is None else self._index(member, 0))

    def _index(self, at: int, position: int) -> Index:
        pick, roll = self.random.choice, self.random.random()
        if roll < 0.2:
            return Index(None, at)
        name = "k" if (position == 0) == (self.random.random() < (0.8 if self.rich else 0.95)) else "m"
        if roll < 0.8:
            return Index(name, pick([0, 0, 0, 0, 1, 1, -1]))
        return Index(name, 4, -1) if roll > 0.98 else Index(name, pick([0, 0, -1, 1, 2]), pick([2, 2, 3]))


def with_far_assertions(case: Case, random: Random, answer: Answer) -> Case:
    """About instances of an endless loop that are many laps ahead, or many laps apart."""
    layout, claims = answer.layout, []
    looping = [n for n in layout.folds if n.loops == 1 and getattr(n.statement, "label", None)]
    for node in random.sample(looping, min(len(looping), random.choice([1, 1, 2]))):

        def term(sign, index, own=node):
            ref = Ref(layout.runners[own.thread].name, own.statement.label, (index,))
            return Term(sign, random.choice(["start", "end"]), ref)

        far = Index(None, round(2 ** random.uniform(3, 7)))
        huge = Index(
            None, random.choice([2**31, 2**32, 2**32, 2**32, 2**64]) + random.choice([0, 1, 1, 1, 2])
        )
        apart, spaced = Index("k", random.randint(3, 12)), Index("k", 0, random.choice([5, 2**32]))
        terms = random.choice(
            [
                *[(term(1, far),), (term(1, apart), term(-1, Index("k")))] * 3,
                *[(term(1, huge),)] * 2,
                (term(1, far), term(-1, Index(None, 2), random.choice(looping))),
                (term(1, huge._replace(name="k")), term(-1, Index("k"))),
                (term(1, spaced),),
            ]
        )
        is_near = all(abs(each.offset) + each.scale < 1000 for term in terms for each in term.ref.indexes)
        extent = answer.judge(Compare(terms, "==", 0)).extent if is_near else None
        if extent and random.random() < 0.8:
            claims.append(Compare(terms, *at_the_edge(random, *extent)))
        else:
            claims.append(Compare(terms, random.choice(["<=", ">=", ">="]), random.choice([1, 2, 40, 200])))
    return replace(case, assertions=case.assertions + tuple(claims))


def with_chains(case: Case, random: Random, answer: Answer) -> Case:
    refs = [Ref(*name) for name, node in _labels(answer).items() if node.timed and node.member is None]
    for _ in range(random.choice([1, 1, 2]) if refs else 0):
        size = random.choice([2, 2, 3, 3, 4])
        stages = (
            random.sample(refs, size)
            if size <= len(refs) and random.random() < 0.85
            else random.choices(refs, k=size)
        )
        chain = Chain(random.choice(["age", "reaction"]), tuple(stages), "<=", 0)
        values = answer.judge(chain).measured[0] - {inf} or {20}
        operator, constant = at_the_edge(random, min(values), max(values))
        case = replace(
            case, assertions=(*case.assertions, replace(chain, operator=operator, constant=constant))
        )
    return case


def with_release_terms(case: Case, random: Random, answer: Answer) -> Case:
    periodic = [
        name
        for name, node in _labels(answer).items()
        if node.member is None and any(isinstance(outer, Every) for outer in node.around)
    ]
    for name in random.sample(periodic, min(1, len(periodic))):
        own = Ref(*name)
        other = (
            Ref(*name, (Index("k", 1),))
            if _labels(answer)[name].loops == 1 and random.random() < 0.4
            else own
        )
        terms = (
            Term(1, random.choice(["start", "end"] + ["release"] * (other != own)), other),
            Term(-1, "release", own),
        )
        if extent := answer.judge(Compare(terms, "==", 0)).extent:
            case = replace(case, assertions=(*case.assertions, Compare(terms, *at_the_edge(random, *extent))))
    return case


def _labels(answer: Answer) -> dict[tuple[str, str], Node]:
    named = sorted(answer.binder.labelled.items())
    return {name: answer.layout.nodes[next(iter(instances))[:2]] for name, instances in named if instances}


def with_assertions(case: Case, random: Random, answer: Answer, rich: bool, gentle: bool, most=3) -> Case:
    claimer = Claimer(random, answer, rich)
    wanted = random.choice(range(1, most + 1)) if claimer.labels else 0
    return replace(case, assertions=tuple(claimer.assertion(gentle) for _ in range(wanted)))


def with_deadlines(case: Case, random: Random, answer: Answer, gentle: bool) -> Case:
    def choose(own_id, statement):
        if not isinstance(statement, Every):
            return statement
        worst = max(
            (high for (_, at), (_, high) in answer.responses.items() if at == own_id and high < inf),
            default=4,
        )
        risky = [] if gentle else ["period", max(1, worst - 1)]
        return replace(statement, deadline=random.choice(["none", worst, worst, *risky]))

    return rewrite(case, choose)


def with_conditions(case: Case, random: Random, answer: Answer, coder: Coder) -> Case:
    """Gives each `ensure` its condition."""
    seen = defaultdict(list)
    for event in answer.events(Checked):
        if event.check[0] == "ensure":
            _, thread, own_id = event.check
            seen[None if thread is None else own_id].append(
                Store(tuple((dict(case.initial) | dict(event.values)).items()))
            )

    def condition(stores):
        if not stores or random.random() < 0.35:
            return coder.condition()
        subject = coder.without_open().number(random.choice([0, 0, 1]))
        results = [value for store in stores for value, _ in Interpreter(None).evaluate(subject, store)]
        operator, constant = at_the_edge(random, min(results), max(results))
        return Op(operator, (subject, constant))

    case = rewrite(case, lambda n, s: Ensure(condition(seen[n])) if isinstance(s, Ensure) else s)
    return replace(case, postconditions=tuple(condition(seen[None]) for _ in case.postconditions))


def with_allowances(case: Case, random: Random, answer: Answer, gentle: bool) -> Case:
    names = sorted({name.partition("[")[0] for name, _, _ in answer.conflicts})
    share = 1 if gentle else random.choice([0, 0, 0, 0.5, 1])
    case = replace(case, allowed=tuple(name for name in names if random.random() < share))
    raced = sorted({name.partition("[")[0] for name, _, _ in answer.races})
    return replace(case, allowed_races=tuple(name for name in raced if random.random() < share**3))
