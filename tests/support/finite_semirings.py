"""Random finite semirings: of each form that the analysis recognises, and of similar forms that it
must not recognise."""

import itertools
from fractions import Fraction

from scspl.semirings import FiniteSemiring
from scspl.semirings.finite import lattice


def totally_ordered(name, size, times):
    """A semiring on the levels 0 (forbidden) to size - 1 (neutral), with the given ×."""
    return FiniteSemiring(name, range(size), max, times)


def chain(size):
    return totally_ordered("Chain", size, min)


def capped_sum(generators, cap):
    """The levels are the sums of the generators below the cap, and the cap."""
    costs = {0, cap}
    for _ in range(cap):
        costs |= {min(cap, cost + step) for cost in costs for step in generators}
    return FiniteSemiring("Sum", sorted(costs), min, lambda a, b: min(cap, a + b))


def drastic(size):
    """The drastic t-norm: the product of two levels that are not neutral is forbidden."""
    return totally_ordered("Drastic", size, lambda a, b: min(a, b) if max(a, b) == size - 1 else 0)


def nilpotent_minimum(size):
    """The nilpotent minimum t-norm."""
    return totally_ordered("Nilpotent", size, lambda a, b: min(a, b) if a + b > size - 1 else 0)


def ordinal_sum(lower, upper):
    """The ordinal sum of two Łukasiewicz chains that have `lower` and `upper` steps."""

    def times(a, b):
        if min(a, b) >= lower:
            return max(lower, a + b - lower - upper)
        return max(0, a + b - lower) if max(a, b) <= lower else min(a, b)

    return totally_ordered("Ordinal", lower + upper + 1, times)


def product(*factors):
    def componentwise(name):
        return lambda a, b: tuple(getattr(f, name)(x, y) for f, x, y in zip(factors, a, b))  # noqa: B905

    levels = itertools.product(*(factor.levels() for factor in factors))
    return FiniteSemiring("Tuples", levels, componentwise("plus"), componentwise("times"))


def random_lattice(rng):
    """A family of sets that is closed under union and intersection, and so is distributive."""
    sets = {0, 31, *(rng.randrange(32) for _ in range(4))}
    for _ in range(4):
        sets |= {c for a in sets for b in sets for c in (a | b, a & b)}
    return lattice(
        [[f"s{a}", f"s{b}"] for a in sorted(sets) for b in sorted(sets) if a & b == a != b]
    )


def renamed(semiring, rng):
    """An isomorphic semiring, whose levels have other names and are listed in another order."""
    levels = list(semiring.levels())
    make_name = rng.choice(
        [lambda k: k, "l{}".format, lambda k: Fraction(2 * k + 1, 2), lambda k: (k, 0)]
    )
    new = dict(zip(levels, map(make_name, rng.sample(range(999), len(levels))), strict=True))
    old = {name: level for level, name in new.items()}
    return FiniteSemiring(
        "Renamed",
        rng.sample(list(old), len(old)),
        lambda a, b: new[semiring.plus(old[a], old[b])],
        lambda a, b: new[semiring.times(old[a], old[b])],
    )


def random_sum(rng, cap=14):
    return capped_sum(rng.sample(range(1, cap // 2 + 1), 2), rng.randint(cap // 2 + 1, cap))


def neighbours(semiring):
    """The valid semirings whose × differs from that of `semiring` in one pair of levels."""
    levels = [level for level in semiring.levels() if level not in (semiring.zero, semiring.one)]
    for pair in itertools.combinations_with_replacement(levels, 2):
        for result in [semiring.zero, *levels]:
            if result != semiring.times(*pair):

                def times(a, b, pair=pair, result=result):
                    return result if pair in ((a, b), (b, a)) else semiring.times(a, b)

                other = FiniteSemiring("Near", semiring.levels(), semiring.plus, times)
                table = other.times_table
                # Associativity is tested first, because it rejects most tables quickly.
                if (table[table] == table[:, table]).all() and all(
                    law.holds for law in other.laws if law.required
                ):
                    yield other


RECOGNISED = {
    "chain": lambda rng: chain(rng.randint(2, 7)),
    "sum": random_sum,
    "drastic": lambda rng: drastic(rng.randint(3, 7)),
    "lattice": random_lattice,
    "sums": lambda rng: product(random_sum(rng, 5), random_sum(rng, 6)),
    "mixture": lambda rng: product(chain(3), capped_sum([1], 3), chain(2)),
    "lattice-and-sum": lambda rng: product(
        lattice([["no", "a", "ab", "all"], ["no", "b", "ab"]]), capped_sum([2, 3], 6)
    ),
}
"""Generators of semirings that are isomorphic to products of capped sums and max-min orders."""
NEAR_MISSES = {
    "nilpotent": lambda rng: nilpotent_minimum(rng.randint(4, 8)),
    "ordinal": lambda rng: ordinal_sum(rng.randint(1, 3), rng.randint(2, 4)),
    "with-ordinal": lambda rng: product(ordinal_sum(2, 2), chain(2)),
    "one-entry": lambda rng: rng.choice(
        list(neighbours(rng.choice([chain(5), capped_sum([1], 4), drastic(5)])))
    ),
}
"""Generators of semirings that resemble those in `RECOGNISED`, but in general have no such form."""
