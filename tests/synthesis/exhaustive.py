"""Holds holes, repair and slack against trying every value with the brute-force oracle.

Each comparison says what kind of case it met, or None if its seed gives nothing to compare. To run many:

    python -m tests.synthesis.exhaustive holes|repair|slack|regions|tasks FIRST_SEED LAST_SEED [real]

With `real`, the programs have the forms of real schedulers.
"""

import sys
from collections import Counter
from dataclasses import replace
from itertools import combinations, product
from random import Random

from tests.oracle.answer import Answer
from tests.oracle.case import (
    Assign,
    Before,
    Case,
    Every,
    Hole,
    Ref,
    Section,
    Sleep,
    SleepUntil,
    Thread,
    Time,
    Timed,
    TimedIf,
    is_basic,
    rewrite,
    statements,
    walk,
)
from tests.oracle.generate import ONE_CORE_PROFILES, SEVERAL_CORE_PROFILES, generate
from tests.oracle.layout import TooBig, always_takes_time
from tests.oracle.printer import to_text
from tests.syntax.texts import program_of
from tests.synthesis.support import AMPLE, Verifier, holes_of, repair_of, repaired, slack_of
from tickproof.engine.budget import Budget
from tickproof.engine.synthesis.faults import Counterexample
from tickproof.engine.synthesis.parameters import Parameter
from tickproof.engine.synthesis.repair import Repair
from tickproof.engine.synthesis.schedule import Template
from tickproof.engine.synthesis.trial import Trials
from tickproof.model.program import Range

PROFILES = [
    *("straight", "families", "loops", "endless", "properties", "priority", "every"),
    *("periodic", "branches", "values", "conditions", "mixed"),
]
REAL_PROFILES = [*ONE_CORE_PROFILES, *SEVERAL_CORE_PROFILES]
LIMIT = 6000
SMALL = 120  # steps of a case that is enumerated again for each of hundreds of changes


def case_for(seed, profiles):
    case = generate(profiles[seed % len(profiles)], seed)
    return case, Random(seed)


def is_safe(case):
    answer = Answer(case, LIMIT)
    if answer.safe and not answer.whole:
        raise TooBig
    return answer.safe


def with_time(statement, time):
    if isinstance(statement, Every):
        return replace(statement, offset=time)
    return replace(statement, time=time if isinstance(time, Hole) else Time(time, time))


def with_changes(case, changes):
    """Each change is a kind, a statement's id and ticks."""
    ticks = Counter({change[:2]: change[2] for change in changes})

    def change(id, statement):
        if shift := ticks["shift", id]:
            if isinstance(statement, Every):
                statement = replace(statement, offset=statement.offset + shift)
            else:
                low, high, per_member = statement.time
                low += 0 if isinstance(statement, Timed | TimedIf) else shift
                statement = replace(statement, time=Time(low, high + shift, per_member))
        ahead, behind = (
            [Sleep(Time(n, n))] if (n := ticks[kind, id]) else [] for kind in ("before", "after")
        )
        return (*ahead, statement, *behind)

    return rewrite(case, change)


def places(case):
    """Each place that a repair may change, with its least change."""
    closed = [thread.body for thread in case.threads if thread.is_handler]
    closed += [each.body for each in statements(case) if isinstance(each, Section)]
    sleepless = [each for body in closed for each in walk(body)]
    for id, statement in enumerate(statements(case)):
        if isinstance(statement, Every) and not statement.sporadic:
            yield "shift", id, -statement.offset
        elif isinstance(statement, Sleep | SleepUntil):
            yield "shift", id, -statement.time.low
        if always_takes_time((statement,)) and not any(each is statement for each in sleepless):
            yield from (("before", id, 0), ("after", id, 0))


