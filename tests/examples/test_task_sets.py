"""The real task sets. Times are microseconds, worked out from the task tables or taken from nptest."""

from benchmarks import workloads
from benchmarks.systems import with_ranges
from tests.examples.support import check, conflicts, example, named, replaced, responses, statuses


def missed(result):
    rows = (row for row in result["assertions"] if row["kind"] == "deadline")
    return {row["thread"] for row in rows if row["status"] != "proved"}


def extent(result, name):
    found = named(result, name)["range"]
    assert found["exact"]
    return found["least"], found["greatest"]


def test_rosace_is_proved_forever():
    result = check(example("rosace"))
    assert (result["status"], result["forever"], result["diagnostics"]) == ("proved", True, [])
    assert set(statuses(result)) == {"proved"}
    # No task ever waits.
    times = responses(result)
    assert times.pop("Aircraft_Dynamics") == (1, 200)
    assert list(times.values()) == [(1, 100)] * 11
    assert extent(result, "sensor_to_engine") == (1401, 1500)


def test_rosace_has_its_chains():
    # The controllers run once in 20ms, on the state from 0. The last actuator before their next run is
    # released at 15ms plus its offset, and the first after it at 20ms plus that. Each takes up to 100us.
    result = check(example("rosace"))
    assert extent(result, "altitude_age") == (1201, 16_300)
    assert extent(result, "speed_age") == (1401, 16_500)
    assert extent(result, "speed_reaction") == (6401, 21_500)


def test_rosace_breaks_if_a_controller_is_released_with_its_input():
    result = check(replaced(example("rosace"), "offset 900us", "offset 800us"))
    assert [row["name"] for row in result["assertions"] if row["status"] != "proved"] == [
        "vz_setpoint",
        "altitude_age",
    ]
    assert conflicts(result) == {("vz_c", "hold", "control_vz")}


def test_papabench_misses_the_deadlines_of_its_two_fastest_tasks():
    result = check(example("papabench"))
    assert missed(result) == {"Interruption_SPI_MCU0_1", "Interruption_SPI_MCU0_2"}
    assert named(result, "control_chain")["status"] == "violated"
    assert "unknown" not in statuses(result, "deadline")
    # Navigation starts a tick before their release, and then two jobs of the other SPI task go first.
    times = responses(result)
    assert times["Interruption_SPI_MCU0_1"] == (251, 53_349 + 2 * 228 + 447)
    assert times["Interruption_SPI_MCU0_2"] == (151, 53_349 + 2 * 447 + 228)


def test_pathfinder_meets_its_deadlines():
    result = check(example("pathfinder"))
    assert (result["status"], result["forever"], result["diagnostics"]) == ("proved", True, [])
    assert statuses(result, "deadline") == ["proved"] * 7
    # There is one schedule. Its worst stretch follows the weather task, which runs from 9 to 12 ms.
    in_milliseconds = [(1, 3), (2, 4), (3, 5), (4, 8), (5, 9), (9, 9), (12, 12)]
    assert list(responses(result).values()) == [
        (1000 * best, 1000 * worst) for best, worst in in_milliseconds
    ]


def test_pathfinder_with_a_plain_lock_has_its_inversion_and_inheritance_cures_it():
    # At 10ms the weather task has 2ms to go. Unless it inherits, the radio and the camera go first.
    result = check(example("pathfinder_inversion"))
    assert missed(result) == {"data_distribution"} and named(result, "bus_cycle")["status"] == "violated"
    assert responses(result)["data_distribution"] == (2000, 7000)
    cured = check(replaced(example("pathfinder_inversion"), "mutex buffer plain;", "mutex buffer inherit;"))
    assert (cured["status"], responses(cured)["data_distribution"]) == ("proved", (2000, 4000))


def test_herschel_meets_the_deadline_that_classical_analysis_cannot_prove():
    result = check(example("herschel"))
    assert (result["status"], responses(result)["primaryF"][1]) == ("proved", 51_612)


def test_herschel_meets_its_deadlines_with_times_from_90_percent_up():
    assert check(with_ranges(example("herschel")))["status"] == "proved"


# From nptest 3.3.1 on the jobs of the first 10 s.
ARDUCOPTER_WORST = (
    "130 205 405 1159 685 735 785 860 1000 1100 1190 1265 1365 1455 1505 1580 1670 1770 1845 1920 1970 2150 "
    "2260 2810 3540 3615 3965 4075 4175 5275 9070 9145 9345 9420 9495"
)


def test_arducopter_has_the_worst_responses_that_nptest_finds():
    # There, each period is a whole number of 2.5ms loops, as in the table.
    tasks = [task._replace(period=task.period // 2500 * 2500) for task in workloads.arducopter_tasks()]
    result = check(workloads.task_set(tasks, 10 * workloads.SECOND, deadlines=False))
    assert [worst for _, worst in responses(result).values()] == [*map(int, ARDUCOPTER_WORST.split())]
    assert len(result["statements"]) == 23_302


def test_arducopter_is_exact_forever_with_its_rates():
    assert max(worst for _, worst in responses(check(example("arducopter"))).values()) == 9495
