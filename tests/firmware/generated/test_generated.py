"""Generated programs in each system's style, against a kernel that runs them by brute force."""

import pytest

from tests.firmware.generated.campaign import FAULTS, judge
from tests.firmware.generated.kernel import brute_force
from tests.firmware.generated.programs import SYSTEMS, Block, Call, Firmware, Run, Thread, generate


def pair(low, high, is_timed=False):
    threads = [Thread("low", "task", 2, "once", body=low), Thread("high", "task", 3, "once", body=high)]
    main = Thread("main", "main", 1, "once", first=[Call("make", each.name) for each in threads])
    return brute_force(Firmware("freertos", is_timed, {"x": 4}, [main, *threads]), 10_000).races


def test_the_kernel_knows_guards_priorities_and_times():
    update, later = Run("update", "x", (3, 3)), [Call("sleep", 1), Run("write", "x", (1, 1))]
    lost = {("x", frozenset(["low", "high"]))}
    assert pair([update], later) == pair([update], later, is_timed=True) == lost
    assert pair([Block("critical", [update])], later) == pair(later, [update]) == set()
    assert pair([update], [Call("sleep", 2), later[1]], is_timed=True) == set()


@pytest.mark.parametrize("system", SYSTEMS)
def test_with_no_times_just_the_real_races_are_reported(system):
    outcomes = [word for seed in range(4) for word in judge(generate(seed, system, "untimed"))]
    assert {"racy", "clean and proved"} <= {*outcomes}
    assert not {*FAULTS, "race left open"} & {*outcomes}


@pytest.mark.parametrize("system", SYSTEMS)
def test_with_times_no_race_and_no_late_job_is_missed(system):
    assert not FAULTS & {*judge(generate(0, system, "timed"))}


@pytest.mark.parametrize("system", SYSTEMS)
def test_threads_in_slots_of_their_own_are_proved_apart(system):
    outcomes = judge(generate(1, system, "slotted"))
    assert "clean and proved" in outcomes
    assert not FAULTS & {*outcomes}
