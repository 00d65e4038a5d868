"""The explorer of integer sets alone, against enumeration."""

import pytest

from tests.engine.support import check
from tests.oracle.answer import Answer
from tests.oracle.compare import differences
from tests.oracle.reading import case_of
from tests.syntax.texts import program_of
from tickproof.engine import ladder
from tickproof.engine.checker import Checker
from tickproof.engine.explore import rung

PROGRAMS = {
    "a deadlock beside a task that goes on": """scheduler preemptive; mutex m plain; mutex n plain;
        thread a priority 2 { every 9 offset 1 { lock m { @1 skip; lock n { @1 skip; } } } }
        thread b priority 1 { every 9 { lock n { @1..2 skip; lock m { @1 skip; } } } }
        thread c { every 6 { @1 skip; } }""",
    "a wait that nothing can end": """scheduler preemptive; event e;
        thread a { every 10 { @1 skip; wait e; @1 skip; } } thread b { every 5 { @1 skip; } }""",
    "data that nothing will read": """scheduler preemptive;
        thread a priority 1 { every 4 { s: @1 skip; } } thread b { loop 2 { z: @1..2 skip; sleep(3); } }
        assert age(s, z) <= 6; assert reaction(s, z) <= 6;""",
    "the reaction of a last instance that has no new data": """scheduler preemptive;
        thread a priority 1 { s: @1 skip; sleep(4); } thread h priority 2 { sleep(8); @3 skip; }
        thread b { loop 2 { z: @2 skip; sleep(4); } } assert reaction(s, z) <= 11;""",
    "three equals that share the processor": """scheduler preemptive;
        thread t { a: @2..3 skip; @1 skip; } thread u { sleep(1); @2..4 skip; @1 skip; }
        thread v { sleep(2); c: @2..5 skip; } assert end(c) - start(a) <= 13;""",
    "a sharer that never runs": """event e; thread a { every 4 { @1 x = 1; } }
        thread b core 1 { loop { wait e; @1 x = 2; } }""",
}


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    monkeypatch.setattr(
        ladder, "LADDER", (ladder.Step(rung.AS_SETS_BRIEFLY, 1), ladder.Step(rung.AS_SETS, 1))
    )


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_is_settled_as_enumeration_has_it(name):
    findings = check(PROGRAMS[name])
    assert differences(Answer(case_of(PROGRAMS[name])), findings) == []
    statuses = {findings.conflict_search, findings.race_search, *(each.status for each in findings.verdicts)}
    assert statuses <= {"proved", "violated"}


def test_times_a_million_times_greater_take_no_more_states():
    def states(unit):
        checker = Checker()
        checker.check(
            program_of(f"""scheduler preemptive; const U = {unit};
                interrupt h {{ sporadic (20*U) times 2 {{ @U..(2*U) skip; }} }}
                thread c[k in 1..2] {{ every (30*U) offset (k*U) times 2 {{ @(2*U)..(5*U) skip; }} }}""")
        )
        return checker.counters.states

    assert states(10**7) <= 1.1 * states(10)


def test_without_isl_nothing_is_guessed(monkeypatch):
    monkeypatch.setattr(rung, "find_spec", lambda name: None)
    assert check(PROGRAMS["a wait that nothing can end"]).status == "unknown"
