"""A wide formula, unfolded into small constraints, is the same function of the model's variables."""

import random

import pytest
from support import brute

import scspl
from scspl import engine
from scspl.core import Problem, Variable
from scspl.core.expressions.formula import Expression
from scspl.transform import sizes, tabulated, unfolding


def formula(rng, depth):
    def some():
        return ", ".join(formula(rng, depth - 1) for _ in range(rng.randint(2, 4)))

    def tests():
        return ", ".join(f"{formula(rng, depth - 1)} > {rng.randint(0, 2)}" for _ in range(3))

    if not depth:
        return rng.choice([f"x[{rng.randint(1, 6)}]"] * 5 + ["1", "x[2] / 2", "x[x[1] + 2]"])
    return rng.choice(
        [
            lambda: f"max({some()})",
            lambda: f"min({some()})",
            lambda: f"sum({some()})",
            lambda: f"count({tests()})",
            lambda: f"(if any({tests()}) then {formula(rng, depth - 1)} else 3)",
            lambda: f"(if x[3] != 0 and x[4] / x[3] < 2 and all({tests()}) then 1 else 0)",
            lambda: f"abs(sum(x) - {formula(rng, depth - 1)})",
            lambda: f"(10 * distinctness({some()}))",
        ]
    )()


@pytest.fixture(autouse=True)
def everything_is_wide(monkeypatch):
    monkeypatch.setattr("scspl.transform.unfolding._SMALL", 9)
    with sizes.resized(pair=9, triple=27, small=30, largest=30):
        yield


def problem_of(semiring, level, seed):
    rng = random.Random(seed)
    body = f"({formula(rng, 2)} * {formula(rng, 1)})"
    text = f"semiring {semiring}; var x[1..6] in 0..2; constraint {level.replace('@', body)};"
    return scspl.loads(text + "require x[1] != x[6];").problem


def unfolded(problem):
    variables = list(problem.variables)

    def new_variable(size):
        variables.append(Variable(f"new{len(variables)}", range(size)))
        return variables[-1]

    pieces = [
        unfolding.unfolded(c, problem.semiring, new_variable) if isinstance(c, Expression) else [c]
        for c in tabulated(problem).constraints
    ]
    if None in pieces or len(variables) == len(problem.variables):
        return None
    return Problem(problem.semiring, variables, [c for piece in pieces for c in piece])


@pytest.mark.skipif(not engine.available(), reason="the engine is not built")
@pytest.mark.parametrize(
    ("semiring", "level"),
    [("weighted", "abs(@ - 5)"), ("fuzzy", "1 / (1 + abs(@ - 3))"), ("bipolar", "@ mod 7 - 3")],
)
def test_the_solutions_are_the_same(semiring, level, seeds, tune):
    tune(quick_tuples=0)
    tried = 0
    for seed in seeds[::3]:
        problem = problem_of(semiring, level, seed)
        tried += unfolded(problem) is not None
        for request in ({}, {"all": True}, {"top": 4}, {"all": True, "interest": ["x[2]", "x[5]"]}):
            brute.check(problem, "auto", **request)
    assert tried >= len(seeds) / 6


def test_it_follows_an_abstraction():
    text = (
        "semiring weighted; var x[1..6] in 0..2; constraint max(x) - min(x); require x[1] < x[2];"
    )
    (result,) = scspl.loads(text + "abstraction a = threshold(2); solve all via a;").run()
    assert (result.level, len(result.solutions)) == (1, 32)
    relabelled = result.problem.relabelled(result.problem.semiring, lambda cost: 3 * cost)
    assert scspl.solve(unfolded(relabelled)).level == 3


def test_a_failure_that_an_assignment_reaches_is_still_an_error(tune):
    tune(quick_tuples=0)
    problem = scspl.loads(
        "semiring weighted; var x[1..6] in 0..2; constraint max(x) / min(x);"
    ).problem
    assert unfolded(problem) is not None
    with pytest.raises(scspl.ScsplError, match="division by zero"):
        scspl.solve(problem)
