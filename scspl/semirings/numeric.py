"""The semirings whose levels are numbers. A level is a `float` only if it is infinite."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import compress
from operator import truediv

from scspl.base.arguments import checked
from scspl.base.errors import ScsplError
from scspl.base.numbers import INF, Finite, Number, exact, format_number, is_number, ratio, tidy
from scspl.semirings.semiring import Form, Semiring


class Numeric(Semiring[Number]):
    """A total order on the numbers from `zero` to `top`."""

    total = True
    proved = True
    zero_divisors = False
    top: Number = 0  # An attribute, in place of the inherited property.

    def __init__(self, name: str, zero: Number, one: Number, top: Number, integer: bool) -> None:
        self.name = f"integer({name})" if integer else name
        self.zero, self.one, self.top = zero, one, top
        self.integer = integer
        self.ascending = top > zero
        """Larger numbers are better."""
        self.low, self.high = sorted((zero, top))

    @property
    def size(self) -> int | None:
        finite = self.integer and self.low > -INF and self.high < INF
        return int(self.high - self.low) + 1 if finite else None

    def levels(self) -> Sequence[Number]:
        return range(int(self.low), int(self.high) + 1)

    def plus(self, a: Number, b: Number) -> Number:
        return a if (a > b) == self.ascending else b

    def sum(self, levels: Iterable[Number]) -> Number:
        # Comparing fractions is slow. Rounding is monotone, so floats can select the candidates.
        levels, best = [self.zero, *levels], max if self.ascending else min
        if len(levels) > 4:
            with suppress(OverflowError):
                rounded = [
                    truediv(*x.as_integer_ratio()) if type(x) is Fraction else float(x)
                    for x in levels
                ]
                levels = list(compress(levels, map(best(rounded).__eq__, rounded)))
        return best(levels)

    def leq(self, a: Number, b: Number) -> bool:
        return bool(a <= b if self.ascending else a >= b)

    def sort_key(self, level: Number) -> Number:
        return -level if self.ascending else level

    def coerce(self, value: object) -> Number | None:
        number = exact(value)
        if number is None or not self.low <= number <= self.high:
            return None
        return None if self.integer and isinstance(number, Fraction) else number

    def usable(self, level: Number) -> bool:
        return self.top == self.one or bool(level != self.top)

    def samples(self) -> Sequence[Number]:
        anchors = [n for n in (self.one, self.zero) if not isinstance(n, float)] or [0]
        steps: list[Finite] = [1, 2, 3, 7, Fraction(1, 2), Fraction(1, 5), Fraction(9, 10)]
        near = [anchor + sign * step for step in steps for anchor in anchors for sign in (1, -1)]
        if len(anchors) == 2:
            near += [anchors[0] + Fraction(anchors[1] - anchors[0]) * k / 3 for k in (1, 2)]
        found = (self.coerce(number) for number in (self.one, self.zero, *near))
        return list(dict.fromkeys(level for level in found if level is not None))[:10]

    def describe_levels(self) -> str:
        numbers = "whole numbers" if self.integer else "numbers"
        return f"the {numbers} from {format_number(self.low)} to {format_number(self.high)}"

    def _beyond_neutral(self, value: object) -> bool:
        return is_number(value) and not self.bipolar and self.better(value, self.one)


class MaxMin(Numeric):
    """× is the worse level and + the better level, as in `fuzzy` and `bottleneck`."""

    idempotent = True
    invertible = True

    @checked
    def __init__(self, worst: Number, best: Number, *, integer: bool = False) -> None:
        if worst == best or (worst > best and (worst, best) != (INF, 0)):
            low, high = format_number(worst), format_number(best)
            message = f"the lowest level ({low}) must be below the highest ({high})"
            raise ScsplError("bad-semiring", message)
        name = {(0, 1): "fuzzy", (INF, 0): "bottleneck"}.get((worst, best))  # type: ignore[arg-type]
        name = name or f"fuzzy({format_number(worst)}, {format_number(best)})"
        super().__init__(name, worst, best, best, integer)
        self.cancellative = self.size == 2

    def times(self, a: Number, b: Number) -> Number:
        return b if (a > b) == self.ascending else a

    def residual(self, a: Number, b: Number) -> Number:
        return self.one if self.leq(b, a) else a

    def on_integers(self) -> Semiring:
        worst = self.zero if isinstance(self.zero, float) else math.ceil(self.zero)
        best = self.one if isinstance(self.one, float) else math.floor(self.one)
        return MaxMin(worst, best, integer=True)


class Additive(Numeric):
    """× is addition: `weighted` minimises costs, and `utility` maximises their negatives."""

    form = Form.SUM
    invertible = True
    cancellative = True

    @checked
    def __init__(
        self,
        *,
        maximise: bool = False,
        cap: Number | None = None,
        bipolar: bool = False,
        integer: bool = False,
    ) -> None:
        name = "utility" if maximise else "weighted"
        self.cap = None if cap == INF else cap
        if self.cap is not None:
            if bipolar:
                message = "a bipolar semiring cannot have a cap"
                raise ScsplError("bad-semiring", message, "use a solver's `cutoff` option")
            if self.cap <= 0:
                raise ScsplError("bad-semiring", "a cap must be above 0")
            self.cap = math.ceil(self.cap) if integer else self.cap
            self.zero_divisors = not (integer and self.cap == 1)
            name += f"(cap = {format_number(self.cap)})"
        zero = -INF if maximise else INF
        name = f"bipolar({name})" if bipolar else name
        super().__init__(name, zero, 0, -zero if bipolar else 0, integer)
        self.idempotent = self.size == 2

    @property
    def size(self) -> int | None:
        return int(self.cap) + 1 if self.integer and self.cap is not None else None

    def levels(self) -> Sequence[Number]:
        return [self.from_cost(cost) for cost in range(self.size or 0)]

    def cost(self, level: Number) -> Number:
        return -level if self.ascending else level

    def from_cost(self, cost: Number) -> Number:
        if self.cap is not None and cost >= self.cap:
            return self.zero
        cost = cost if isinstance(cost, float) else tidy(cost)
        return -cost if self.ascending else cost

    def times(self, a: Number, b: Number) -> Number:
        if isinstance(a, float) or isinstance(b, float):
            return self.zero if self.zero in (a, b) else self.top
        return self.from_cost(self.cost(a + b))

    def product(self, levels: Iterable[Number]) -> Number:
        levels = list(levels)
        if infinite := [level for level in levels if type(level) is float]:
            return self.zero if self.zero in infinite else self.top
        return self.from_cost(self.cost(sum(levels)))

    def residual(self, a: Number, b: Number) -> Number:
        if b == self.zero or a == self.top:
            return self.top
        if isinstance(b, float) or (a == self.zero and self.cap is None):
            return self.zero
        left = (self.cost(a) if self.cap is None else min(self.cost(a), self.cap)) - self.cost(b)
        return self.from_cost(left if self.bipolar else max(left, 0))

    def coerce(self, value: object) -> Number | None:
        level = super().coerce(value)
        return level if level is None or self.cap is None else self.from_cost(self.cost(level))

    def samples(self) -> Sequence[Number]:
        if self.cap is None:
            return super().samples()
        near_cap = (self.coerce(self.from_cost(c)) for c in (self.cap - 1, Fraction(self.cap) / 2))
        return list(dict.fromkeys([*super().samples(), *filter(None, near_cap)]))

    def on_integers(self) -> Semiring:
        return Additive(maximise=self.ascending, cap=self.cap, bipolar=self.bipolar, integer=True)

    def advice(self, value: object) -> str | None:
        if not self._beyond_neutral(value):
            return None
        if self.ascending:
            return "for gains as well as losses, use `semiring bipolar;`"
        return (
            "to replace a negative cost by 0, write `max(0, …)`; "
            "to keep it, use `semiring bipolar(weighted);`"
        )


class Multiplicative(Numeric):
    """× is multiplication: `probabilistic`, or its bipolar form with levels above 1."""

    form = Form.PRODUCT
    cancellative = True

    @checked
    def __init__(self, *, bipolar: bool = False, integer: bool = False) -> None:
        name = "bipolar(probabilistic)" if bipolar else "probabilistic"
        super().__init__(name, 0, 1, INF if bipolar else 1, integer)
        self.invertible = not (bipolar and integer)
        self.idempotent = self.size == 2

    def times(self, a: Number, b: Number) -> Number:
        if isinstance(a, float) or isinstance(b, float):
            return INF if a and b else 0
        return tidy(a * b)

    def product(self, levels: Iterable[Number]) -> Number:
        levels = list(levels)
        if any(type(level) is float for level in levels):
            return INF if all(levels) else 0
        # One reduction at the end is far cheaper than one for each factor.
        ratios = [level.as_integer_ratio() for level in levels]
        return ratio(_multiplied([n for n, _ in ratios]), _multiplied([d for _, d in ratios]))

    def residual(self, a: Number, b: Number) -> Number:
        if b == 0 or a == self.top:
            return self.top
        if isinstance(b, float):
            return 0
        return min(a // b if self.integer else tidy(Fraction(a) / b), self.top)

    def on_integers(self) -> Semiring:
        return Multiplicative(bipolar=self.bipolar, integer=True)

    def advice(self, value: object) -> str | None:
        beyond = self._beyond_neutral(value)
        return "for factors above 1, use `semiring bipolar(probabilistic);`" if beyond else None


def _multiplied(factors: list[int]) -> int:
    """Multiply in groups, because multiplying from left to right takes quadratic time."""
    while len(factors) > 16:
        factors = [math.prod(factors[at : at + 8]) for at in range(0, len(factors), 8)]
    return math.prod(factors)


def bipolar(semiring: Semiring) -> Semiring:
    """The semiring with the finite levels better than `neutral` added."""
    if isinstance(semiring, Additive):
        maximise, cap = semiring.ascending, semiring.cap
        return Additive(maximise=maximise, cap=cap, bipolar=True, integer=semiring.integer)
    if isinstance(semiring, Multiplicative):
        return Multiplicative(bipolar=True, integer=semiring.integer)
    hint = "`bipolar` takes `weighted`, `utility` or `probabilistic`"
    raise ScsplError("bad-semiring", f"`{semiring.name}` has no bipolar form", hint)


FUZZY = MaxMin(0, 1)
BOTTLENECK = MaxMin(INF, 0)
WEIGHTED = Additive()
UTILITY = Additive(maximise=True)
PROBABILISTIC = Multiplicative()
