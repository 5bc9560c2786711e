"""Checks the laws of a semiring on arrays of levels, and finds counterexamples."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, SupportsInt

import numpy as np

from scspl.base.budget import timed
from scspl.semirings.algebra import UNDEFINED, Algebra, Level, TabulatedAlgebra, components_of
from scspl.semirings.coding import Array

Method = Literal["known", "exhaustive", "sampled"]

_EXHAUSTIVE = 64
"""A built-in semiring with at most this many levels is checked on all of them."""
_SAMPLED = 60
_INHERITED = ("× is commutative", "× is associative")
"""Tuples inherit these laws from their factors. Checking them would take seconds."""


class Law(NamedTuple):
    """A law or an optional property, and how its verdict was reached."""

    name: str
    required: bool
    holds: bool
    method: Method
    counterexample: tuple[str, ...] | None = None
    """Levels, in the language's notation."""
    explanation: str = ""
    """The calculation that shows that the law fails."""


class _Indexed:
    """A semiring's operations on arrays of level indices. A new result gets the next index."""

    def __init__(self, semiring: Algebra, levels: Sequence[Level]) -> None:
        self.semiring = semiring
        self.levels = list(levels)
        self.count = len(levels)
        self._numbers = {level: number for number, level in enumerate(levels)}
        self.zero, self.one = self._number(semiring.zero), self._number(semiring.one)
        if isinstance(semiring, TabulatedAlgebra):
            tables = semiring.plus_table, semiring.times_table, semiring.residual_table
            self.plus, self.times, self.residual = map(self._lookup, tables)
        else:
            operations = semiring.plus, semiring.times, semiring.residual
            self.plus, self.times, self.residual = map(self._lift, operations)

    def _number(self, level: Level) -> Array:
        number = self._numbers.setdefault(level, len(self.levels))
        if number == len(self.levels):
            self.levels.append(level)
        return np.asarray(number)

    @staticmethod
    def _lookup(table: Array) -> Callable[[Array, Array], Array]:
        """Copying whole rows and columns is many times quicker than looking up each pair."""
        table = table.astype(np.min_scalar_type(len(table)))

        def lookup(a: Array, b: Array) -> Array:
            if a.size == 1 and b.ndim >= a.ndim:
                return np.asarray(table[a.item()].take(b))
            if a.ndim == b.ndim == 2 and a.shape[1] == b.shape[0] == 1:
                return np.asarray(table.take(a[:, 0], 0).take(b[0], 1))
            return np.asarray(table[a, b])

        return lookup

    def _lift(self, operation: Callable[[Level, Level], Level]) -> Callable[[Array, Array], Array]:
        known: dict[int, int] = {}

        def lifted(a: Array, b: Array) -> Array:
            pairs = np.asarray(a, dtype=np.int64) << 32 | b
            distinct, where = np.unique(pairs, return_inverse=True)
            for pair in timed(distinct.tolist()):
                if pair not in known:
                    result = operation(self.levels[pair >> 32], self.levels[pair & 0xFFFFFFFF])
                    known[pair] = int(self._number(result))
            return np.array([known[pair] for pair in distinct.tolist()])[where].reshape(pairs.shape)

        return lifted

    def leq(self, a: Array, b: Array) -> Array:
        return np.asarray(self.plus(a, b) == b)

    def show(self, number: SupportsInt) -> str:
        return self.semiring.format(self.levels[int(number)])


class _Equation(NamedTuple):
    """The law that `left` = `right` for all a, b and c. `sides` computes both sides."""

    name: str
    arity: int
    left: str
    right: str
    sides: Callable[[_Indexed, Array, Array, Array], tuple[Array, Array]]
    required: bool = True


_LAWS = (
    _Equation(
        "+ is commutative", 2, "a + b", "b + a", lambda s, a, b, c: (s.plus(a, b), s.plus(b, a))
    ),
    _Equation(
        "+ is associative", 3, "(a + b) + c", "a + (b + c)",
        lambda s, a, b, c: (s.plus(s.plus(a, b), c), s.plus(a, s.plus(b, c))),
    ),
    _Equation("+ is idempotent", 1, "a + a", "a", lambda s, a, b, c: (s.plus(a, a), a)),
    _Equation(
        "+ has a unit, forbidden", 1, "forbidden + a", "a",
        lambda s, a, b, c: (s.plus(s.zero, a), a),
    ),
    _Equation(
        "× is commutative", 2, "a × b", "b × a", lambda s, a, b, c: (s.times(a, b), s.times(b, a))
    ),
    _Equation(
        "× is associative", 3, "(a × b) × c", "a × (b × c)",
        lambda s, a, b, c: (s.times(s.times(a, b), c), s.times(a, s.times(b, c))),
    ),
    _Equation(
        "× has a unit, neutral", 1, "neutral × a", "a", lambda s, a, b, c: (s.times(s.one, a), a)
    ),
    _Equation(
        "forbidden absorbs under ×", 1, "forbidden × a", "forbidden",
        lambda s, a, b, c: (s.times(s.zero, a), s.zero),
    ),
    _Equation(
        "× distributes over +", 3, "a × (b + c)", "(a × b) + (a × c)",
        lambda s, a, b, c: (s.times(a, s.plus(b, c)), s.plus(s.times(a, b), s.times(a, c))),
    ),
)  # fmt: skip

