"""Products of probabilities, alone or with other criteria, against brute force.

The external solvers work on rounded logarithms. So the tests use exact ties, and *near ties*:
products that differ by less than the rounding error.
"""

import math
import random
from fractions import Fraction

import pytest
from support import brute

import scspl
from scspl.core import Problem, Table, Variable
from scspl.encoding.products import Exponents, coprime_base
from scspl.encoding.real_costs import real_cost
from scspl.semirings import FUZZY, PROBABILISTIC, WEIGHTED, Lex, Multiplicative, Product
from scspl.solvers.registry import find_solver
from scspl.solvers.search import Search

pytestmark = pytest.mark.usefixtures("shared_worker")

ODDS = Multiplicative(bipolar=True)
SEMIRINGS = [
    Product(WEIGHTED, PROBABILISTIC),
    Lex(PROBABILISTIC, WEIGHTED, WEIGHTED),
    Product(PROBABILISTIC, FUZZY, ODDS),
    Lex(WEIGHTED, ODDS, PROBABILISTIC),
    PROBABILISTIC,
]
TIED_PROBABILITIES = [1, 1, *(Fraction(n, 100) for n in (90, 80, 72, 81, 64, 60, 75))]
"""Different choices have equal products: 0.9 × 0.8 = 0.72, and 0.8 × 0.75 = 0.6."""


def random_tied_level(semiring, rng):
    """A random level. Half of the probabilities are lowered by about 1e-25, to cause near ties."""
    if semiring.factors:
        return tuple(random_tied_level(factor, rng) for factor in semiring.factors)
    if semiring is WEIGHTED:
        return rng.randint(0, 2)
    if semiring is FUZZY:
        return Fraction(rng.randint(2, 4), 4)
    level = Fraction(rng.choice(TIED_PROBABILITIES)) * (
        1 - Fraction(rng.choice([0, 0, 1, 2]), 10**25)
    )
    return semiring.level(1 / level if semiring is ODDS and rng.random() < 0.3 else level)


def problem_with_ties(seed):
    rng, semiring = random.Random(seed), SEMIRINGS[seed % len(SEMIRINGS)]
    scope = [Variable(f"x{at}", range(rng.randint(2, 3))) for at in range(4)]
    scopes = [rng.sample(scope, rng.choice([1, 2, 2, 3])) for _ in range(4)]
    tables = [Table.of(scope, lambda *_: random_tied_level(semiring, rng)) for scope in scopes]
    return Problem(semiring, scope, tables)


def test_tables_with_exact_and_near_ties_agree_with_brute_force(backend, seeds):
    results = [brute.check(problem_with_ties(seed), backend, all=seed % 3 == 2) for seed in seeds]
    assert any(result.stats.get("near_ties") for result in results)


def test_formulas_with_exact_and_near_ties_agree_with_brute_force(cpsat, seeds):
    for seed in seeds[: len(seeds) // 2 + 1]:
        rng = random.Random(seed)
        lines = [f"semiring {rng.choice(['lex', 'product'])}(probabilistic, weighted);"]
        lines += ["var x[1..6] in 0..2;", "require sum(x[i] for i in 1..6) >= 5;"]
        for _ in range(8):
            a, b, c = rng.sample(range(1, 7), 3)
            level = f"({random_tied_level(PROBABILISTIC, rng)}, {rng.randint(0, 3)})"
            lines.append(f"prefer x[{a}] + x[{b}] < x[{c}] + {rng.randint(0, 2)} else {level};")
        brute.check(scspl.loads("\n".join(lines)).problem, cpsat)


@pytest.mark.parametrize("order", ["lex", "product"])
def test_symmetric_solutions_are_not_enumerated(cpsat, order):
    """Any 20 of the 40 variables may be 1, because 0.9 × 0.8 for `pair` equals 0.72 for
    `single`."""
    problem = scspl.loads(
        f"""semiring {order}(probabilistic, weighted); var pair[1..20], single[1..20] in 0..1;
        require sum(pair[i] + single[i] for i in 1..20) >= 20;
        for i in 1..20 {{
          prefer pair[i] == 0 else (0.9, 1); prefer pair[i] == 0 else (0.8, 0);
          prefer single[i] == 0 else (0.72, 1);
        }}
        var other in 1..300; constraint (1 - (other - 1) / 1000, 0);"""
    ).problem
    result = scspl.solve(problem, cpsat)
    assert result.status == "optimal"
    assert [solution.level for solution in result.solutions] == [(Fraction(72, 100) ** 20, 20)]
    assert result.stats["calls"] <= 6


def test_lower_bounds_on_weighted_sums_of_the_criteria_are_valid_and_tight(cpsat):
    checked = 0
    for seed in (0, 5, 10, 2, 7):
        problem = problem_with_ties(seed)
        search = Search(problem)
        assert search.run(lambda search: find_solver(cpsat).steps(search, {}))
        factors, levels = problem.semiring.factors, set(brute.scores(problem).values())
        for weights, total in search.archive.weighted_bounds.items():
            least = min(
                sum(w * real_cost(f, x) for w, f, x in zip(weights, factors, level, strict=True))
                for level in levels
            )
            assert total <= least
            assert total == pytest.approx(least, rel=1e-5)
            checked += 1
    assert checked


def test_every_number_is_a_product_of_powers_of_the_coprime_base(seeds):
    for seed in seeds:
        rng = random.Random(seed)
        numbers = [math.prod(rng.choices([1, 2, 6, 9, 10, 35, 10**20 + 1], k=4)) for _ in range(6)]
        base = coprime_base(numbers)
        assert math.lcm(*base) == math.prod(base) and 1 not in base
        for number in numbers:
            for factor in base:
                while number % factor == 0:
                    number //= factor
            assert number == 1


def test_exponent_inequalities_admit_every_greater_product_and_no_equal_product():
    problem = problem_with_ties(4)
    exponents = Exponents(problem)
    scores = brute.scores(problem)
    for level in set(scores.values()):
        inequalities = exponents.to_exceed(level)
        for values, other in scores.items():
            parts = problem.parts(values)
            met = any(
                sum(weights.get(x, 0) for x in parts) >= least for weights, least in inequalities
            )
            assert met if other > level else not met or other < level