def compare_holes(seed, profiles):
    case, random = case_for(seed, profiles)
    times = [id for id, each in enumerate(statements(case)) if isinstance(each, Sleep | Every)]
    times = [id for id in times if not getattr(statements(case)[id], "spread", 0)]
    if not times:
        return None
    ids = sorted(random.sample(times, min(len(times), random.choice([1, 2, 2, 3]))))
    widths = {1: 16, 2: 7, 3: 3}[len(ids)]
    ranges = [(low := random.choice([0, 0, 1, 3]), low + widths) for _ in ids]

    def filled(times):
        return rewrite(case, lambda id, each: with_time(each, times[ids.index(id)]) if id in ids else each)

    if random.random() < 0.7:  # Left alone, most cases have no answer.
        case = _without_faults(filled([random.randint(*within) for within in ranges])) or case
    text = to_text(filled([Hole(within) for within in ranges]))
    points = sorted(
        product(*(range(low, high + 1) for low, high in ranges)), key=lambda each: (sum(each), each)
    )
    expected = next((point for point in points if is_safe(filled(point))), None)
    holes = holes_of(text)
    assert holes.searched == tuple((id, *within) for id, within in zip(ids, ranges, strict=True)), text
    assert holes.outcome == ("found" if expected else "none"), (text, holes, expected)
    if expected:
        assert (holes.values, holes.least) == (tuple(zip(ids, expected, strict=True)), True), (
            text,
            holes,
            expected,
        )
    return "none" if not expected else "lowest" if expected == points[0] else "found"


def compare_repair(seed, profiles):
    case, _ = case_for(seed, profiles)
    before = Answer(case, SMALL)
    if before.safe or not before.whole:
        return None
    text = to_text(case)
    vacuous = list(before.verdicts.values()).count("vacuous")

    def good(changes):
        after = Answer(with_changes(case, changes), LIMIT)
        if after.safe and not after.whole:
            raise TooBig
        return after.safe and list(after.verdicts.values()).count("vacuous") <= vacuous

    def sets(size, most):
        for chosen in combinations(places(case), size):
            if sum(kind != "shift" for kind, _, _ in chosen) <= 1:
                for ticks in product(
                    *([n for n in range(max(low, -most), most + 1) if n] for _, _, low in chosen)
                ):
                    if sum(map(abs, ticks)) <= most:
                        yield [(kind, id, n) for (kind, id, _), n in zip(chosen, ticks, strict=True)]

    verify = Verifier()
    repair = repair_of(text, verify)
    most = {1: 8, 2: 3}  # by number of changes: the total up to which no set of them may be good
    if isinstance(repair, Repair):
        assert good(repair.changes), (text, repair)
        assert repair.status == Answer(with_changes(case, repair.changes)).holds, (text, repair)
        assert program_of(repaired(text, repair)) in verify.programs, (text, repair)
        size, total = len(repair.changes), sum(abs(change.ticks) for change in repair.changes)
        most = {n: min(top, total - 1) if n == size else top for n, top in most.items() if n <= size}
    else:
        assert repair.outcome == "none", (text, repair)
    if case.bound is None:  # Under a bound, a change that only puts the fault off is rightly passed over.
        better = next((each for size in most for each in sets(size, most[size]) if good(each)), None)
        assert better is None, (text, repair, better)
    return f"{len(repair.changes)} changed" if isinstance(repair, Repair) else "none"


def compare_slack(seed, profiles):
    case = _without_faults(Answer(case_for(seed, profiles)[0], SMALL).case)
    if not case:
        return None
    text = to_text(case)
    rows = slack_of(text)
    timed = [id for id, each in enumerate(statements(case)) if isinstance(each, Timed | TimedIf)]
    assert sorted({row.statement for row in rows}) == timed, text
    for _, id, ticks, exact in {row._replace(thread=0) for row in rows}:
        assert exact or not is_basic(case), (text, id)
        assert is_safe(with_changes(case, [("shift", id, 25 if ticks is None else ticks)])), (text, id, ticks)
        assert ticks is None or not exact or not is_safe(with_changes(case, [("shift", id, ticks + 1)])), (
            text,
            id,
            ticks,
        )
    return "limited" if any(row.ticks for row in rows) else "all or nothing"


def _without_faults(case):
    answer = Answer(case, LIMIT)
    kept = tuple(
        each for each, found in zip(case.assertions, answer.judgements, strict=True) if not found.broken
    )
    allowed = {*case.allowed, *(name.partition("[")[0] for name, _, _ in answer.conflicts)}
    if answer.failures or not answer.whole:
        return None
    races = {*case.allowed_races, *(name.partition("[")[0] for name, _, _ in answer.races)}
    return replace(case, assertions=kept, allowed=tuple(sorted(allowed)), allowed_races=tuple(sorted(races)))


