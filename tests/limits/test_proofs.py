"""What this rung proves by itself. The figures are worked by hand."""

from pathlib import Path

import pytest

from tests.engine.support import check, statuses
from tests.oracle.forcing import climbing, steps_of

FLIGHT_CONTROLLER = (Path(__file__).parents[1] / "faults" / "flight-controller.tp").read_text()


@pytest.fixture(autouse=True)
def _only_limits():
    with climbing(steps_of(["limits"]), []):
        yield


def responses(text):
    return [(row.best, row.worst) for row in check(text).responses]


def test_a_loop_that_sleeps_blocks_once():
    text = """scheduler priority;
              thread audio priority 2 { every 1000 { @200 play(); } }
              thread net priority 1 { loop { @50..150 poll(); sleep(5000); } }
              thread idle { loop { @5 skip; } }"""
    assert (check(text).status, responses(text)) == ("proved", [(200, 349)])


def test_a_loop_whose_shortest_lap_is_less_than_its_longest_work_still_leaves_room():
    text = """scheduler priority;
              thread busy priority 2 { loop { @1..100 skip; sleep(10); } }
              thread t priority 1 { every 1000 { @5 skip; } }"""
    assert responses(text) == [(5, 105)]


def test_set_up_code_that_is_over_by_the_first_release_does_not_count():
    text = """thread a { @9000 init(); loop { @10 skip; sleep(3000); } }
              thread b { every 1000 offset %d { @100 skip; } }"""
    assert responses(text % 20000) == [(100, 110)]
    assert responses(text % 0)[0][1] >= 9110


def test_sleeps_in_a_job_are_no_work_for_others():
    text = """scheduler priority;
              thread a priority 2 { every 120 { @5 skip; sleep(80); @5 skip; } }
              thread b priority 1 { every 50 { @10 skip; } }"""
    assert check(text).status == "proved"
    assert responses(text)[0] == (90, 108)


def test_offsets_keep_tasks_and_their_variable_apart():
    text = """thread a { every 100 { w: @10..40 x = 1; } }
              thread b { every 100 offset 50 { r: @10..50 y = x; } }
              assert w[k] before r[k] before w[k+1];"""
    findings = check(text)
    assert (findings.status, responses(text)) == ("proved", [(10, 40), (10, 50)])


def test_a_common_release_fixes_an_order_and_a_distance():
    text = """scheduler priority;
              thread gyro priority 3 { every 125 { g: @3..4 x = gyro(); } }
              thread pid priority 2 { every 125 { p: @47..49 pid(x); } }
              thread rx priority 1 { every 66667 { @2..26 rx(); } }
              assert g before p;
              assert end(p) - start(g) <= 53;
              assert end(p) - start(g) <= 52;"""
    findings = check(text)
    assert (statuses(findings), findings.conflict_search) == (["proved", "proved", "unknown"], "proved")
    assert findings.verdicts[1].extent[:2] == (50, 53)


@pytest.mark.parametrize(
    ("claim", "status"),
    [
        ("end(fire) - end(idle) <= 10999", "proved"),
        ("end(fire) - end(idle) <= 10998", "unknown"),
        ("idle before fire before idle[k+1]", "proved"),
        ("start(fire[k+10]) - start(fire[k]) >= 2000010", "proved"),
        ("start(fire[k+10]) - start(fire[k]) >= 2000011", "unknown"),
        ("idle[1] before fire[k]", "proved"),
        ("start(fire[1000]) >= 200000999", "proved"),
        ("end(fire[k]) <= 1000000000000000", "unknown"),
    ],
)
def test_what_follows_from_a_threads_own_order(claim, status):
    text = f"""scheduler priority;
               thread flight priority 1 {{ every 59ms {{ @0..8ms flight(); }} }}
               thread trigger priority 2 {{ loop {{ idle: sleep(200ms..3600s); fire: @0..3ms fire(); }} }}
               assert {claim};"""
    assert statuses(check(text)) == [status]


def test_a_deadline_in_a_branch_is_not_proved_until_something_reaches_it():
    text = "var f = 0; thread t { @1 if (f) { every 10 { @1 skip; } } }"
    assert statuses(check(text), "deadline") == ["unknown"]


def test_a_free_choice_can_be_steered_to_one_instance_but_not_to_both_arms():
    text = """thread t { if (*) { loop { a: @2 skip; } } else { b: @1 skip; } }
              assert end(a[4294967297]) >= 2;
              assert end(a[1]) + end(b) >= 2;"""
    assert statuses(check(text)) == ["proved", "unknown"]


@pytest.mark.parametrize(
    ("above", "wakes", "is_starved"),
    [
        ("every 10 { @10 skip; }", 5, True),
        ("every 10 { @9..10 skip; }", 5, False),
        ("every 10 jitter 1 { @10 skip; }", 0, False),
        ("every 10 offset 6 { @10 skip; }", 5, False),
        ("sleep(5); loop { @1 skip; }", 5, True),
        ("sleep(5..6); loop { @1 skip; }", 5, False),
        ("if (*) { loop { @1 skip; } }", 5, False),
    ],
)
def test_starvation_is_reported_only_where_it_is_certain(above, wakes, is_starved):
    text = f"scheduler priority; thread a priority 1 {{ {above} }} thread b {{ sleep({wakes}); @1 skip; }}"
    assert bool(check(text).starved) == is_starved


@pytest.mark.parametrize(
    ("annotation", "top"),
    [
        ("3us..4us gyro", 25),
        ("3us..6us acc", 82),
        ("9us..10us attitude", 76),
        ("2us..4us dispatch", 46),
        ("2us..3us load", 42),
        ("2us..3us system", 39),
        ("2us..26us rx", 36),
    ],
)
def test_the_flight_controller_is_proved_up_to_the_last_tick_of_slack(annotation, top):
    low, name = annotation.split("..")[0], annotation.split()[1]
    widened = [FLIGHT_CONTROLLER.replace(annotation, f"{low}..{each}us {name}") for each in (top, top + 1)]
    assert [check(text).status for text in widened] == ["proved", "unknown"]
