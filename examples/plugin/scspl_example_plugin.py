"""A solver and a semiring for scspl. `pyproject.toml` registers both."""

import random
from collections.abc import Sequence
from fractions import Fraction

from scspl.base.numbers import Finite, Number, exact, is_finite, tidy
from scspl.core.options import Option, OptionValues
from scspl.semirings import Form, Semiring
from scspl.solvers import Capabilities, Search, Solver


class Sampling(Solver):
    name = "sampling"
    summary = "tries assignments at random, and keeps the best"
    capabilities = Capabilities(complete=False, listing=False, joins=False)
    options = {"tries": Option("count", "how many assignments to try (default 1000)")}  # noqa: RUF012

    def run(self, search: Search, options: OptionValues) -> bool:
        chance = random.Random(search.seed)
        for _ in range(options.get("tries", 1000)):
            search.check()
            search.counts["tries"] += 1
            search.offer([chance.randrange(size) for size in search.problem.sizes])
        return False  # Sampling does not prove optimality.


class Lukasiewicz(Semiring[Finite]):
    """Degrees of truth from 0 to 1, whose distances from 1 add up."""

    name = "lukasiewicz"
    zero, one = 0, 1
    total = True
    invertible = True
    form = Form.SUM  # With `cap`, `cost` and `from_cost`, this lets the fast solvers run.
    cap = 1

    def plus(self, a: Finite, b: Finite) -> Finite:
        return max(a, b)

    def times(self, a: Finite, b: Finite) -> Finite:
        return tidy(max(0, a + b - 1))

    def residual(self, a: Finite, b: Finite) -> Finite:
        return tidy(min(1, 1 + a - b))

    def cost(self, level: Finite) -> Finite:
        return 1 - level

    def from_cost(self, cost: Number) -> Finite:
        return tidy(1 - cost) if is_finite(cost) and cost < 1 else 0

    def coerce(self, value: object) -> Finite | None:
        number = exact(value)
        return number if is_finite(number) and 0 <= number <= 1 else None

    def samples(self) -> Sequence[Finite]:
        return [0, Fraction(1, 4), Fraction(1, 2), Fraction(9, 10), 1]

    def describe_levels(self) -> str:
        return "the numbers from 0 to 1"
