"""The oracle against real kernels, and against answers that were found without it."""

import csv
from pathlib import Path

import pytest

from tests.oracle.answer import Answer
from tests.oracle.reading import case_of
from tickproof.model.compile import compile_text
from tickproof.model.program import statements_of

FOLDER = Path(__file__).parent / "programs"
OBSERVED = sorted(path.stem for path in FOLDER.glob("*.csv"))
SEEN_IN_FULL = {"freertos-basic", "freertos-overrun", "freertos-delay", "freertos-mutex"}
DEADLOCK, OVERFLOW = ("deadlock", None, 0), ("overflow", None, 0)

# The checks that fail, the responses of some threads by number, and the races.
KNOWN = {
    "inversion-plain": ({("deadline", 0, 0)}, {0: (1, 17), 1: (8, 16), 2: (2, 16)}, set()),
    "inversion-inherit": (set(), {0: (1, 5), 1: (9, 18), 2: (2, 4)}, set()),
    "inversion-ceiling": (set(), {0: (1, 5), 1: (9, 18), 2: (2, 4)}, set()),
    "deadlock-inherit": ({DEADLOCK}, {}, set()),
    "deadlock-ceiling": (set(), {0: (2, 4), 1: (2, 4)}, set()),
    "uart-3": ({OVERFLOW}, {}, set()),
    "uart-8": (set(), {1: (8, 18)}, set()),
    "torn-3": (set(), {1: (2, 6)}, {("ticks", 1, 3)}),
    "torn-5": (set(), {}, set()),
    "two-cores": ({("assert", None, 1)}, {1: (3, 8)}, set()),
}


def text_of(name):
    return (FOLDER / f"{name}.tp").read_text(encoding="utf-8")


def observed_windows(name):
    """By statement id and iteration."""
    ids = {each.label: each.id for each in statements_of(compile_text(text_of(name)).program)}
    with (FOLDER / f"{name}.csv").open(encoding="utf-8") as file:
        return {
            (ids[row["label"]], (int(row["iteration"]),)): (int(row["least_end"]), int(row["greatest_end"]))
            for row in csv.DictReader(file)
        }


def assert_windows_fit(name, windows):
    for instance, (least, greatest) in observed_windows(name).items():
        low, high = windows[instance]
        assert (low, high) == (least, greatest) if name in SEEN_IN_FULL else low <= least <= greatest <= high


@pytest.mark.parametrize("name", OBSERVED)
def test_the_oracle_has_the_windows_of_real_schedulers(name):
    answer = Answer(case_of(text_of(name)))
    assert_windows_fit(name, {instance[1:]: ends for instance, ends in answer.windows.items()})


@pytest.mark.parametrize("name", KNOWN)
def test_the_oracle_has_the_known_answers(name):
    failing, responses, races = KNOWN[name]
    answer = Answer(case_of(text_of(name)))
    assert answer.whole
    assert {check for check, status in answer.verdicts.items() if status != "proved"} == failing
    assert responses.items() <= {(thread, ends) for (thread, _), ends in answer.responses.items()}
    assert answer.races == races


def test_the_oracle_has_the_known_counts_and_chains():
    assert max(Answer(case_of(text_of("uart-8"))).counts(0)) == 4
    assert [each.extent for each in Answer(case_of(text_of("two-cores"))).judgements] == [(4, 18), (8, 22)]
