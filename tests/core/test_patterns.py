"""The normal forms that are read from a term (conjuncts, inequalities, linear forms) have the same
values as the term."""

import itertools
import random
from fractions import Fraction

import pytest

from scspl.base.numbers import rational_gcd
from scspl.core import Variable
from scspl.core.expressions import patterns
from scspl.core.expressions.arrays import evaluate_one
from scspl.core.expressions.linear_forms import LinearForm, linear_form, weighted_sum
from scspl.core.expressions.operators import COMPARISONS
from scspl.core.expressions.terms import Span, Term


def term(operation, *arguments):
    return Term(operation, arguments, Span(0, 0))


VARIABLES = [Variable(name, range(3)) for name in "xyz"]
LEAVES = [term("variable", variable) for variable in VARIABLES]


def values_of(operand):
    """The operand's value at each assignment."""
    rows = itertools.product(range(3), repeat=3)
    assignments = (dict(zip(VARIABLES, row, strict=True)) for row in rows)
    if type(operand) is not Term:
        return [operand for _ in assignments]
    return [evaluate_one(operand, assignment, None, {}) for assignment in assignments]


def random_condition(rng, depth):
    if not depth:
        return term(rng.choice(list(COMPARISONS)), *rng.sample(LEAVES, 2))
    operation = rng.choice(["and", "or", "all", "any", "not", "not", "condition"])
    count = 1 if operation in ("not", "condition") else 2
    return term(operation, *(random_condition(rng, depth - 1) for _ in range(count)))


def random_number(rng, depth):
    if not depth:
        return rng.choice(LEAVES)
    a, b = random_number(rng, depth - 1), random_number(rng, depth - 1)
    tests = random_condition(rng, 0), random_condition(rng, 0)
    shapes = [("sum", a, b, 2), ("negate", a), ("*", 3, a), ("/", a, 4), ("*", a, b)]
    return term(*rng.choice([*shapes, ("count", *tests)]))


@pytest.mark.parametrize("truth", [True, False])
def test_conjuncts_and_disjuncts_are_equivalent_to_the_condition(truth, seeds):
    for seed in seeds:
        condition = random_condition(random.Random(seed), 4)
        expected = [value is truth for value in values_of(condition)]
        for split, combine in ((patterns.conjuncts, all), (patterns.disjuncts, any)):
            literals = split(condition, truth)
            columns = [[value is wanted for value in values_of(part)] for part, wanted in literals]
            assert list(map(combine, zip(*columns, strict=True))) == expected


def test_negations_are_pushed_through_nested_conjunctions_and_disjunctions():
    a, b, c = (term("<", leaf, 1) for leaf in LEAVES)
    condition = term("not", term("or", a, term("not", term("all", b, c))))
    assert patterns.conjuncts(condition) == [(a, False), (b, True), (c, True)]
    assert patterns.disjuncts(condition, False) == [(a, True), (b, False), (c, False)]


@pytest.mark.parametrize("truth", [True, False])
@pytest.mark.parametrize("sign", ["<", "<=", ">", ">="])
def test_an_inequality_has_its_smaller_side_first(sign, truth):
    condition = term(sign, *LEAVES[:2])
    smaller, larger, strict = patterns.as_inequality(condition, truth)
    normal_form = term("<" if strict else "<=", smaller, larger)
    assert values_of(normal_form) == [value is truth for value in values_of(condition)]


def test_a_linear_form_has_the_values_of_its_term(seeds):
    for seed in seeds:
        number = random_number(random.Random(seed), 3)
        constant, coefficients = linear_form(number)
        columns = [[c * value for value in values_of(part)] for part, c in coefficients.items()]
        assert [constant + sum(row) for row in zip(*columns, strict=True)] == values_of(number)


def test_a_weighted_sum_drops_the_unknowns_that_cancel():
    first, second = LinearForm(1, {"x": 1, "y": 2}), LinearForm(0, {"x": 3, "z": 1})
    total = weighted_sum([(Fraction(3, 2), first), (Fraction(-1, 2), second)])
    assert total == (Fraction(3, 2), {"y": 3, "z": Fraction(-1, 2)})


def test_the_gcd_of_rationals():
    assert rational_gcd([Fraction(3, 4), Fraction(-9, 10), 0]) == Fraction(3, 20)
    assert (rational_gcd([4, 6]), rational_gcd([0]), rational_gcd([])) == (2, 0, 0)
