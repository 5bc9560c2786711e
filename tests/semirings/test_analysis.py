"""The analysis that finds a semiring's *standard form*: an embedding into sums, products and
max-min orders. Tests what is recognised, and that every embedding is exact."""

import itertools
import random
from fractions import Fraction

import pytest
from support import finite_semirings as finite
from support.problems import SEMIRINGS

from scspl.semirings import (
    BOOLEAN,
    FUZZY,
    WEIGHTED,
    Additive,
    Chain,
    FiniteSemiring,
    Lex,
    Leximin,
    Product,
    Subsets,
)
from scspl.semirings.analysis import Unchanged, standard_form
from scspl.semirings.finite import lattice

STARS = SEMIRINGS["stars"]


def check_embedding(form):
    """Assert that the form is an injective homomorphism, and that it maps bounds back safely."""
    source, standard, image = form.source, form.semiring, form.forward
    levels = source.levels() if (source.size or 999) <= 60 else source.samples()[:40]
    assert (image(source.zero), image(source.one)) == (standard.zero, standard.one)
    assert [form.back(image(level)) for level in levels] == list(levels)
    for a, b in itertools.combinations_with_replacement(levels, 2):
        assert image(source.plus(a, b)) == standard.plus(image(a), image(b))
        assert image(source.times(a, b)) == standard.times(image(a), image(b))
    for bound in standard.samples()[:40]:
        below = [level for level in levels if standard.leq(image(level), bound)]
        assert source.leq(source.sum(below), form.back(bound))
    if form.affine:
        assert all(standard.level(form.affine(source.value(a))) == image(a) for a in levels)


@pytest.mark.parametrize("kind", finite.RECOGNISED)
def test_recognition_does_not_depend_on_the_names_of_levels(kind, seeds):
    for seed in seeds:
        rng = random.Random(seed)
        plain = finite.RECOGNISED[kind](rng)
        check_embedding(standard_form(finite.renamed(plain, rng) if seed else plain))


@pytest.mark.parametrize("kind", finite.NEAR_MISSES)
def test_a_similar_semiring_gets_a_correct_form_or_none(kind, seeds):
    for seed in seeds[:: 1 + 2 * (kind == "one-entry")]:
        rng = random.Random(seed)
        form = standard_form(finite.renamed(finite.NEAR_MISSES[kind](rng), rng))
        if form is not None:
            assert kind in ("one-entry", "with-ordinal")
            check_embedding(form)


def test_a_capped_sum_is_found_whenever_small_costs_exist():
    """Among all the semirings on five levels that differ from a capped sum in one entry."""
    outcomes = set()
    for semiring in [*finite.neighbours(finite.capped_sum([1], 4)), finite.capped_sum([2, 3], 6)]:
        levels = sorted(semiring.levels(), key=semiring.sort_key)

        def fits(costs, semiring=semiring, levels=levels):
            cost = dict(zip(levels, (0, *costs), strict=True))
            return all(
                cost[semiring.times(a, b)] == min(costs[-1], cost[a] + cost[b])
                for a, b in itertools.product(levels, repeat=2)
            )

        exists = any(map(fits, itertools.combinations(range(1, 13), len(levels) - 1)))
        assert (standard_form(finite.renamed(semiring, random.Random(0))) is not None) == exists
        outcomes.add(exists)
    assert outcomes == {True, False}


def test_costs_with_uneven_steps_are_found_without_numbers_as_a_guide():
    semiring = finite.renamed(finite.capped_sum([7, 11, 13], 60), random.Random(1))
    check_embedding(standard_form(semiring))


HALVES = FiniteSemiring(
    "Halves", [0, Fraction(1, 2), 1], max, lambda a, b: max(0, a + b - 1)
)  # fmt: skip


@pytest.mark.parametrize(
    ("semiring", "description"),
    [
        (STARS, "a sum capped at 8"),
        (HALVES, "a sum capped at 1"),
        (finite.chain(5), "a max-min chain"),
        (Chain([9, 5, 1]), "a max-min chain"),
        (Subsets("abc"), "a Pareto product of 3 Booleans"),
        (Subsets("a"), "a Boolean"),
        (finite.product(finite.chain(3), finite.chain(4)), "a Pareto product of 2 max-min chains"),
        (
            lattice([["none", "ann", "both", "all"], ["none", "bob", "both"]]),
            "a subsemiring of a Pareto product of a max-min chain and a Boolean",
        ),
        (
            Product(Product(WEIGHTED, STARS), Subsets("ab"), WEIGHTED),
            "a Pareto product of 2 sums, a sum capped at 8 and 2 Booleans",
        ),
        (Lex(STARS, FUZZY), "a lexicographic product of a sum capped at 8 and a max-min chain"),
        (
            Lex(WEIGHTED, finite.capped_sum([2, 3], 7)),
            "a lexicographic product of a sum and a sum capped at 7",
        ),
        (Leximin(finite.renamed(finite.chain(5), random.Random(1))), "a leximin order"),
    ],
)
def test_each_standard_form_has_the_expected_description(semiring, description):
    form = standard_form(semiring)
    assert form.description == description
    check_embedding(form)


def test_a_bound_between_two_levels_of_a_lex_maps_back_with_neutral_later_criteria():
    form = standard_form(Lex(finite.capped_sum([2, 3], 7), WEIGHTED))
    assert form.back((2, 5)) == (2, 5)
    assert form.back((1, 5)) == (2, 0)


@pytest.mark.parametrize(
    "semiring",
    [
        SEMIRINGS["own-bipolar"],
        SEMIRINGS["lex-partial"],
        Product(Lex(WEIGHTED, WEIGHTED), WEIGHTED),
        Product(WEIGHTED, finite.nilpotent_minimum(5)),
    ],
)
def test_other_semirings_have_no_standard_form(semiring):
    assert standard_form(semiring) is None


def test_a_standard_semiring_is_unchanged():
    for semiring in BOOLEAN, SEMIRINGS["chain"], Lex(Additive(cap=3), FUZZY), Leximin(FUZZY):
        assert isinstance(standard_form(semiring), Unchanged)
