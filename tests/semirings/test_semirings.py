"""The laws, the declared properties and the *codings* (representations of levels in NumPy arrays)
of every kind of semiring."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from support.problems import BIPOLAR, INF, SEMIRINGS, random_level

from scspl import ScsplError
from scspl.semirings import (
    BOOLEAN,
    FUZZY,
    PROBABILISTIC,
    WEIGHTED,
    Additive,
    FiniteSemiring,
    Lex,
    Multiplicative,
    Subsets,
)
from scspl.semirings.finite import lattice


def triples(semiring, count=400):
    rng = random.Random(semiring.name)
    pool = [*semiring.samples(), *(random_level(semiring, rng, rare=0.2) for _ in range(30))]
    return [rng.choices(pool, k=3) for _ in range(count)]


@pytest.mark.parametrize("semiring", SEMIRINGS.values(), ids=SEMIRINGS)
class TestEverySemiring:
    def test_the_semiring_laws_hold(self, semiring):
        plus, times = semiring.plus, semiring.times
        for a, b, c in triples(semiring):
            assert plus(a, b) == plus(b, a) and times(a, b) == times(b, a)
            assert plus(plus(a, b), c) == plus(a, plus(b, c))
            assert times(times(a, b), c) == times(a, times(b, c)) == semiring.product([a, b, c])
            assert times(a, plus(b, c)) == plus(times(a, b), times(a, c))
            assert plus(a, a) == plus(a, semiring.zero) == times(a, semiring.one) == a
            assert times(a, semiring.zero) == semiring.zero
            assert semiring.leq(a, semiring.top)

    def test_the_residual_is_the_best_level_whose_product_stays_below(self, semiring):
        for a, b, c in triples(semiring):
            below = semiring.leq(semiring.times(b, c), a)
            assert below == semiring.leq(c, semiring.residual(a, b))

    def test_the_declared_properties_hold(self, semiring):
        for a, b, c in triples(semiring):
            assert not semiring.total or semiring.plus(a, b) in (a, b)
            assert not semiring.idempotent or semiring.times(a, a) == a
            if semiring.invertible and semiring.leq(a, b):
                assert semiring.times(b, semiring.residual(a, b)) == a
            if (
                semiring.cancellative
                and semiring.times(a, c) == semiring.times(b, c) != semiring.zero
            ):
                assert a == b
            if not semiring.zero_divisors and semiring.times(a, b) == semiring.zero:
                assert semiring.zero in (a, b)
            if semiring.better(a, b):
                assert semiring.sort_key(a) < semiring.sort_key(b)

    def test_the_law_checker_agrees_with_the_declared_properties(self, semiring):
        verdicts = {law.name: law.holds for law in semiring.laws}
        assert all(law.holds for law in semiring.laws if law.required)
        for name in ("total", "idempotent", "bipolar", "invertible"):
            assert verdicts[name] == getattr(semiring, name), name

    def test_codings_are_lossless(self, semiring):
        a, b, _ = map(list, zip(*triples(semiring, 60), strict=True))
        for coding in (semiring.coding([a, b]), semiring.coding(None)):
            x, y = coding.encode(a), coding.encode(b)

            def levels(array, coding=coding):
                palette, codes = coding.palette(array)
                return [palette[code] for code in codes.ravel()]

            assert levels(x) == a
            assert levels(coding.times(x, y)) == list(map(semiring.times, a, b))
            assert levels(coding.plus(x, y)) == list(map(semiring.plus, a, b))
            assert coding.leq(x, y).tolist() == list(map(semiring.leq, a, b))
            assert coding.decode(coding.sum(np.reshape(x, (6, 10)), (0, 1))) == semiring.sum(a)


def test_residuals_and_products_of_infinite_levels():
    capped = Additive(cap=5)
    assert capped.residual(INF, 2) == 3
    assert WEIGHTED.residual(INF, 2) == INF
    assert WEIGHTED.residual(INF, INF) == 0
    assert BIPOLAR.residual(-INF, -INF) == BIPOLAR.top == INF
    assert BIPOLAR.times(-INF, INF) == -INF
    assert Multiplicative(bipolar=True).residual(0, 0) == INF


def test_huge_levels_are_never_converted_to_floats():
    huge = 10**400
    assert WEIGHTED.times(huge, INF) == INF
    assert WEIGHTED.product([huge, Fraction(1, 3), INF]) == INF
    assert (
        PROBABILISTIC.format(PROBABILISTIC.product([Fraction(1, 10**270), Fraction(16, 10**271)]))
        == "1.6e-540"
    )


def test_the_top_of_a_bipolar_semiring_is_for_bounds_only():
    assert BIPOLAR.level(INF, bound=True) == INF
    with pytest.raises(ScsplError, match="no constraint may use"):
        BIPOLAR.level(INF)


BROKEN = {
    "lex of fuzzy": (Lex(FUZZY, WEIGHTED), "distributes"),
    "lex of a partial order": (Lex(Subsets("ab"), WEIGHTED), "commutative"),
    "lex with a cap in the middle": (Lex(WEIGHTED, Additive(cap=5), FUZZY), "distributes"),
    "diamond": (lattice([["o", x, "i"] for x in "abc"]), "distributes"),
    "no join": (lattice([["o", "a"], ["o", "b"]]), "closed"),
    "leaves its levels": (FiniteSemiring("S", range(4), max, lambda a, b: a + b), "closed"),
    "average": (FiniteSemiring("S", range(5), max, lambda a, b: (a + b) // 2), "associative"),
}


@pytest.mark.parametrize(("semiring", "law"), BROKEN.values(), ids=BROKEN)
def test_a_broken_structure_gets_a_counterexample(semiring, law):
    failed = [found for found in semiring.laws if found.required and not found.holds]
    assert law in failed[0].name
    assert failed[0].counterexample
    with pytest.raises(ScsplError, match=law):
        semiring.require_valid()


def test_a_users_semiring_derives_its_units_and_residuation():
    stars = SEMIRINGS["stars"]
    assert (stars.zero, stars.one, stars.bipolar) == (0, 8, False)
    for a, b in itertools.product(range(9), repeat=2):
        assert stars.residual(a, b) == max(c for c in range(9) if stars.times(b, c) <= a)
    saturating = SEMIRINGS["own-bipolar"]
    assert (saturating.zero, saturating.one, saturating.top) == (0, 1, 4)


def test_conditions_are_not_numbers():
    assert BOOLEAN.coerce(1) is None
    assert FUZZY.coerce(True) is None


def test_an_invalid_lex_is_associative_but_not_distributive():
    laws = {law.name: law for law in Lex(FUZZY, WEIGHTED).laws}
    assert laws["× is associative"].holds and laws["× is associative"].method == "known"
    assert not laws["× distributes over +"].holds


@pytest.mark.parametrize("kind", [kind for kind in SEMIRINGS if SEMIRINGS[kind].factors])
def test_maximal_agrees_with_comparing_all_pairs(kind):
    semiring, rng = SEMIRINGS[kind], random.Random(kind)
    for count in (20, 100, 400):
        levels = [
            semiring.product(random_level(semiring, rng) for _ in range(rng.randint(1, 4)))
            for _ in range(count)
        ]
        undominated = {a for a in levels if not any(semiring.better(b, a) for b in levels)}
        assert semiring.maximal(levels) == sorted(undominated, key=semiring.sort_key)


def test_maximal_of_many_subsets():
    semiring, rng = Subsets(range(12)), random.Random(0)
    levels = [frozenset(rng.sample(range(12), rng.randint(2, 7))) for _ in range(600)]
    undominated = {a for a in levels if not any(a < b for b in levels)}
    assert semiring.maximal(levels) == sorted(undominated, key=semiring.sort_key)
