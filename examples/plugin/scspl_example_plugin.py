"""A solver and a semiring for scspl. `pyproject.toml` registers both."""

import random
from collections.abc import Mapping, Sequence
from fractions import Fraction

from scspl.base.numbers import exact
from scspl.base.values import Value
from scspl.core.options import Option
from scspl.semirings import Level, Semiring
from scspl.solvers import Capabilities, Search, Solver


class Sampling(Solver):
    name = "sampling"
    summary = "tries assignments at random, and keeps the best"
    capabilities = Capabilities(complete=False, listing=False, joins=False)
    options = {"tries": Option("count", "how many assignments to try (default 1000)")}  # noqa: RUF012

    def run(self, search: Search, options: Mapping[str, Value]) -> bool:
        chance = random.Random(search.seed)
        for _ in range(options.get("tries", 1000)):
            search.check()
            search.counts["tries"] += 1
            search.offer([chance.randrange(size) for size in search.problem.sizes])
        return False  # Something better may have been missed.


class Lukasiewicz(Semiring):
    """Degrees of truth from 0 to 1, whose shortfalls from 1 add up."""

    name = "lukasiewicz"
    zero, one = 0, 1
    total = True
    invertible = True

    def plus(self, a: Level, b: Level) -> Level:
        return max(a, b)

    def times(self, a: Level, b: Level) -> Level:
        return exact(max(0, a + b - 1))

    def residual(self, a: Level, b: Level) -> Level:
        return exact(min(1, 1 + a - b))

    def coerce(self, value: Value) -> Level | None:
        number = exact(value)
        return number if number is not None and 0 <= number <= 1 else None

    def samples(self) -> Sequence[Level]:
        return [0, Fraction(1, 4), Fraction(1, 2), Fraction(9, 10), 1]

    def describe_levels(self) -> str:
        return "the numbers from 0 to 1"
