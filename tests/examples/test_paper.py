"""The paper's programs. The verdicts are the paper's; the times come from enumerating every schedule."""

import pytest

from tests.examples.support import both_engines, check, conflicts, ends, example, named, replaced, statuses


def steps(row):
    return [(step["label"], step["start"], step["end"]) for step in row["witness"]]


@both_engines
def test_toy(engine):
    result = check(example("toy"), engine)
    assert (result["status"], statuses(result), result["diagnostics"]) == ("proved", ["proved"], [])
    assert [ends(result, label) for label in ("l11", "l12", "l22")] == [[(1, 1)], [(3, 3)], [(5, 5)]]


@both_engines
def test_toy_with_a_slower_first_statement(engine):
    result = check(example("toy"), engine, FIRST=2)
    assert steps(named(result, "fresh")) == [("l11", 0, 2), ("l22", 2, 4), ("l12", 4, 6)]
    assert conflicts(result) == {("i", "l12", "l22")}
    assert [ends(result, label) for label in ("l11", "l12", "l22")] == [[(2, 2)], [(4, 6)], [(4, 6)]]


@both_engines
@pytest.mark.parametrize("threads", [2, 3, 5, 10, 20, 50, 100])
def test_pipeline(threads, engine):
    result = check(example("pipeline"), engine, THREADS=threads)
    assert result["status"] == "proved"
    assert statuses(result) == ["proved", "vacuous" if threads == 2 else "proved"]
    assert ends(result, "l4") == [(2 * k + 3, 2 * k + 3) for k in range(1, threads)]


@both_engines
@pytest.mark.parametrize("rounds", [2, 3, 5, 10, 20])
def test_loops(rounds, engine):
    result = check(example("loops"), engine, L=rounds)
    assert (result["status"], statuses(result)) == ("proved", ["proved"])
    assert ends(result, "l2") == [(4 * k - 1, 4 * k - 1) for k in range(1, rounds + 1)]
    assert ends(result, "l5") == [(4 * k + 1, 4 * k + 1) for k in range(1, rounds + 1)]


@both_engines
def test_drifting_for_one_iteration(engine):
    result = check(example("drifting"), engine, L=1)
    assert (result["status"], statuses(result)) == ("proved", ["proved"])
    assert (ends(result, "l3"), ends(result, "l8")) == ([(8, 9)], [(14, 24)])


@both_engines
@pytest.mark.parametrize(
    ("defines", "l3", "l8"), [({"L": 2}, (27, 33), (28, 44)), ({}, (179, 201), (143, 204))]
)
def test_drifting_breaks_in_the_second_iteration(defines, l3, l8, engine):
    result = check(example("drifting"), engine, **defines)
    assert (statuses(result), named(result, "fresh")["binding"]) == (["violated"], {"k": 2})
    assert conflicts(result) == {("a", "l3", "l8")}
    assert (ends(result, "l3")[-1], ends(result, "l8")[-1]) == (l3, l8)


@both_engines
def test_the_postcondition_of_the_toy_program(engine):
    text = example("toy") + "ensure same: j == i;"
    assert named(check(text, engine), "same")["status"] == "proved"
    witness = named(check(text, engine, FIRST=2), "same")["witness"]
    assert {name: value for step in witness for name, value in step["values"].items()} == {"i": 4, "j": 2}


@both_engines
def test_the_least_sleep_that_mends_the_toy_program(engine):
    text = replaced(example("toy"), "sleep(2)", "sleep(?)") + "ensure j == i;"
    result = check(text, engine, FIRST=2)
    assert [hole["value"] for hole in result["holes"]["values"]] == [3]
    assert (result["status"], result["holes"]["least"]) == ("proved", True)
