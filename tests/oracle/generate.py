"""Seeded random cases that are small enough to enumerate."""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import NamedTuple

from tests.oracle import random_checks
from tests.oracle.answer import Answer
from tests.oracle.case import Case, Timed, TimedIf, has_no_top, statements
from tests.oracle.layout import TooBig
from tests.oracle.random_far import counters, dead, drift, late, sleepers
from tests.oracle.random_shapes import burst, crowd, general, periodic, rates, recurring, tasks, wide
from tests.oracle.random_systems import system
from tests.oracle.random_threads import Builder


class Profile(NamedTuple):
    shape: Callable[[Builder], None]
    always: str = ""  # features
    sometimes: str = ""  # each in about half of the cases
    limit: int = 2500


PROFILES = {
    "straight": Profile(general),
    "families": Profile(general, "family", "loop priority"),
    "loops": Profile(general, "loop"),
    "endless": Profile(general, "endless", "loop family"),
    "properties": Profile(general, "loop rich", "family endless"),
    "priority": Profile(general, "priority until units", "loop endless"),
    "every": Profile(general, "every", "until priority units loop either endless"),
    "periodic": Profile(periodic, "priority", "units endless either until"),
    "burst": Profile(burst, "", "priority", limit=12_000),
    "crowd": Profile(crowd, "priority", limit=12_000),
    "jobs": Profile(tasks, "priority", limit=5000),
    "wide": Profile(wide, "", "loop priority until every", limit=8000),
    "branches": Profile(general, "either", "loop endless priority until rich"),
    "values": Profile(general, "values ensure", "loop either division family"),
    "conditions": Profile(general, "values if", "ensure loop division endless"),
    "opaque": Profile(general, "values opaque ensure", "if loop division"),
    "bits": Profile(general, "values ensure bits", "if division"),
    "mixed": Profile(general, "", "family loop endless rich priority until units every either values"),
    "dead": Profile(dead, "unbiased", "priority"),
    "beyond": Profile(late, "endless unbiased", "priority"),
    "forever": Profile(recurring, "forever", "priority either loop until rich"),
    "tasks": Profile(tasks, "forever priority", "units", limit=5000),
    "rates": Profile(rates, "forever", "priority rich"),
    "sleepers": Profile(sleepers, "forever unbiased priority", "far rich", limit=4000),
    "late": Profile(late, "forever unbiased", "priority", limit=5000),
    "counters": Profile(counters, "forever unbiased", "priority", limit=5000),
    "drift": Profile(drift, "forever unbiased far", "priority"),
}
# The endless loops of these have no bound.
FOREVER_PROFILES = [name for name, profile in PROFILES.items() if "forever" in profile.always]
BOUNDED_PROFILES = [name for name in PROFILES if name not in FOREVER_PROFILES]
_SOME = "forever ties sleep"
# Programs with the forms of real schedulers. About half of each kind are endless.
ONE_CORE_PROFILES = {
    "releases": Profile(system, "releases", f"{_SOME} preemptive either", limit=4000),
    "preemption": Profile(system, "preemptive", f"{_SOME} either loop until", limit=4000),
    "handlers": Profile(system, "handlers", f"{_SOME} preemptive masks", limit=4000),
    "locks": Profile(system, "locks", f"{_SOME} preemptive masks", limit=4000),
    "deadlocks": Profile(system, "locks nested preemptive", f"{_SOME} handlers", limit=4000),
    "events": Profile(system, "events", f"{_SOME} preemptive handlers releases", limit=4000),
    "unlimited": Profile(system, "unlimited", f"{_SOME} preemptive handlers masks locks", limit=4000),
    "chains": Profile(system, "chains", f"{_SOME} preemptive releases either", limit=4000),
    "computing": Profile(
        system, "values ensure", "ties sleep if preemptive handlers masks locks events", limit=4000
    ),
    "firmware": Profile(
        system,
        "",
        f"{_SOME} preemptive handlers masks locks events releases either loop until chains",
        limit=4000,
    ),
}
SEVERAL_CORE_PROFILES = {
    "cores": Profile(system, "cores", f"{_SOME} preemptive handlers masks releases", limit=4000),
    "spinning": Profile(system, "cores locks", f"{_SOME} preemptive masks nested handlers", limit=4000),
    "messages": Profile(system, "cores events", f"{_SOME} preemptive locks either values ensure", limit=4000),
    "pipelines": Profile(system, "cores chains", f"{_SOME} preemptive releases", limit=4000),
}
ALL_PROFILES = PROFILES | ONE_CORE_PROFILES | SEVERAL_CORE_PROFILES
GROUPS = {
    "basic": list(PROFILES),
    "one-core": list(ONE_CORE_PROFILES),
    "several-cores": list(SEVERAL_CORE_PROFILES),
    "bounded": BOUNDED_PROFILES,
    "unbounded": FOREVER_PROFILES,
}


