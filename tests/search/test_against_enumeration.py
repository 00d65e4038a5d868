"""The search alone, on programs that are small enough for brute force."""

from collections import Counter

from tests.oracle.answer import Answer
from tests.oracle.compare import findings_for, overstatements
from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tests.search.support import climbing, violations
from tickproof.engine.options import Options
from tickproof.engine.search import rung


def tally(profile, seed):
    """Fails on anything false, and counts what there is and what was found."""
    case = generate(profile, seed)
    answer = Answer(case)
    with climbing(rung.BRIEFLY):
        findings = findings_for(case, Options(timeout=240))
    assert overstatements(answer, findings) == [], f"seed {seed}\n{to_text(case)}"
    conflicts = {(name, *sorted(ids)) for name, *ids in answer.conflicts}
    assert {conflict.key for conflict in findings.conflicts} <= conflicts
    seen = {row[:2]: row.seen for row in findings.responses if row.seen}
    assert all(
        answer.responses[each][0] <= low <= high <= answer.responses[each][1]
        for each, (low, high) in seen.items()
    )
    return Counter(
        faults=list(answer.verdicts.values()).count("violated") + len(conflicts),
        found=len(violations(findings)) + len(findings.conflicts),
        responses=len(answer.responses),
        reached=sum(answer.responses[each] == ends for each, ends in seen.items()),
    )


def test_it_says_nothing_false_and_finds_most():
    profiles = "mixed", "periodic", "properties", "branches", "opaque"
    counts = sum((tally(profile, seed) for profile in profiles for seed in range(4)), Counter())
    assert counts["found"] >= 0.85 * counts["faults"] > 0
    assert counts["reached"] >= 0.75 * counts["responses"] > 0
