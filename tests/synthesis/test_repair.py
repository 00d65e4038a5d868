from tests.syntax.texts import program_of
from tests.synthesis.support import Verifier, checked, example, repair_of, repaired
from tickproof.engine.findings import Findings
from tickproof.engine.synthesis.repair import NoRepair
from tickproof.model.compile import compile_text

TOY = example("toy").replace("FIRST = 1", "FIRST = 2")


def title_of(text):
    return repair_of(text).fix(compile_text(text)).title


def test_the_toy_program_gets_a_longer_sleep():
    assert title_of(TOY) == "Change sleep(2) to sleep(3) (proved)"
    assert repaired(TOY, repair_of(TOY)) == TOY.replace("l21: sleep(2)", "l21: sleep(3)")


def test_drifting_gets_a_checked_repair():
    text, verify = example("drifting"), Verifier()
    repair = repair_of(text, verify)
    assert (len(repair.changes), repair.status) == (1, "proved")
    assert program_of(repaired(text, repair)) in verify.programs
    assert checked(repaired(text, repair)).status == "proved"


def test_a_sleep_is_added_where_there_is_none():
    text = "thread a { w: @2 x = 1; }\nthread b { r: @1 y = x; }\nassert w before r;"
    assert title_of(text) == "Add sleep(1) before r on line 2 (proved)"


def test_a_sleep_is_shortened():
    assert title_of("thread t { sleep(9); a: @2 skip; } assert end(a) <= 7;") == (
        "Change sleep(9) to sleep(5) (proved)"
    )


def test_a_missed_deadline_moves_an_offset():
    text = """
        thread slow { every 10ms offset 1ms { @3ms skip; } }
        thread fast { every 10ms offset 3900us deadline 1ms { @1ms skip; } }
    """
    repair = repair_of(text)
    assert [abs(change.ticks) for change in repair.changes] == [100]
    assert checked(repaired(text, repair)).status == "proved"


def test_one_large_change_beats_two_small_ones():
    text = """
        thread a { sleep(20); x: @1 skip; }
        thread b { sleep(40); y: @1 skip; }
        thread c { sleep(60); z: @1 skip; }
        assert start(x) >= 21 && start(y) >= 41 || start(z) >= 90;
    """
    assert title_of(text) == "Change sleep(60) to sleep(90) (proved)"


def test_no_more_than_one_sleep_is_added():
    text = "thread a { x: @1 skip; } thread b { y: @1 skip; } assert start(x) >= 5 && start(y) >= 5;"
    assert repair_of(text).outcome == "none"


def test_a_loop_that_is_empty_in_one_thread_of_a_family_is_no_obstacle():
    text = """
        thread t[k in 0..1] { loop k { a: @1 skip; } b: @1 skip; }
        assert start(t[1].a[1]) >= 4 && start(t[0].b) <= 0;
    """
    assert title_of(text) == "Add sleep(4) before a on line 2 (proved)"


def test_none_names_the_range():
    repair = repair_of("thread t { sleep(1ms); a: @2ms skip; } assert end(a) - start(a) <= 1ms;")
    assert repair.outcome == "none"
    assert repair.reason.startswith("no change of up to 4.0")


def test_an_overload_is_named():
    assert repair_of("thread t[k in 1..2] { every 10 { @1..6 skip; } }") == NoRepair(
        "none",
        "no change of sleeps or offsets can help, since the periodic loops can need 120% of the processor",
    )


def test_running_out_of_time_is_not_none():
    assert repair_of(TOY, seconds=0) == NoRepair(
        "timeout", "no repair was found before time ran out after 0 s"
    )
    assert repair_of(TOY, lambda program, budget: Findings(), seconds=100).outcome == "timeout"


def test_a_bounded_repair_says_so():
    text = """
        bound 6;
        thread a { every 10 { w: @2 x = 1; } }
        thread b { every 10 { r: @2 y = x; } }
        assert w before r;
    """
    assert title_of(text) == "Add offset 1 on line 4 (bounded at 6)"


def test_a_fault_is_not_pushed_beyond_the_bound():
    text = """
        bound 4;
        thread a { loop { @1 skip; sleep(1); } }
        thread b { sleep(3); @1 skip; r: @2 skip; }
        assert end(r) - start(r) <= 1;
    """
    assert "hide the fault" in repair_of(text).reason


def test_a_conflict_is_not_pushed_beyond_the_bound():
    text = """
        bound 3;
        thread clock { loop { @1 skip; sleep(4); } }
        thread user[k in 1..2] { sleep(2); @1 x++; }
    """
    assert "hide the fault" in repair_of(text).reason


def test_a_check_is_not_made_vacuous():
    text = """
        var go = 0;
        allow conflict go;
        thread a { sleep(2); @1 go = 1; }
        thread b { sleep(3); @1 if (go) { r: @2 skip; } }
        assert end(r) - start(r) <= 1;
    """
    assert checked(text.replace("sleep(2)", "sleep(4)")).verdicts[0].status == "vacuous"
    assert "hide the fault" in repair_of(text).reason
