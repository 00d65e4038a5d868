"""Programs that one run, or the earliest and the latest, settle: against brute force."""

from collections import Counter
from random import Random

import pytest

from tests.oracle.answer import Answer
from tests.oracle.compare import overstatements
from tests.oracle.reading import case_of
from tests.search.support import searched
from tickproof.engine.explore.rung import SINGLE_RUN


def monotonic_tasks(random):
    count, cores, is_finite = random.randint(2, 4), random.randint(1, 2), random.random() < 0.3
    lines = ["scheduler preemptive;"]
    for n, priority in enumerate(random.sample(range(1, 9), count)):
        period, low = random.choice((6, 8, 12, 12, 24)), random.randint(1, 2)
        clauses = f"offset {random.choice((0, 0, 1, 3, 7))}" + f" times {random.randint(1, 4)}" * is_finite
        code = random.choice(("skip;", "skip;", "x = 1;"))
        more = random.choice(("",) * 6 + ("@1 skip;", "loop 2 { @1 skip; }"))
        body = f"every {period} {clauses} {{ s{n}: @{low}..{low + random.randint(0, 2)} {code} {more} }}"
        lines.append(f"thread t{n} priority {priority} core {random.randrange(cores)} {{ {body} }}")
    for kind in ("age", "reaction"):
        chain = ", ".join(f"s{n}" for n in random.sample(range(count), random.randint(2, min(3, count))))
        lines.append(f"assert {kind}({chain}) <= {random.randint(8, 40)};")
    return "\n".join([*lines, f"assert end(s0[k+1]) - start(s0[k]) <= {random.randint(8, 28)};"])


def one_schedule(random):
    def part():
        work = f"@{random.randint(1, 3)} {random.choice(('skip;', 'skip;', 'x = 1;'))}"
        blocks = (
            "lock m",
            "lock own{n}",
            "lock m {{ lock own{n} {{ {work} sleep(2); }} }} loop 1",
            "critical",
        )
        inside = f"{random.choice(blocks)} {{{{ {work} }}}}".replace("{work}", work)
        return random.choice((work, work, inside, inside, "signal e;", "wait e;", "sleep(3);"))

    lines = [f"scheduler {random.choice(('preemptive', 'preemptive', 'priority'))};"]
    lines.append(f"mutex m {random.choice(('plain', 'inherit', 'ceiling'))}; event e capacity 2;")
    for n in range(random.randint(2, 3)):
        loop = random.choice(
            ("every 20", "every 30 offset 4", "every 15 times 3", "every 25 late shift", "loop")
        )
        body = " ".join(part().format(n=n) for _ in range(2)) + " sleep(17);" * (loop == "loop")
        lines.append(
            f"mutex own{n} ceiling 5; thread t{n} priority {n} {{ {loop} {{ s{n}: @1 skip; {body} }} }}"
        )
    return "\n".join([*lines, "assert age(s0, s1) <= 25; assert end(s1[k+1]) - start(s1[k]) <= 30;"])


def tally(make, seed):
    text = make(Random(seed))
    findings = searched(text, SINGLE_RUN)
    if not findings.windows:
        return Counter()
    assert overstatements(Answer(case_of(text)), findings) == [], f"seed {seed}\n{text}"
    extents = [verdict.extent for verdict in findings.verdicts[:2] if verdict.extent]
    return Counter(
        settled=1,
        responses=len(findings.responses),
        exact=sum(response.exact for response in findings.responses),
        extents=len(extents),
        exact_extents=sum(extent.exact for extent in extents),
    )


@pytest.mark.parametrize("make", [monotonic_tasks, one_schedule])
def test_it_matches_enumeration(make):
    counts = sum((tally(make, seed) for seed in range(16)), Counter())
    assert counts["settled"] >= 6
    assert counts["exact"] >= 0.7 * counts["responses"]
    assert counts["exact_extents"] >= 0.75 * counts["extents"] > 0
