"""An example of every kind of semiring, and seeded random problems over them."""

import itertools
import random
from fractions import Fraction

import numpy as np

from scspl.core import AllDifferent, Formula, Linear, Problem, SparseTable, Table, Variable
from scspl.semirings import (
    BOOLEAN,
    BOTTLENECK,
    FUZZY,
    PROBABILISTIC,
    UTILITY,
    WEIGHTED,
    Additive,
    Chain,
    FiniteSemiring,
    Lex,
    MaxMin,
    Multiplicative,
    Product,
    Subsets,
)
from scspl.semirings.finite import lattice

INF = float("inf")
BIPOLAR = Additive(maximise=True, bipolar=True)


def _saturating(a, b):
    """Multiplication up to 4: finite, bipolar and not invertible."""
    return min(4, a * b)


SEMIRINGS = {
    "boolean": BOOLEAN,
    "fuzzy": FUZZY,
    "fuzzy-unbounded": MaxMin(-INF, 0),
    "bottleneck": BOTTLENECK,
    "chain": Chain(["bad", "fair", "good", "best"]),
    "weighted": WEIGHTED,
    "huge": WEIGHTED,
    "integer": WEIGHTED.on_integers(),
    "capped": Additive(cap=9),
    "utility": UTILITY,
    "bipolar": BIPOLAR,
    "rebates": Additive(bipolar=True),
    "probabilistic": PROBABILISTIC,
    "odds": Multiplicative(bipolar=True),
    "whole-odds": Multiplicative(bipolar=True, integer=True),
    "subsets": Subsets("abcd"),
    "lattice": lattice([["none", "ann", "both", "all"], ["none", "bob", "both"]]),
    "stars": FiniteSemiring("Stars", range(9), max, lambda a, b: max(0, a + b - 8)),
    "own-bipolar": FiniteSemiring("Times", range(5), max, _saturating),
    "pareto": Product(WEIGHTED, WEIGHTED),
    "pareto-three": Product(WEIGHTED, BIPOLAR, Additive(cap=12)),
    "pareto-mixed": Product(WEIGHTED, FUZZY),
    "pareto-fuzzy": Product(FUZZY, BOTTLENECK),
    "lex": Lex(WEIGHTED, UTILITY),
    "lex-fuzzy": Lex(WEIGHTED, FUZZY),
    "lex-bipolar": Lex(BIPOLAR, WEIGHTED, BIPOLAR),
    "lex-capped": Lex(Additive(cap=12), PROBABILISTIC),
    "lex-partial": Lex(WEIGHTED, Subsets("abc")),
    "nested": Product(Lex(BOOLEAN, WEIGHTED), PROBABILISTIC),
}
"""The semirings by *kind*, the name that tests use as a parameter. "huge" is the weighted semiring
with costs beyond 64 bits, "own-bipolar" is defined by its tables, and "pareto" kinds are
products."""


def random_level(semiring, rng, rare=0.02):
    """A random level. Each component is `forbidden` with the probability `rare`."""
    if semiring.factors:
        return semiring.level(tuple(random_level(f, rng, rare) for f in semiring.factors))
    if rng.random() < rare:
        return semiring.zero
    if isinstance(semiring, Subsets):
        return frozenset(item for item in semiring.universe if rng.random() < 0.85)
    levels = sorted(set(semiring.samples()) - {semiring.zero}, key=semiring.sort_key)
    if semiring.zero_divisors:
        levels = levels[: 1 + len(levels) // 2]
    return rng.choice(levels)


def random_problem(
    kind, seed, *, variables=5, values=3, wide=False, formulas=False, tables_per_variable=2
):
    """A random problem with up to `variables` variables, each with up to `values` values.

    Its tables have arity 0 to 3. `wide` adds linear, sparse and all-different constraints, and with
    `formulas` also Python functions. `kind` is a semiring, or its name in `SEMIRINGS`.
    """
    rng, semiring = random.Random(f"{kind}/{seed}"), SEMIRINGS.get(kind, kind)
    count = rng.randint(max(1, variables - 3), variables)
    all_variables = [
        Variable(f"v{i}", range(rng.randint(1 + (i > 0), values))) for i in range(count)
    ]
    forbidden_share, rare = (
        rng.choice([0, 0.05, 0.5 / tables_per_variable]),
        rng.choice([0, 0, 0.03]),
    )

    def level(*_):
        if rng.random() < forbidden_share:
            return semiring.zero
        if kind == "huge":
            return rng.randint(0, 3) * 2**62 + Fraction(rng.randint(0, 3), 3)
        return random_level(semiring, rng, rare)

    def scope(arity):
        return rng.sample(all_variables, min(count, arity))

    arities = rng.choices(
        [0, 1, 2, 3], [1, 4, 10, 2], k=rng.randint(1, tables_per_variable * count)
    )
    constraints = [Table.of(scope(arity), level) for arity in arities]
    for _ in range(rng.randint(1, 3) if wide else 0):
        make = rng.choice([_linear, _sparse, _alldifferent, *[_formula] * formulas])
        constraints.append(make(rng, semiring, scope(rng.randint(2, min(7, count + 1))), level))
    return Problem(semiring, all_variables, constraints)


def _linear(rng, semiring, scope, level):
    weights = [[rng.randint(-3, 6) for _ in variable.domain] for variable in scope]
    middle = sum(sum(term) // len(term) for term in weights)
    steps = sorted(rng.sample(range(middle - 4, middle + 5), rng.randint(1, 3)))
    levels = [rng.choice([semiring.zero, semiring.one, level()]) for _ in range(len(steps) + 1)]
    levels[rng.randrange(len(levels))] = semiring.one
    return Linear(scope, weights, steps, levels)


def _sparse(rng, semiring, scope, level):
    rows = sorted({tuple(rng.randrange(v.size) for v in scope) for _ in range(rng.randint(1, 40))})
    levels = [rng.choice([semiring.zero, semiring.one, level()]), level(), level(), semiring.one]
    return SparseTable(scope, levels, np.array(rows), np.array([rng.randint(1, 3) for _ in rows]))


def _alldifferent(rng, semiring, scope, level):
    keys = [np.array([rng.randint(0, len(scope)) for _ in v.domain]) for v in scope]
    levels = [semiring.one]
    for _ in range(rng.randint(1, 3)):
        worse = semiring.times(levels[-1], level()) if rng.random() < 0.6 else semiring.zero
        levels.append(worse if semiring.leq(worse, levels[-1]) else levels[-1])
    return AllDifferent(scope, keys, levels, rng.choice(["pairs", "variables"]))


def _formula(rng, semiring, scope, level):
    levels = {row: level() for row in itertools.product(*(v.domain for v in scope))}
    return Formula(scope, lambda *row: levels[row])
