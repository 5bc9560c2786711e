"""Probabilities beside other criteria: exact ties and near ties, against brute force."""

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
MIXTURES = [
    Product(WEIGHTED, PROBABILISTIC),
    Lex(PROBABILISTIC, WEIGHTED, WEIGHTED),
    Product(PROBABILISTIC, FUZZY, ODDS),
    Lex(WEIGHTED, ODDS, PROBABILISTIC),
    PROBABILISTIC,
]
TYING = [1, 1, *(Fraction(n, 100) for n in (90, 80, 72, 81, 64, 60, 75))]
"""Different choices have equal products: 0.9 × 0.8 = 0.72, and 0.8 × 0.75 = 0.6."""


def tying_level(semiring, rng):
    if semiring.factors:
        return tuple(tying_level(factor, rng) for factor in semiring.factors)
    if semiring is WEIGHTED:
        return rng.randint(0, 2)
    if semiring is FUZZY:
        return Fraction(rng.randint(2, 4), 4)
    level = Fraction(rng.choice(TYING)) * (1 - Fraction(rng.choice([0, 0, 1, 2]), 10**25))
    return semiring.level(1 / level if semiring is ODDS and rng.random() < 0.3 else level)


def tying_problem(seed):
    rng, semiring = random.Random(seed), MIXTURES[seed % len(MIXTURES)]
    scope = [Variable(f"x{at}", range(rng.randint(2, 3))) for at in range(4)]
    scopes = [rng.sample(scope, rng.choice([1, 2, 2, 3])) for _ in range(4)]
    tables = [Table.of(scope, lambda *_: tying_level(semiring, rng)) for scope in scopes]
    return Problem(semiring, scope, tables)


def test_exact_and_near_ties_in_tables(backend, seeds):
    results = [brute.check(tying_problem(seed), backend, all=seed % 3 == 2) for seed in seeds]
    assert any(result.stats.get("near_ties") for result in results)


def test_exact_and_near_ties_in_formulas(cpsat, seeds):
    for seed in seeds[: len(seeds) // 2 + 1]:
        rng = random.Random(seed)
        lines = [f"semiring {rng.choice(['lex', 'product'])}(probabilistic, weighted);"]
        lines += ["var x[1..6] in 0..2;", "require sum(x[i] for i in 1..6) >= 5;"]
        for _ in range(8):
            a, b, c = rng.sample(range(1, 7), 3)
            level = f"({tying_level(PROBABILISTIC, rng)}, {rng.randint(0, 3)})"
            lines.append(f"prefer x[{a}] + x[{b}] < x[{c}] + {rng.randint(0, 2)} else {level};")
        brute.check(scspl.loads("\n".join(lines)).problem, cpsat)


@pytest.mark.parametrize("word", ["lex", "product"])
def test_symmetric_solutions_are_not_enumerated(cpsat, word):
    """Half of the items fail, and a pair that fails at 0.9 × 0.8 ties with a single at 0.72."""
    problem = scspl.loads(
        f"""semiring {word}(probabilistic, weighted); var pair[1..20], single[1..20] in 0..1;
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


def test_the_bounds_on_weighted_sums_hold_and_are_tight(cpsat):
    checked = 0
    for seed in (0, 5, 10, 2, 7):
        problem = tying_problem(seed)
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


def test_a_coprime_base_gives_every_number(seeds):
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


def test_only_an_equal_or_lower_product_is_ruled_out():
    problem = tying_problem(4)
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
