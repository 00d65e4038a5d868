"""This rung alone under preemption, handlers, locks, events and cores."""

from math import ceil
from pathlib import Path
from random import Random

import pytest
from response_time_analysis import fp
from response_time_analysis import model as rta

from tests.engine.support import check, statuses
from tests.limits.support import assert_nothing_false
from tests.limits.systems import system
from tests.oracle.forcing import climbing, steps_of
from tests.oracle.layout import TooBig

PROGRAMS = Path(__file__).parents[1] / "oracle" / "programs"


@pytest.fixture(autouse=True)
def _only_limits():
    with climbing(steps_of(["limits"]), []):
        yield


def known(name):
    return check((PROGRAMS / f"{name}.tp").read_text())


def test_the_limits_hold_the_schedules_of_random_systems():
    proved = 0
    for seed in range(5):
        try:
            proved += statuses(assert_nothing_false(system(seed), 800), "deadline").count("proved")
        except TooBig:
            continue
    assert proved > 3


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("inversion-inherit", "proved"),
        ("inversion-ceiling", "proved"),
        ("inversion-plain", "unknown"),
        ("deadlock-ceiling", "proved"),
        ("deadlock-inherit", "unknown"),
        ("uart-8", "proved"),
        ("uart-3", "unknown"),
        ("torn-5", "proved"),
        ("torn-3", "unknown"),
    ],
)
def test_a_small_program_is_proved_if_it_is_right(name, status):
    assert known(name).status == status


def test_a_queue_and_a_chain_get_their_true_extremes():
    assert known("uart-8").verdicts[0].extent[:2] == (0, 4)
    assert [verdict.extent[:2] for verdict in known("two-cores").verdicts[:2]] == [(4, 18), (8, 22)]


@pytest.mark.parametrize("release", ["sporadic {0}", "every {0} offset 0..{0}"])
@pytest.mark.parametrize(
    ("scheduler", "execution"), [("preemptive", rta.FullyPreemptive), ("priority", rta.FullyNonPreemptive)]
)
def test_tasks_of_any_phase_get_the_classical_response_times(release, scheduler, execution):
    random = Random(scheduler)
    periods = sorted(random.randint(1000, 100_000) for _ in range(30))
    costs = [max(1, int(period * random.uniform(0.01, 0.05))) for period in periods]
    text, tasks = f"scheduler {scheduler};", []
    for at, (period, cost) in enumerate(zip(periods, costs, strict=True)):
        text += f"thread t{at} priority {30 - at} {{ {release.format(period)} {{ @{cost} skip; }} }}"
        tasks.append(rta.Task(rta.Sporadic(period), execution(rta.WCET(cost)), None, rta.Priority(30 - at)))
    bounds = [fp.rta(rta.taskset(tasks), task, rta.IdealProcessor()).response_time_bound for task in tasks]
    assert [row.worst for row in check(text).responses] == bounds


@pytest.mark.parametrize(
    ("first", "second", "races"),
    [
        ("interrupt a { @* x = 1; }", "thread b { critical { @* use(x); } }", "proved"),
        ("interrupt a { @* x = 1; }", "thread b { exclusive { @* use(x); } }", "unknown"),
        ("interrupt a { @* x = 1; }", "interrupt b { @* use(x); }", "proved"),
        ("interrupt a priority 1 { sleep(0..*); @* x = 1; }", "interrupt b { @* use(x); }", "unknown"),
        ("thread a priority 2 { @* x = 1; }", "thread b { lock m { @* use(x); } }", "proved"),
        ("thread a priority 3 { sleep(0..*); @* x = 1; }", "thread b { lock m { @* use(x); } }", "unknown"),
        ("thread a core 1 { critical { @* x = 1; } }", "thread b { critical { @* use(x); } }", "unknown"),
    ],
)
def test_ranks_rule_out_a_race_whatever_the_times(first, second, races):
    first, second = (each.replace("{", "{ loop { sleep(0..*);", 1) + "}" for each in (first, second))
    assert check(f"scheduler preemptive; mutex m ceiling 2; {first} {second}").race_search == races


def test_a_task_that_a_handler_wakes_is_timed_from_that_handlers_release():
    text = """scheduler preemptive;
              event ready;
              interrupt adc { sporadic 100 { sample: @2..3 x = read(); signal ready; } }
              thread busy priority 2 { every 1000 { @30 skip; } }
              thread filter priority 1 { loop { wait ready; use: @10 y = x; } }
              assert end(use) - release(sample) <= 47;
              assert sample before use;"""
    findings = check(text)
    assert (findings.status, findings.race_search) == ("proved", "proved")
    assert findings.verdicts[0].extent.high >= 43


def test_a_spin_on_another_core_counts_as_work():
    text = """scheduler preemptive;
              mutex m plain;
              thread a { sporadic 100 { critical { lock m { @5 skip; } } } }
              thread b core 1 { sporadic 100 { critical { lock m { @7 skip; } } } }"""
    findings = assert_nothing_false(text)
    assert findings.status == "proved"
    assert all(12 <= row.worst <= 13 for row in findings.responses)


def test_related_rates_keep_their_order():
    text = """scheduler priority;
              thread fast priority 2 { every 512Hz { f: @100us x = 1; } }
              thread slow priority 1 { every 64Hz { s: @300us use(x); } }
              assert f[8*k-7] before s[k] before f[8*k-6];"""
    assert check(text).status == "proved"


def test_a_periodic_thread_starves_below_one_that_never_rests():
    text = "scheduler priority; thread a priority 1 { loop { @2 skip; } } thread b { every 9 { @1 skip; } }"
    assert check(text).starved == ((1, 3),)


def test_chains_are_never_above_the_limits_of_davare_and_of_duerr():
    for seed in range(25):
        random = Random(seed)
        periods = [random.choice([10, 20, 50, 100, 73]) * 10 for _ in range(random.randint(2, 5))]
        ranks, cores = random.sample(range(9), len(periods)), [random.randint(0, 1) for _ in periods]
        costs = [random.randint(1, period // 8) for period in periods]
        text = "scheduler preemptive;"
        for at, period in enumerate(periods):
            phase = random.choice(["0", "7", f"0..{period}"])
            job = f"every {period} offset {phase} {{ s{at}: @1..{costs[at]} skip; }}"
            text += f"thread t{at} priority {ranks[at]} core {cores[at]} {{ {job} }}"
        chain = ", ".join(f"s{at}" for at in range(len(periods)))
        findings = check(f"{text} assert age({chain}) <= 1; assert reaction({chain}) <= 1;")
        worst = [_classical(at, periods, costs, ranks, cores) for at in range(len(periods))]
        links = range(len(periods) - 1)
        waits = [worst[at] * (cores[at] != cores[at + 1] or ranks[at] < ranks[at + 1]) for at in links]
        age, reaction = (verdict.extent.high for verdict in findings.verdicts[:2])
        assert age <= worst[-1] + sum(periods[at] + waits[at] for at in links), text
        assert reaction <= periods[0] + worst[-1] + sum(
            max(worst[at], periods[at + 1] + waits[at]) for at in links
        )
        assert reaction <= sum(periods) + sum(worst), text


def _classical(task, periods, costs, ranks, cores):
    above = [at for at in range(len(periods)) if cores[at] == cores[task] and ranks[at] > ranks[task]]
    time = costs[task]
    while (busy := costs[task] + sum(ceil(time / periods[at]) * costs[at] for at in above)) > time:
        time = busy
    return time
