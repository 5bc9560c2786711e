"""The levels and operations of a semiring. `Semiring` adds law checking and arrays to these."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from enum import Enum
from fractions import Fraction
from functools import cmp_to_key, reduce
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, cast

from numpy.typing import NDArray

from scspl.base.errors import ScsplError
from scspl.base.numbers import Finite, Number, brief
from scspl.base.values import Value, format_value, mention

Level: TypeAlias = Hashable
"""An exact element of some semiring. Only that semiring knows its type, so code that works for
every semiring can only compare levels for equality, hash them, and pass them to the semiring."""

# The type of one semiring's levels; a plain `Semiring` means `Semiring[Level]`. The variable is
# covariant, so that a `Semiring[Number]` is a `Semiring`. That is safe because a level is only ever
# passed to the semiring that it came from. mypy cannot check this rule, and would refuse `L` as the
# type of a parameter, so that check is turned off for this file.
# mypy: disable-error-code=misc
if TYPE_CHECKING:
    import typing_extensions

    L = typing_extensions.TypeVar("L", bound=Level, covariant=True, default=Level)
else:  # `TypeVar` takes a default only from Python 3.13 on.
    L = TypeVar("L", bound=Level, covariant=True)

_NUMBERS, _FINITE = (int, float, Fraction), (int, Fraction)
_USE_REQUIRE = "write `require …;` for a hard constraint, or `prefer … else LEVEL;` for a soft one"


def components_of(level: Level) -> tuple[Level, ...]:
    """Check for the type checker that a level is a tuple."""
    if isinstance(level, tuple):
        return level
    raise TypeError(f"the level {level!r} is not a tuple")


def component_getter(at: int) -> Callable[[Level], Level]:
    """A function that gives one component of a level. Unlike a lambda, it can be pickled."""
    getter: Callable[[Any], Level] = itemgetter(at)
    return getter


def number_of(level: Level) -> Number:
    """Check for the type checker that a level is a number."""
    if isinstance(level, _NUMBERS):
        return level
    raise TypeError(f"the level {level!r} is not a number")


def finite_of(level: Level) -> Finite:
    """Check for the type checker that a level is a finite number."""
    if isinstance(level, _FINITE):
        return level
    raise TypeError(f"the level {level!r} is not a finite number")


class Form(Enum):
    """The arithmetic behind a semiring, for solvers that work on machine numbers."""

    MAX_MIN = "max-min"
    """A total order in which × is the worse level, so that only ranks matter."""
    SUM = "sum"
    """`cost` turns × into a sum and + into a minimum; totals of `cap` or more are forbidden."""
    PRODUCT = "product"
    """Levels are numbers from 0 up, × multiplies and + is the maximum."""
    PARETO = "Pareto"
    """Tuples over `factors`, compared component by component."""
    LEXICOGRAPHIC = "lexicographic"
    """Tuples over `factors`, compared lexicographically."""
    OTHER = "other"

    @property
    def is_numeric(self) -> bool:
        """Whether one number can stand for a level: a rank, a cost or a factor."""
        return self in (Form.MAX_MIN, Form.SUM, Form.PRODUCT)


class Algebra(ABC, Generic[L]):
    """A residuated semiring with an idempotent +: a ≤ b, "b is at least as good", iff a + b = b.

    Solvers choose their methods from the properties below and never from the name. Every default
    is the safe one, so a subclass sets only the properties that it is sure of.
    """

    name: str
    """The name in the language. Two semirings with the same class and name are equal."""
    zero: L
    """`forbidden`: the worst level, which absorbs under ×."""
    one: L
    """`neutral`: the unit of ×."""

    total: bool = False
    idempotent: bool = False
    """a × a = a."""
    invertible: bool = False
    """a ≤ b implies b × (a ⊖ b) = a, for the levels that constraints may use."""
    cancellative: bool = False
    """a × c = b × c ≠ 0 only when a = b, for the levels that constraints may use."""
    zero_divisors: bool = True
    """Two levels that are not forbidden may combine to `forbidden`."""
    proved: bool = False
    """The laws are known from theory, so that they need not be sampled before use."""

    factors: tuple["Algebra", ...] = ()
    inherits_laws: bool = True
    """Whether the semiring laws follow from those of the factors."""
    cap: Number | None = None

    @property
    def top(self) -> L:
        """The best level. A bipolar semiring overrides it."""
        return self.one

    @property
    def bipolar(self) -> bool:
        """Some level is better than `neutral`, so that combining can improve a level."""
        return bool(self.top != self.one)

    @property
    def form(self) -> Form:
        max_min = self.total and self.idempotent and not self.bipolar
        return Form.MAX_MIN if max_min else Form.OTHER

    @property
    def size(self) -> int | None:
        """How many levels there are; None for infinitely many."""
        return None

    @abstractmethod
    def plus(self, a: L, b: L) -> L:
        """The least upper bound: in a total order, the better level."""

    @abstractmethod
    def times(self, a: L, b: L) -> L:
        """The combination."""

    @abstractmethod
    def residual(self, a: L, b: L) -> L:
        """a ⊖ b: the best c with b × c ≤ a."""

    @abstractmethod
    def coerce(self, value: object) -> L | None:
        """The level that a value stands for, the top included; None if there is none."""

    def samples(self) -> Sequence[L]:
        """A few representative levels that constraints may use. The laws are tested on them."""
        return (self.zero, self.one)

    def critical_samples(self) -> Sequence[L]:
        """The samples most likely to break a law. They are kept when there are too many samples."""
        return self.samples()

    def levels(self) -> Sequence[L]:
        """Every level. Only for a semiring that has a `size`."""
        raise NotImplementedError(f"{self.name} has infinitely many levels")

    def cost(self, level: L) -> Number:
        """For `Form.SUM`: the level as a cost, `inf` for `forbidden`."""
        raise NotImplementedError(f"{self.name} does not add costs")

    def from_cost(self, cost: Number) -> L:
        """The inverse of `cost`."""
        raise NotImplementedError(f"{self.name} does not add costs")

    def usable(self, level: L) -> bool:
        """Whether a constraint may take the level; an infinite top is for bounds only."""
        return True

    def value(self, level: L) -> Value:
        """The level as a value of the language. Override this if levels are not such values."""
        return cast(Value, level)

    def describe_levels(self) -> str:
        """Text that follows "its levels are" in an error message."""
        return "those that its documentation lists"

    def advice(self, value: object) -> str | None:
        """A hint for the error message about a value that is not a level."""
        return None

    def leq(self, a: L, b: L) -> bool:
        return bool(self.plus(a, b) == b)

    def better(self, a: L, b: L) -> bool:
        """Whether a is strictly better than b."""
        return bool(a != b) and self.leq(b, a)

    def sum(self, levels: Iterable[L]) -> L:
        return reduce(self.plus, levels, self.zero)

    def ideal(self, levels: Sequence[L]) -> L:
        """The ideal point: like `sum`, but for tuples the best level of each component."""
        if not self.factors:
            return self.sum(levels)
        rows = list(map(components_of, levels))
        best = tuple(f.ideal([row[at] for row in rows]) for at, f in enumerate(self.factors))
        return cast(L, best)  # The levels of a semiring with factors are tuples.

    def product(self, levels: Iterable[L]) -> L:
        return reduce(self.times, levels, self.one)

    def sort_key(self, level: L) -> Any:
        """A key that sorts better levels first, and incomparable levels in a fixed order."""
        if self.total:
            better: Any = self.better
            return cmp_to_key(lambda a, b: better(b, a) - better(a, b))(level)
        return -sum(self.leq(sample, level) for sample in self.samples()), self.format(level)

    def level(self, value: object, *, bound: bool = False) -> L:
        """The level that a value stands for, or an error. Only a `bound` may be an infinite top."""
        level = self.coerce(value)
        if level is None and isinstance(value, str):
            level = {"forbidden": self.zero, "neutral": self.one}.get(value)
        if level is not None and (bound or self.usable(level)):
            return level
        if isinstance(value, bool):
            message = f"the condition `{mention(value)}` is not a level of `{self.name}`"
            raise ScsplError("condition-as-level", message, _USE_REQUIRE)
        fault = f"is not a level of `{self.name}`"
        if level is not None:
            fault = f"has the top level of `{self.name}`, which no constraint may use"
        advice = getattr(value, "advice", None) or self.advice(value)
        hint = advice or f"its levels are {self.describe_levels()}"
        raise ScsplError("not-a-level", f"`{mention(value)}` {fault}", hint)

    def format(self, level: L) -> str:
        """The level in the language's notation, exactly."""
        return format_value(self.value(level))

    def brief(self, level: L) -> str:
        """As `format`, with very long numbers rounded behind a `≈`."""
        return format_value(self.value(level), brief)


UNDEFINED = -1
"""In an operation table: the result is not a level."""


class TabulatedAlgebra(Algebra[L]):
    """A finite algebra whose operations are tables of indices into `levels()`."""

    plus_table: NDArray[Any]
    times_table: NDArray[Any]

    @property
    @abstractmethod
    def residual_table(self) -> NDArray[Any]: ...