# A conditional property is an equation whose sides agree wherever its condition fails.
_PROPERTIES = (
    _Equation(
        "total", 2, "a + b", "a or b",
        lambda s, a, b, c: (s.plus(a, b), np.where(s.leq(a, b), b, a)), required=False,
    ),
    _Equation("idempotent", 1, "a × a", "a", lambda s, a, b, c: (s.times(a, a), a), required=False),
    _Equation(
        "invertible", 2, "b × (a ⊖ b)", "a",
        lambda s, a, b, c: (np.where(s.leq(a, b), s.times(b, s.residual(a, b)), a), a),
        required=False,
    ),
    _Equation(
        "localised", 2, "(a ⊖ b) + neutral", "neutral",
        lambda s, a, b, c: (
            np.where(s.leq(a, b) & (b != s.zero), s.plus(s.residual(a, b), s.one), s.one), s.one
        ),
        required=False,
    ),
)  # fmt: skip


def semiring_laws(semiring: Algebra, of_factors: Sequence[Sequence[Law]]) -> tuple[Law, ...]:
    """Check every law, and if all hold, the optional properties too."""
    laws = _closure(semiring, of_factors)
    if not all(law.holds for law in laws):
        return tuple(laws)
    small = semiring.size is not None and semiring.size <= _EXHAUSTIVE
    exhaustive = small or isinstance(semiring, TabulatedAlgebra)
    algebra = _Indexed(semiring, semiring.levels() if exhaustive else _samples(semiring))
    method: Method = "exhaustive" if exhaustive else "known" if _known(semiring) else "sampled"
    inherited = _INHERITED if method == "sampled" and _factors_known(semiring) else ()
    for equation in _LAWS:
        if method == "known" or equation.name in inherited:
            laws.append(Law(equation.name, required=True, holds=True, method="known"))
        else:
            laws.append(_check(equation, algebra, method))
    if all(law.holds for law in laws):
        laws += [_check(equation, algebra, method) for equation in _PROPERTIES]
        top = f"the best level is {semiring.format(semiring.top)}"
        laws.insert(-2, Law("bipolar", False, semiring.bipolar, method, None, top))
    return tuple(laws)


def _known(semiring: Algebra) -> bool:
    """Whether the laws are known from theory, provided that those of the factors hold."""
    return semiring.proved or (_factors_known(semiring) and semiring.inherits_laws)


def _factors_known(semiring: Algebra) -> bool:
    """Whether the semiring has factors, and none of them needs sampling."""
    factors = semiring.factors
    return bool(factors) and all(isinstance(f, TabulatedAlgebra) or _known(f) for f in factors)


def _samples(semiring: Algebra) -> Sequence[Level]:
    """Few enough levels to check every triple, including those that can break a `lex`."""
    samples = list(semiring.samples())
    if len(samples) > _SAMPLED:
        samples = [*semiring.critical_samples(), *samples[:: 1 + len(samples) // _SAMPLED]]
    # Levels with nothing forbidden in them come first: they make the clearer counterexample.
    return sorted(dict.fromkeys(samples), key=lambda level: _forbidden_parts(semiring, level))


def _forbidden_parts(semiring: Algebra, level: Level) -> int:
    if semiring.factors:
        return sum(map(_forbidden_parts, semiring.factors, components_of(level)))
    return int(level == semiring.zero)


def _closure(semiring: Algebra, of_factors: Sequence[Sequence[Law]]) -> list[Law]:
    """Check the factors, and that + and × are closed. The other laws need both."""
    for factor, factor_laws in zip(semiring.factors, of_factors, strict=True):
        if broken := [law for law in factor_laws if law.required and not law.holds]:
            place = f"in {factor.name}, "
            return [law._replace(explanation=place + law.explanation) for law in broken]
    if not isinstance(semiring, TabulatedAlgebra):
        return []
    laws = []
    for sign, table in (("+", semiring.plus_table), ("×", semiring.times_table)):
        law = Law(f"{sign} is closed", True, True, "exhaustive")
        if (table == UNDEFINED).any():
            levels = semiring.levels()
            a, b = (semiring.format(levels[i]) for i in np.argwhere(table == UNDEFINED)[0])
            bound = "least upper" if sign == "+" else "greatest lower"
            result = f"a {sign} b (in a lattice, their {bound} bound)"
            why = f"for a = {a}, b = {b}: {result} is not a level"
            law = law._replace(holds=False, counterexample=(a, b), explanation=why)
        laws.append(law)
    return laws


def _check(equation: _Equation, algebra: _Indexed, method: Method) -> Law:
    everything = np.arange(algebra.count)
    b = everything[:, None] if equation.arity > 1 else np.zeros((1, 1), int)
    c = everything[None, :] if equation.arity > 2 else np.zeros((1, 1), int)
    for first in timed(everything):
        a = np.full((1, 1), first)
        left, right = np.broadcast_arrays(*equation.sides(algebra, a, b, c))
        if (left != right).any():
            j, k = np.argwhere(left != right)[0]
            levels = tuple(map(algebra.show, (first, j, k)[: equation.arity]))
            case = ", ".join(map("{} = {}".format, "abc", levels))
            found = f"for {case}: {equation.left} = {algebra.show(left[j, k])}"
            if equation.right in ("a", "a or b"):
                why = f"{found}, not {equation.right}"
            else:
                why = f"{found}, but {equation.right} = {algebra.show(right[j, k])}"
            return Law(equation.name, equation.required, False, method, levels, why)
    return Law(equation.name, equation.required, True, method)
