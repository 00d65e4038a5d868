"""The small examples, worked out by reasoning."""

from tests.examples.support import both_engines, check, ends, example, named, replaced, statuses


@both_engines
def test_a_clamped_sample_never_takes_the_slow_path(engine):
    result = check(example("branches"), engine)
    assert (result["status"], named(result, "same_sample")["status"]) == ("proved", "proved")
    assert not any(row["exact"] for row in result["statements"] if row["label"] == "slow_path")
    assert ends(result, "read") == [(8, 8)]


@both_engines
def test_a_wider_clamp_lets_a_large_sample_through(engine):
    witness = named(check(example("branches"), engine, LIMIT=200), "fresh")["witness"]
    assert witness[0]["calls"][0]["returned"] > 100
    assert [step["label"] for step in witness[3:5]] == ["slow_path", "read"]


def test_the_holes_get_their_least_values():
    # `convert` has started by 2, and the last `smooth` by 44. A reader that is ready then could go first.
    result = check(example("holes"))
    assert [hole["value"] for hole in result["holes"]["values"]] == [3, 45]
    assert (result["status"], result["holes"]["least"]) == ("proved", True)


def test_the_uart_needs_a_queue_of_five():
    # The control law and five handlers in it take 420us, in which at most five bytes come 87us apart.
    assert statuses(check(replaced(example("uart"), "capacity 8", "capacity 5")), "overflow") == ["proved"]
    assert statuses(check(replaced(example("uart"), "capacity 8", "capacity 4")), "overflow") == ["violated"]


def test_two_cores_race_without_their_mutex():
    text = replaced(example("two_cores"), "lock state", "critical")
    assert [race["variable"] for race in check(text)["races"]] == ["estimate"]
