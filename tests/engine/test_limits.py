"""The coarse analyses, which only large programs need, against enumeration of small ones."""

import pytest

from tests.engine.support import program_of
from tests.oracle.answer import Answer
from tests.oracle.generate import generate
from tests.oracle.printer import to_text
from tickproof.engine.budget import Budget
from tickproof.engine.explore.conflicts import Sharing
from tickproof.engine.explore.limit_checks import limit_responses, rules_out_conflicts
from tickproof.engine.explore.limits import Limits
from tickproof.engine.unroll import unroll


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