def compare_regions(seed, profiles):
    """Every point of a region has a fault, whatever kinds of parameter there are."""
    case, random = case_for(seed, profiles)
    every = sorted(places(case))
    shifts = [place for place in every if place[0] == "shift"]
    gaps = [place for place in every if place[0] != "shift"]
    timed = [id for id, each in enumerate(statements(case)) if isinstance(each, Timed | TimedIf)]
    chosen = [
        *random.sample(shifts, min(len(shifts), 2)),
        ("shift", random.choice(timed), 0),
        *random.sample(gaps, min(len(gaps), 1)),
    ]
    parameters = [Parameter(kind, id, Range(max(low, -4), 6)) for kind, id, low in chosen]
    origin = random.choice(
        [tuple(random.randint(*each.within) for each in parameters), (0,) * len(parameters)]
    )
    outcome = Trials(Template(program_of(to_text(case)), parameters), Verifier()).run(origin, Budget(AMPLE))
    if not isinstance(outcome, Counterexample):
        return None
    size = _check_points(case, parameters, outcome.region(Budget(AMPLE)), origin, random)
    return "region" if size > 1 else "one point"


def compare_tasks(seed, _profiles):
    """Every point of a region that names no order has a fault, whatever the other threads are."""
    random = Random(seed)

    def work(label):
        low = random.randint(1, 3)
        code = (Assign("x", "=", 1),) if random.random() < 0.3 else ()
        return Timed(Time(low, low + random.randint(0, 1)), code, label)

    def task(n):
        body = (*[work(None)] * (random.random() < 0.3), work(f"l{n}"))
        deadline, jitter = random.choice(["none", "none", 6, 9]), random.choice([0, 0, 0, 2])
        return Thread(
            f"t{n}", (Every(random.choice([8, 14]), body, random.randint(1, 2), 0, jitter, deadline),)
        )

    threads = (
        *map(task, range(3)),
        random.choice([task(3), Thread("t3", (work(None), Sleep(Time(2, 2)), work(None)))]),
    )
    case = Case(threads, (Before((Ref("t0", "l0"), Ref("t1", "l1"))),))
    every = sorted(places(case))
    offsets = [(kind, id, 0) for kind, id, _ in every if kind == "shift"]
    chosen = [*offsets, random.choice([place for place in every if place[0] != "shift"])]
    parameters = [Parameter(kind, id, Range(0, 7 if kind == "shift" else 2)) for kind, id, _ in chosen]
    origin = (0, *(random.randint(0, 7) for _ in offsets[1:]), 0)
    outcome = Trials(Template(program_of(to_text(case)), parameters), Verifier()).run(origin, Budget(AMPLE))
    if not (isinstance(outcome, Counterexample) and (region := outcome.task_region())):
        return None
    _check_points(case, parameters, region, origin, random)
    return f"{min(len(region), 5)} constraints"


def _check_points(case, parameters, region, origin, random):
    """Tries the origin's region at some points inside it, and at more on its edge. Says how many it has."""
    points = product(*(range(each.within.low, each.within.high + 1) for each in parameters))
    excess = {point: max([-9, *(each.at(point) for each in region if each.terms)]) for point in points}
    assert excess[origin] <= 0
    inside, edge = ([point for point in excess if least <= excess[point] <= 0] for least in (-9, 0))
    for point in random.sample(inside, min(len(inside), 3)) + random.sample(edge, min(len(edge), 7)):
        changes = [(kind, id, ticks) for (kind, id, _), ticks in zip(parameters, point, strict=True)]
        assert not is_safe(with_changes(case, changes)), (to_text(case), origin, changes)
    return len(inside)


COMPARISONS = {
    "tasks": compare_tasks,
    "holes": compare_holes,
    "repair": compare_repair,
    "slack": compare_slack,
    "regions": compare_regions,
}


def campaign(name, seeds, profiles=PROFILES):
    met = Counter()
    for seed in seeds:
        try:
            met[COMPARISONS[name](seed, profiles)] += 1
        except TooBig:
            met["too big to enumerate"] += 1
        except Exception as error:
            error.add_note(f"{name}, seed {seed}")
            raise
    return met


if __name__ == "__main__":
    chosen_seeds = range(int(sys.argv[2]), int(sys.argv[3]) + 1)
    print(dict(campaign(sys.argv[1], chosen_seeds, REAL_PROFILES if sys.argv[4:] == ["real"] else PROFILES)))
