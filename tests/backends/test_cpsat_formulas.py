"""CP-SAT's encoding of the whole expression language, against brute force."""

import pytest
from support import brute, formulas

import scspl
from scspl.flat.sizes import FlatteningSizes

ARITHMETIC_ONLY = FlatteningSizes(compared=0, ordered=0, tuples=0, secants=0, distinct=0)
"""Size limits at which no domain is small enough to be encoded value by value."""

pytestmark = pytest.mark.usefixtures("shared_worker")


@pytest.fixture(params=["by values", "by arithmetic"])
def encoding(request, tune):
    """Small domains are encoded value by value, so the arithmetic encodings need lower limits."""
    if request.param == "by arithmetic":
        tune(encoding=ARITHMETIC_ONLY)


@pytest.mark.parametrize("semiring", formulas.SEMIRINGS)
def test_random_formulas_agree_with_brute_force(cpsat, encoding, semiring, seeds):
    for seed in seeds:
        brute.check(formulas.problem(seed, semiring), cpsat)


@pytest.mark.parametrize("semiring", ["weighted", "fuzzy", "bipolar", "lex(weighted, weighted)"])
def test_an_undefined_value_is_reported_unless_it_cannot_affect_the_optimum(
    cpsat, encoding, semiring, seeds
):
    for seed in seeds:
        formulas.check_undefined_values(
            formulas.model_with_undefined_values(seed, semiring).problem, cpsat
        )


@pytest.mark.parametrize(
    "statements",
    [
        "for h in 1..3, r in 1..3 { require count(a[i] == h and b[i] == r for i in 1..3) <= 1; prefer any(a[i] == h and b[i] == r for i in 1..3) else (h * r) mod 5; }",
        "for k in 1..3 { require sum(i + 1 for i in 1..3 where a[i] == k) <= 5; } constraint 9 * count(any(a[i] == k for i in 1..3) for k in 1..3) + sum(a) + b[1];",
        "for k in 1..3 { require count(b[i] == k for i in 1..3) <= 2; prefer count(b[i] == k for i in 1..3) == 0 else 4 * k; } constraint 9 - sum(b);",
    ],
    ids=["tuples", "a bin in use", "a fixed charge"],
)
def test_the_encodings_of_value_pairs_and_fixed_charges_keep_the_best_solutions(cpsat, statements):
    problem = scspl.loads(f"semiring weighted; var a[1..3], b[1..3] in 1..3; {statements}").problem
    brute.check(problem, cpsat, top=4)
