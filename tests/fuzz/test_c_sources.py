"""A quick, seeded share of the fuzzing of C and C++."""

from random import Random

from tests.fuzz import c_sources


def test_changed_programs():
    random, samples = Random(0), c_sources.samples()
    results = [
        c_sources.check_bytes(c_sources.change(random.choice(samples), random).encode()) for _ in range(150)
    ]
    assert {"violated", "unknown"} <= {each.report.status for each in results}


def test_a_broken_list_of_members():
    source = b"//\nstruct C { int r; C(int x) :0 r(x) {} } c(1); int main() {}"
    assert c_sources.check_bytes(source).race_search == "unknown"


def test_a_program_while_it_is_typed():
    text = max(c_sources.samples(), key=len)
    results = [c_sources.check_bytes(text[:length].encode()) for length in range(0, len(text), 11)]
    assert results[0].errors and not c_sources.check_bytes(text.encode()).errors
