from itertools import product

import pytest

from tickproof.engine.budget import Budget, OutOfBudget
from tickproof.engine.options import Counters
from tickproof.engine.smt.values import ValueSolver
from tickproof.engine.values.terms import Terms, UndecidableValue


def solve(*conditions, solver=None):
    return (solver or ValueSolver(Counters())).inputs(conditions, Budget(60))


def test_constants_need_no_solver():
    counters = Counters()
    solver = ValueSolver(counters)
    assert solver.satisfiable([1, -3], Budget(60))
    assert not solver.satisfiable([Terms().input("x"), 0], Budget(60))
    assert solver.inputs([], Budget(60)) == {}
    assert counters.solver_calls == 0


def test_inputs_are_nearest_to_zero_whatever_was_asked_before():
    terms, solver = Terms(), ValueSolver(Counters())
    x, y = terms.input("x"), terms.input("y")
    assert solve(terms.binary(">", x, 1000), terms.binary("<", y, -70), solver=solver) == {
        "x": 1001,
        "y": -71,
    }
    assert solve(terms.binary(">", terms.binary("+", x, y), 9), solver=solver) == {"x": 0, "y": 10}
    assert solve(Terms().input("x"), solver=solver) == {"x": 1}
    assert solve(x, terms.negation(x), solver=solver) is None


@pytest.mark.parametrize(
    ("operator", "left", "right", "result"),
    [
        *[("/", 7 * a, 2 * b, 3 * a * b) for a, b in product((1, -1), repeat=2)],
        *[("%", 7 * a, 2 * b, a) for a, b in product((1, -1), repeat=2)],
        ("/", 7, 0, 0),
        ("%", 7, 0, 0),
        ("*", -3, 4, -12),
        (">>", -7, 1, -4),
        ("&", -7, 13, 9),
        ("^", 6, -4, -6),
    ],
)
def test_arithmetic_is_that_of_c(operator, left, right, result):
    terms = Terms()
    x, y, z = terms.input("x"), terms.input("y"), terms.input("z")
    for operand in (right, y) if operator in "*/%" else (right,):
        pairs = (x, left), (y, right), (z, terms.binary(operator, x, operand))
        assert solve(*[terms.binary("==", *pair) for pair in pairs])["z"] == result


def test_any_name_stays_text():
    terms = Terms()
    names = ["a|b", "a%7Cb", "x) (assert false", "größe[1]", "and", "\\\n;"]
    conditions = [terms.binary("==", terms.input(name), value) for value, name in enumerate(names)]
    assert solve(*conditions) == {name: value for value, name in enumerate(names)}


def test_deep_shared_terms():
    terms = Terms()
    value = x = terms.input("x")
    for _ in range(1500):
        value = terms.choose(x, value, terms.binary("+", value, 1))
    assert solve(terms.negation(x), terms.binary("==", value, 1500)) == {"x": 0}


def test_what_cannot_be_decided_says_why():
    terms = Terms()
    x, y, z = (terms.input(name) for name in "xyz")
    with pytest.raises(UndecidableValue, match="bit operation"):
        solve(terms.binary("&", x, y))
    cubes = [terms.binary("*", terms.binary("*", each, each), each) for each in (x, y, z)]
    with pytest.raises(UndecidableValue, match="gave up"):
        solve(terms.binary("==", terms.sum(*[(1, cube) for cube in cubes]), 33))
    with pytest.raises(OutOfBudget):
        ValueSolver(Counters()).satisfiable([x], Budget(0))