def generate(profile: str, seed: int, finite: bool = False, limit: int | None = None) -> Case:
    """With `finite`, a profile that may draw endless programs draws none. `limit` is on their size."""
    random = Random(f"{profile} {seed}")
    while True:
        try:
            case = _attempt(profile, random, finite, limit)
        except TooBig:
            continue
        if case:
            return case


def _with_checks_of_a_system(case: Case, builder: Builder, limit: int) -> Case | None:
    random, features = builder.random, builder.features
    # The manual does not say which of two statements that end together, on two cores, a bound counts first.
    if random.random() < 0.1 and "cores" not in features and not any(map(has_no_top, statements(case))):
        case = replace(case, bound=random.randint(1, 10))
    answer = Answer(case, limit)
    if not answer.whole and random.random() < 0.95:
        return None
    gentle = random.random() < 0.3
    if random.random() < (0.2 if "chains" in features else 0.7):
        case = random_checks.with_assertions(case, random, answer, random.random() < 0.2, gentle, most=2)
    if "chains" in features:
        case = random_checks.with_chains(case, random, answer)
    if random.random() < (0.5 if "releases" in features else 0.1):
        case = random_checks.with_release_terms(case, random, answer)
    case = random_checks.with_deadlines(case, random, answer, gentle)
    case = random_checks.with_allowances(case, random, answer, gentle)
    return random_checks.with_conditions(case, random, answer, builder.coder)


def _attempt(name: str, random: Random, finite: bool, limit: int | None) -> Case | None:
    profile = ALL_PROFILES[name]
    profile = profile._replace(limit=limit or profile.limit)
    features = {*profile.always.split(), *(f for f in profile.sometimes.split() if random.random() < 0.5)}
    features -= {"forever"} if finite else set()
    if "values" in features and name == "mixed":
        features |= {feature for feature in ("ensure", "if", "division", "opaque") if random.random() < 0.5}
    if "ensure" in features:
        features.add("values")
    builder = Builder(random, frozenset(features))
    profile.shape(builder)
    case = builder.case()
    if sum(isinstance(statement, Timed | TimedIf) for statement in statements(case)) < 2:
        return None
    if "values" in features and random.random() < 0.6:
        case = replace(case, postconditions=(1,) * random.randint(1, 2))
    if profile.shape is system:
        return _with_checks_of_a_system(case, builder, profile.limit)
    forever = "forever" in features
    if forever:
        whole = Answer(case, profile.limit)
        if not whole.whole and random.random() < 0.9:
            return None  # Such a program is judged only as far as it was followed.
        # Checks that only just hold for a while are those that fail late.
        case = replace(case, bound=random.choice([10, 16, 24]))
    elif "endless" in features:
        case = replace(case, bound=random.randint(1, 12))
    answer = Answer(case, profile.limit)
    if "unbiased" not in features and not answer.conflicts and random.random() < (0.3 if forever else 0.6):
        return None  # Left alone, few programs have a conflict.
    if case.bound is None and random.random() < 0.15:
        longest = answer.schedules.depth
        case = replace(case, bound=max(1, random.choice([longest, longest - 1, random.randint(0, longest)])))
        answer = Answer(case, profile.limit)
    gentle = random.random() < 0.25
    case = random_checks.with_assertions(case, random, answer, "rich" in features, gentle)
    if "far" in features:
        case = random_checks.with_far_assertions(replace(case, assertions=case.assertions[2:]), random, whole)
    case = random_checks.with_deadlines(
        case, random, whole if forever and random.random() < 0.7 else answer, gentle
    )
    case = random_checks.with_allowances(case, random, answer, gentle)
    case = random_checks.with_conditions(case, random, answer, builder.coder)
    return replace(case, bound=None) if forever else case
