"""A quick share of what `python -m tests.oracle.campaign` runs."""

from dataclasses import replace

import pytest

from tests.oracle.answer import Answer
from tests.oracle.compare import compare, differences, findings_for
from tests.oracle.forever import contradictions
from tests.oracle.generate import BOUNDED_PROFILES, FOREVER_PROFILES, generate
from tests.oracle.printer import to_text
from tickproof.engine.options import Options


@pytest.mark.parametrize("profile", BOUNDED_PROFILES)
@pytest.mark.parametrize(("engine", "programs"), [("auto", 10), ("smt", 3)])
def test_the_engine_matches_enumeration(engine, programs, profile):
    for seed in range(programs):
        case = generate(profile, seed)
        assert compare(case, Options(engine=engine)) == [], f"seed {seed}\n{to_text(case)}"


@pytest.mark.parametrize("profile", FOREVER_PROFILES)
def test_nothing_proved_forever_is_contradicted(profile):
    options = Options(timeout=1)
    proofs = 0
    for seed in range(5):
        case = generate(profile, seed)
        findings = findings_for(case, options)
        proofs += findings.conflict_search == "proved"
        assert contradictions(case, findings, options) == [], f"seed {seed}\n{to_text(case)}"
    assert proofs > 0


def test_a_planted_fault_is_noticed():
    case = generate("straight", 0)
    findings = findings_for(case, Options())
    first, *others = findings.windows
    spoilt = replace(
        findings,
        windows=(first._replace(latest_end=first.latest_end + 1), *others),
        verdicts=findings.verdicts[1:],
        conflict_search="unknown",
        unreachable=(first.instance[:2],),
    )
    topics = {difference.partition(":")[0] for difference in differences(Answer(case), spoilt)}
    assert topics == {"window", "verdict", "conflict", "unreachable"}
