"""A quick, seeded share of what the fuzzer does."""

from random import Random

import pytest

from tests.fuzz import invariants, mutate

TOUR = mutate.TOUR.read_text(encoding="utf-8")


def test_the_tour_is_clean():
    assert invariants.check_text(TOUR).diagnostics == ()


@pytest.mark.parametrize("change", [mutate.scramble, mutate.vary])
def test_changed_texts(change):
    valid = [invariants.check_text(change(TOUR, Random(seed))).program is not None for seed in range(150)]
    assert any(valid) and not all(valid)


def test_a_file_while_it_is_typed():
    for length in range(0, TOUR.index("thread boot"), 7):
        assert invariants.check_text(TOUR[:length]).program is None
    for length in range(TOUR.index("thread boot"), len(TOUR), 3):
        invariants.check_text(TOUR[:length])


def test_random_bytes():
    random = Random(0)
    for _ in range(200):
        invariants.check_bytes(random.choice([b"", b"\xff\xfe", b"thread t {"]) + random.randbytes(20))
