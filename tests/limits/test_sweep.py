"""The sweep through all instances, against enumeration and against random schedules."""

from random import Random

import pytest

from tests.engine.support import check, statuses
from tests.limits.firmware import firmware
from tests.limits.support import assert_sweep_holds
from tests.oracle.answer import Answer
from tests.oracle.forcing import climbing, steps_of
from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.findings import Window
from tickproof.engine.ladder import Step
from tickproof.engine.search.rung import BRIEFLY
from tickproof.engine.unrolled.sweep import Sweep
from tickproof.engine.unrolled.threads import unroll


def ends(text, known=()):
    program = program_of(text)
    spans = Sweep(unroll(program), program.bound, known).run(Budget(240))
    return {node.instance: (span.low, span.high) for node, span in spans.items() if span.may_happen}


@pytest.mark.parametrize(
    "profile", ["loops", "endless", "priority", "every", "jobs", "branches", "conditions"]
)
def test_the_limits_hold_whatever_is_known_at_the_start(profile):
    for seed in range(4):
        case, random = generate(profile, seed), Random(seed)
        windows, text = Answer(case).windows, to_text(case)
        for share in (0, 0.3, 0.7, 1):
            known = [
                Window(instance, low - spare, high + spare, not spare)
                for instance, (low, high) in windows.items()
                if random.random() < share
                for spare in [random.choice([0, 0, 2])]
            ]
            found = ends(text, known)
            for instance, (earliest, latest) in windows.items():
                assert found[instance][0] <= earliest <= latest <= found[instance][1], (text, known)


@pytest.mark.parametrize("seed", range(30))
def test_the_limits_hold_random_schedules(seed):
    assert_sweep_holds(firmware(seed), bound=1 + seed)
    assert_sweep_holds(firmware(seed, endless=False), bound=None)


def test_exact_windows_beside_a_dead_branch_hide_no_rival():
    text = """var f = 0;
              thread t { @1 if (f) { sleep_until(1000); } sleep_until(20); @1 skip; }
              thread v { sleep_until(20); @50 skip; }"""
    known = [Window((0, 0, ()), 1, 1, True), Window((0, 2, ()), 20, 20, True)]
    assert ends(text, known)[0, 3, ()][1] >= 71


def test_a_lower_priority_holds_a_thread_up_only_once():
    found = ends("""scheduler priority;
                    thread top priority 9 { sleep(1); @2 skip; }
                    thread c[k in 1..50] { @1..7 skip; }""")
    assert (found[0, 1, ()], found[1, 2, ()]) == ((3, 9), (1, 352))


def test_under_any_scheduler_the_latest_limits_of_tasks_are_reached():
    for seed in range(12):
        pick = Random(seed).randint
        loops = (
            f"every {pick(12, 18)} offset {pick(0, 9)} jitter {pick(0, 3)} times 3 "
            f"{{ @1..{pick(1, 6)} skip; }}"
            for _ in range(4)
        )
        text = "".join(f"thread t{number} {{ {loop} }}" for number, loop in enumerate(loops))
        # Exploration, which the oracle checks, shares nothing with the limits.
        found, windows = ends(text), check(text).windows
        assert all(row.exact for row in windows)
        assert [found[row.instance][1] for row in windows] == [row.latest_end for row in windows], text


@pytest.fixture
def _no_exploration():
    with climbing([*steps_of(["limits"]), Step(BRIEFLY, 1), *steps_of(["limits"])], []):
        yield


@pytest.mark.usefixtures("_no_exploration")
def test_a_pile_with_too_many_orders_still_gets_its_verdicts():
    # All forty are released by 40, and their work ends at 1 + 40 * 20 at the latest.
    findings = check(
        """thread c[k in 1..40] { every 2000 offset k deadline 799 times 2 { j: @10..20 x = k; } }
           assert c[k].j[n] before c[m].j[n+1];
           assert c[1].j before c[40].j;
           assert c[2].j before c[40].j;"""
    )
    assert statuses(findings, "deadline") == ["proved"] * 40
    assert statuses(findings) == ["proved", "proved", "violated"]
    assert [response.worst for response in findings.responses] == [20, *range(799, 760, -1)]
    assert (len(findings.conflicts), findings.conflict_search) == (1, "proved")
