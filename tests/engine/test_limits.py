"""The coarse analyses, which only large programs need, against enumeration of small ones."""

from dataclasses import replace
from random import Random

import pytest

from tests.engine.support import check, statuses
from tests.oracle.answer import Answer
from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tests.syntax.texts import program_of
from tickproof.engine.budget import Budget
from tickproof.engine.explore.graph import graph
from tickproof.engine.explore.recurrence import analysis as forever
from tickproof.engine.limits.busy_windows import response_limits
from tickproof.engine.limits.sweep import Limits
from tickproof.engine.limits.sweep_checks import limit_responses, rules_out_conflicts
from tickproof.engine.unrolled.sharing import Sharing
from tickproof.engine.unrolled.threads import unroll


@pytest.mark.parametrize("profile", ["loops", "endless", "priority", "every", "jobs", "branches"])
@pytest.mark.parametrize("seed", range(4))
def test_safe_limits_hold_every_schedule(profile, seed):
    case = generate(profile, seed)
    answer, program = Answer(case), program_of(to_text(case))
    threads = unroll(program)
    limits = Limits(threads, program.bound, (), Budget(240))
    found = {window.instance: window for window in limits.windows()}
    for instance, (earliest, latest) in answer.windows.items():
        assert found[instance].earliest_end <= earliest <= latest <= found[instance].latest_end, to_text(case)
    responses = {response[:2]: response for response in limit_responses(program, limits)}
    for where, (best, worst) in answer.responses.items():
        assert responses[where].best <= best <= worst <= responses[where].worst, to_text(case)
    if answer.conflicts:
        assert not rules_out_conflicts(limits, Sharing(program, threads), (), Budget(240))


def test_a_lower_priority_holds_a_thread_up_only_once():
    text = """scheduler priority;
              thread top priority 9 { sleep(1); @2 skip; }
              thread c[k in 1..50] { @1..7 skip; }"""
    windows = Limits(unroll(program_of(text)), None, (), Budget(240)).windows()
    assert windows[1][1:] == (3, 10, False)
    assert windows[2][1:] == (1, 352, False)


@pytest.mark.parametrize("profile", ["periodic", "jobs"])
def test_response_limits_hold_every_schedule(profile):
    compared = 0
    for seed in range(8):
        case = generate(profile, seed)
        expected = Answer(case).responses
        program = replace(program_of(to_text(case)), bound=None)
        for row in response_limits(program, Budget(240)):
            best, worst = expected.get(row[:2], (row.best, row.worst))
            assert row.best <= best <= worst <= row.worst, to_text(case)
            compared += 1
    assert compared


def test_deadlines_are_proved_where_the_hyperperiod_is_out_of_reach(monkeypatch):
    monkeypatch.setattr(forever, "WORK_PER_SECOND", 40)
    findings = check(
        """scheduler priority;
           thread a priority 3 { every 1009 deadline 399 { @1..100 skip; } }
           thread b priority 2 { every 2003 deadline 598 { @1..200 skip; } }
           thread c priority 1 { every 100003 { @1..300 skip; } }"""
    )
    # Each can just miss c's start, and then waits for those above it.
    assert [row.worst for row in findings.responses] == [399, 599, 600]
    assert statuses(findings, "deadline")[::2] == ["proved", "proved"]
    assert statuses(findings, "deadline")[1] in ("bounded", "violated")


def test_under_any_scheduler_the_latest_limits_of_plain_tasks_are_reached():
    for seed in range(12):
        pick = Random(seed).randint
        loops = (
            f"every {pick(12, 18)} offset {pick(0, 9)} times 3 {{ @1..{pick(1, 6)} skip; }}" for _ in range(4)
        )
        text = "".join(f"thread t{number} {{ {loop} }}" for number, loop in enumerate(loops))
        limits = Limits(unroll(program_of(text)), None, (), Budget(240))
        # Exploration, which the oracle checks, shares nothing with the limits.
        assert [row.latest_end for row in limits.windows()] == [
            row.latest_end for row in check(text).windows
        ], text


def test_a_pile_with_too_many_orders_still_gets_its_verdicts(monkeypatch):
    monkeypatch.setattr(graph, "_BYTES_OF_A_MOVE", 10**6)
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
